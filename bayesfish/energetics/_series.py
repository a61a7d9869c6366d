"""Inputs that change from day to day: reading them, and filling in the days between rows."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayesfish._errors import DataError, listing, warn
from bayesfish.draws._currency import Quantity, as_draws, check_range, labelled
from bayesfish.tables._plausible import low_codes
from bayesfish.tables._sheet import Sheet
from bayesfish.tables._units import convert, find_column, split_unit

# Inputs whose rows hold until the next, as in Fish Bioenergetics 4. The rest are filled linearly.
_STEPPED = ("spawning", "mortality", "contaminant_efficiency")
_SECOND = 1e-5  # of a day, by which a sum of hours may miss midnight


def is_stepped(name: str) -> bool:
    """Whether an input holds from row to row. Nutrient concentrations end in ``_g_g``."""
    return name in _STEPPED or name.endswith("_g_g")


def by_day(value: Quantity, name: str) -> xr.DataArray:
    """A number or draws; or values by day, as a Series, a dictionary or a table of two columns."""
    if isinstance(value, pd.Series) and isinstance(value.index, pd.DatetimeIndex):
        value = value.rename_axis("date").reset_index()
    if isinstance(value, pd.DataFrame):
        table = day_table(value, name)
        if table.shape[1] != 1:
            raise DataError(
                f"`{name}` must have a day column and one other; it has {listing(table)}. "
                'For values by lake too, pass table.set_index(["day", "lake"])[column].'
            )
        value = table.iloc[:, 0]
    if isinstance(value, pd.Series) and value.index.names[0] in {None, "row"}:
        raise DataError(
            f"`{name}` does not say which days its values are for. Pass a table with a day "
            'column, or table.set_index("day")[column].'
        )
    if isinstance(value, pd.Series) and name.endswith("_c"):
        value = _degrees(value, name)
    if isinstance(value, list | tuple | np.ndarray) and np.ndim(value):
        value = dict(enumerate(value, 1))  # a value for each day, from day 1
    return _ordered(as_draws(value, name, "day"), name)


def _degrees(readings: pd.Series, name: str) -> pd.Series:
    """Temperatures in °C, without the blanks that a logger leaves among a day's readings."""
    if readings.index.nlevels == 1 and readings.dtype.kind == readings.index.dtype.kind == "f":
        days = np.floor(readings.index.to_numpy() + _SECOND)
        if (coded := low_codes(readings.to_numpy())).any():
            raise DataError(
                f"`{name}` is {readings[coded].iloc[0]:g} on day "
                f"{listing(np.unique(days[coded]).astype(int))}, which looks like a logger's code "
                "for no reading. Remove those rows."
            )
        blank = readings.isna().to_numpy()
        if (blank := blank & np.isin(days, days[~blank])).any():
            warn([f"`{name}`: {blank.sum():,} blank readings are left out of their days' means."])
            readings = readings[~blank]
    if split_unit(readings.name)[1] == "f":
        return convert(pd.to_numeric(readings, errors="coerce"), "f", "c")
    return readings


def by_prey(value: Quantity, name: str) -> xr.DataArray:
    """A number or draws; a dictionary or Series by prey; or a table of day and prey columns."""
    if isinstance(value, pd.DataFrame):
        table = day_table(value, name)
        value = xr.DataArray(table.to_numpy(), {"day": table.index, "prey": list(table.columns)})
    elif isinstance(value, dict):
        parts = {prey: _part(each, f"{name} of {prey}") for prey, each in value.items()}
        dated = [part["day"].values for part in parts.values() if "day" in part.dims]
        if dated:
            # Filling is exact on the union of the rows, over the days that all cover.
            days = np.unique(np.concatenate(dated))
            days = days[(days >= max(d[0] for d in dated)) & (days <= min(d[-1] for d in dated))]
            if not len(days):
                raise DataError(f"The prey in `{name}` have no days in common.")
            parts = {prey: _on_days(part, days, is_stepped(name)) for prey, part in parts.items()}
        value = {
            prey: part if part.ndim or part.attrs else float(part) for prey, part in parts.items()
        }
    return _ordered(as_draws(value, name, "prey"), name)


