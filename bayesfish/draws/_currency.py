"""Turning whatever a user passes into labelled, checked numbers."""

from collections.abc import Hashable, Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from bayesfish._errors import DataError, listing
from bayesfish.draws._foreign import has_draws, supplied, unstacked
from bayesfish.draws._pairing import SAMPLE, pair
from bayesfish.draws._sources import Source, sources_of, sure_unit

Quantity: TypeAlias = Any  # a number, draws, or a list, Series or dictionary of those

_UNITS = {"z": "1/year", "survival": "per year"}
_COMPARABLE = {"mm", "cm", "in", "g", "kg", "lb", "fish", *_UNITS.values()}


def as_draws(value: Quantity, name: str, dim: str | None = None) -> xr.DataArray:
    """Return an input as a float DataArray that knows its source.

    Draws with no source get the checks of a fit, and carry its warnings from here on.

    Parameters
    ----------
    value
        A number or a DataArray; or a list, Series or dictionary of them.
    name
        The argument's name, for messages and for the list of inputs.
    dim
        The dimension along which a list, a dictionary or a Series with an unnamed index runs.
    """
    array = labelled(value, name, dim)
    check_unit(array, name, "g" if name.endswith("weight_g") else _UNITS.get(name, ""))
    if not sources_of([array]):
        array = array.assign_attrs(Source(name, "assumed", "fixed").attrs)
    return array


def check_unit(array: xr.DataArray, name: str, wanted: str) -> None:
    """Raise if draws are known to be in another unit than the one wanted."""
    unit = sure_unit(array)
    if unit != wanted and {unit, wanted} <= _COMPARABLE:
        raise DataError(
            f"`{name}` must be in {wanted!r}, but was given `{array.name}`, which is in {unit!r}. "
            "Convert it, or pass another quantity."
            + " The first is an instantaneous rate, like z; the second a share, like survival."
            * ((wanted, unit) == ("1/year", "per year"))
        )


def labelled(value: Quantity, name: str, dim: str | None = None) -> xr.DataArray:
    """As `as_draws`, without recording a source for plain numbers."""
    if isinstance(value, xr.DataArray):
        array = value
    elif isinstance(value, Mapping) and hasattr(value, "summary"):
        raise DataError(
            f'`{name}` was given a whole fit or result. Pass one quantity, as in fit["z"]. '
            f"It has {listing(value)}."
        )
    elif isinstance(value, pd.Series) and value.index.nlevels > 1 and all(value.index.names):
        array = value.to_xarray()
    elif isinstance(value, pd.Series):
        array = xr.DataArray(value.rename_axis(value.index.name or _needed(dim, name)))
    elif isinstance(value, Mapping):
        array = _stacked(list(value.values()), name, _needed(dim, name))
        array = array.assign_coords({dim: list(value)})
    elif isinstance(value, list | tuple | range):
        array = _stacked(list(value), name, _needed(dim, name))
    elif isinstance(value, np.ndarray) and value.ndim == 1:
        array = xr.DataArray(value, dims=[_needed(dim, name)])
    elif np.ndim(value) == 0 and value is not None:
        array = xr.DataArray(value)
    else:
        raise DataError(
            f"`{name}` must be a number, a Series or an xarray.DataArray with named dimensions; "
            f"got {type(value).__name__}."
        )
    try:
        array = array.astype(float, keep_attrs=True)
    except (TypeError, ValueError) as error:
        raise DataError(f"`{name}` must hold numbers only.") from error
    if "chain" in array.dims and "draw" not in array.dims:
        raise DataError(f"`{name}` has chains but no `draw` dimension. Pass whole draws.")
    if has_draws(array) and not sources_of([array]):
        known_as = str(array.name or name) if name == "draws" else name
        array = array.assign_attrs(supplied(array, known_as).attrs)
    array = unstacked(array)
    if "draw" in array.dims and "chain" not in array.dims:
        array = array.expand_dims("chain")
    # With no index on chain and draw, xarray refuses unequal sizes instead of trimming them.
    array = array.drop_vars(SAMPLE, errors="ignore").reset_coords(drop=True)
    for axis, index in array.indexes.items():
        if index.has_duplicates:
            repeated = listing(index[index.duplicated()].unique())
            raise DataError(f"`{name}` has {axis} {repeated} more than once. Give each once.")
    return array.transpose(*SAMPLE, ..., missing_dims="ignore")


def _needed(dim: str | None, name: str) -> str:
    if dim is None:
        raise DataError(
            f"`{name}` has several values, but does not say what they differ by. Give a Series "
            "with a named index, or an xarray.DataArray."
        )
    return dim


def _stacked(items: list[Any], name: str, dim: str) -> xr.DataArray:
    if not any(isinstance(item, xr.DataArray | pd.Series) for item in items):
        if any(np.ndim(item) for item in items):
            raise DataError(f"`{name}` must hold one number, or one set of draws, for each {dim}.")
        return xr.DataArray(np.array(items), dims=[dim])
    parts = pair({f"{name}[{i}]": as_draws(item, name) for i, item in enumerate(items)})
    return xr.concat(xr.broadcast(*parts.values()), dim, combine_attrs="drop_conflicts")


def label_dims(array: xr.DataArray) -> list[Hashable]:
    """The dimensions other than chain and draw."""
    return [dim for dim in array.dims if dim not in SAMPLE]


def where(flags: xr.DataArray) -> str:
    """Say in how many draws, and at which labels, some flags are set."""
    words = ""
    if "draw" in flags.dims:
        draws = flags.any(label_dims(flags))
        words = f" in {int(draws.sum()):,} of {draws.size:,} draws ({float(draws.mean()):.1%})"
    places = []
    for dim in label_dims(flags):
        hit = flags.any([other for other in flags.dims if other != dim])
        places.append(f"{dim} {listing(hit[dim].values[hit.values])}")
    return words + (f" at {'; '.join(places)}" if places else "")


def check_range(
    array: xr.DataArray,
    name: str,
    low: float = 0.0,
    high: float = np.inf,
    *,
    above: bool = False,
) -> xr.DataArray:
    """Raise unless every value is finite and from ``low`` (or ``above`` it) to ``high``."""
    values = array.values
    if not np.isfinite(values).all():
        blank = array.copy(data=~np.isfinite(values))
        raise DataError(
            f"`{name}` is missing or infinite{where(blank)}. Fill it in, or select the labels "
            "that have values."
        )
    if (beyond := (values <= low if above else values < low) | (values > high)).any():
        outside = array.copy(data=beyond)
        start = f"above {low:g}" if above else f"at least {low:g}"
        allowed = start + (f" and at most {high:g}" if np.isfinite(high) else "")
        hint = " Check its unit."
        if "draw" in array.dims:
            hint += ' For a published estimate, use scale="log" or scale="logit".'
        example = values[beyond].flat[0]
        raise DataError(f"`{name}` must be {allowed}, but is {example:g}{where(outside)}.{hint}")
    return array
