"""A set of named draws that knows its inputs and its doubts."""

import math
import os
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd
import xarray as xr

from bayesfish._errors import DataError, listing, unknown
from bayesfish.draws import _storage
from bayesfish.draws._intervals import LEVEL, summary_table
from bayesfish.draws._pairing import SAMPLE
from bayesfish.draws._sources import inputs_table, sources_of, warnings_of
from bayesfish.tables import _html

_MOST_CELLS = 12  # of a quantity that a notebook shows unasked


class _UnknownNameError(KeyError):
    def __str__(self) -> str:
        return str(self.args[0])  # KeyError would wrap the sentence in quotes


class Result(Mapping[str, xr.DataArray]):
    """Named draws: ``result["eaten_kg"]`` is a DataArray, and ``list(result)`` gives the names.

    Results are made by bayesfish, not by calling this class.
    """

    __eq__ = object.__eq__  # Mapping's would ask for the truth of an array
    __hash__ = object.__hash__

    def __init__(self, quantities: Mapping[str, xr.DataArray]) -> None:
        self._quantities = dict(quantities)

    def __getitem__(self, name: str) -> xr.DataArray:
        if name not in self._quantities:
            raise _UnknownNameError(unknown("quantity", name, self._quantities))
        return self._quantities[name].copy()

    def __contains__(self, name: object) -> bool:
        return name in self._quantities  # Mapping's would copy the draws

    def __iter__(self) -> Iterator[str]:
        return iter(self._quantities)

    def __len__(self) -> int:
        return len(self._quantities)

    def __repr__(self) -> str:
        lines = [
            f"  {name} ({', '.join(map(str, array.dims))})"
            for name, array in self._quantities.items()
        ]
        return "\n".join([self._heading(), *lines, *(f"Warning: {text}" for text in self.warnings)])

    def _heading(self) -> str:
        return "Result"

    def _repr_html_(self) -> str:
        small, rest = [], []
        for name, array in self._quantities.items():
            sizes = {dim: size for dim, size in array.sizes.items() if dim not in SAMPLE}
            if _is_measure(array) and math.prod(sizes.values()) <= _MOST_CELLS:
                small.append(name)
            else:
                rest.append(name + f" by {' and '.join(map(str, sizes))}" * bool(sizes))
        notes = [f"Also: {'; '.join(rest)}."] if rest else []
        table = self.summary(small) if small else None
        return _html.card(self._heading(), table, notes, self.warnings)

    @property
    def warnings(self) -> list[str]:
        """Doubts about this result and about its inputs, as plain sentences."""
        return warnings_of(sources_of(self._quantities.values()))

    @property
    def inputs(self) -> pd.DataFrame:
        """A row for each input, marked fitted, published, assumed or computed."""
        return inputs_table(sources_of(self._quantities.values()))

    def summary(
        self, names: str | Sequence[str] | None = None, level: float = LEVEL
    ) -> pd.DataFrame:
        """Median and equal-tailed interval of each quantity, or of those in ``names``."""
        chosen = self._chosen(names, [n for n, a in self._quantities.items() if _is_measure(a)])
        return summary_table(chosen, level, "quantity")

    def _chosen(
        self, names: str | Sequence[str] | None, default: Sequence[str]
    ) -> dict[str, xr.DataArray]:
        names = default if names is None else [names] if isinstance(names, str) else names
        if not len(names):
            raise DataError(f"There is nothing to summarise. The quantities are: {listing(self)}.")
        return {name: self[name] for name in names}

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a netCDF file that `bayesfish.load` reads. A failed save harms no old file."""
        _storage.write(path, *self._saved())

    def _saved(self) -> tuple[dict[str, xr.DataArray], dict[str, Any]]:
        return self._quantities, {"kind": "result"}


def _is_measure(array: xr.DataArray) -> bool:
    return "flag_meanings" not in array.attrs and array.dtype.kind in "fiu"