def _part(value: Quantity, name: str) -> xr.DataArray:
    return labelled(value, name) if np.isscalar(value) else by_day(value, name)


def _on_days(array: xr.DataArray, days: np.ndarray, stepped: bool = False) -> xr.DataArray:
    if "day" not in array.dims:
        return array
    array = array if stepped else _daily_means(array)
    values = fill(array.values, array["day"].values, days, array.get_axis_num("day"), stepped)
    return xr.DataArray(
        values, {**array.drop_vars("day").coords, "day": days}, array.dims, attrs=array.attrs
    )


def day_table(table: pd.DataFrame, name: str) -> pd.DataFrame:
    """Index a table by its day column; or by its dates, as days from their first 1 January."""
    found = [column for column in table.columns if str(column).strip().lower() == "day"]
    if found:
        return table.set_index(found[0]).rename_axis("day")
    if table.index.name == "day":
        return table
    dated = [find_column(word, table.columns) for word in ("date", "date_time", "timestamp")]
    if not any(dated):
        raise DataError(
            f'`{name}` needs a column called "day" or "date"; it has {listing(table.columns)}.'
        )
    column = next(filter(None, dated))
    dates = Sheet(table, {"date": column}).dates("date")
    days = (dates - pd.Timestamp(dates.min().year, 1, 1)) / pd.Timedelta(days=1) + 1
    return table.drop(columns=column).set_axis(pd.Index(days, name="day"))


def _ordered(array: xr.DataArray, name: str) -> xr.DataArray:
    if "day" not in array.dims:
        return array
    days = array.indexes.get("day")
    if days is None or days.dtype.kind not in "iuf" or days.hasnans or not len(days):
        raise DataError(f"`{name}` must label its days with numbers, such as the day of the year.")
    array = array if days.is_monotonic_increasing else array.sortby("day")
    if is_stepped(name) or not _within_days(array["day"].values):
        return array
    # A logger's -99 would be lost in a mean.
    check_range(array.fillna(0.0), name, *((-3.0, 45.0) if name == "temperature_c" else (-3.0,)))
    return _daily_means(array)


def _within_days(rows: np.ndarray) -> bool:
    """Whether rows are readings at times of day, and not the corners of a line."""
    return bool((rows % 1 > 0).any() and (np.diff(rows) < 1 + _SECOND).any())


def _daily_means(array: xr.DataArray) -> xr.DataArray:
    """Readings at times of day as one for each day, which runs from its number to the next."""
    if not _within_days(rows := array["day"].values):
        return array
    days, starts, counts = np.unique(
        np.floor(rows + _SECOND), return_index=True, return_counts=True
    )
    axis = array.get_axis_num("day")
    sums = np.add.reduceat(array.values, starts, axis)
    means = sums / counts.reshape(-1, *[1] * (array.ndim - axis - 1))
    return array.isel(day=starts).copy(data=means).assign_coords(day=days.astype(int))


def check_days(days: Any, name: str, first: int, last: int) -> None:
    """Raise unless a table's rows reach from the first simulated day to the last."""
    if days[0] > first or days[-1] < last:
        raise DataError(
            f"`{name}` runs from day {days[0]:g} to {days[-1]:g}, but days {first} to {last} are "
            "simulated. Extend it, or change `first_day` and `last_day`."
        )


def fill(
    values: np.ndarray, rows: np.ndarray, days: np.ndarray, axis: int, stepped: bool = False
) -> np.ndarray:
    """Values on ``days``: held from row to row, or linear between rows and on past the last."""
    before = np.searchsorted(rows, days, side="right") - 1
    if stepped or len(rows) == 1:
        return values.take(before, axis)
    before = np.minimum(before, len(rows) - 2)
    share = (days - rows[before]) / (rows[before + 1] - rows[before])
    rise = np.diff(values, axis=axis).take(before, axis)
    return values.take(before, axis) + share.reshape(-1, *[1] * (values.ndim - axis - 1)) * rise
