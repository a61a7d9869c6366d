"""How many predators there are, and how fast they die."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr

from bayesfish._errors import DataError, unknown
from bayesfish.draws._ages import survivorship, yearly_z
from bayesfish.draws._currency import Quantity, as_draws, check_range, where
from bayesfish.energetics import _series
from bayesfish.energetics._surroundings import ROUNDING

_YEAR = 365.0


class Population:
    """The predators alive on the first simulated day, for `Bioenergetics.run`.

    Each day they eat, and then some die: ``N' = N * exp(-z / 365)``.

    Parameters
    ----------
    abundance
        Fish, by age or in all.
    age_structure
        Splits a total among ages: the share at each age, which may add to less than 1 if some
        fish are not modelled; or ``"stable"``, for shares that fall off with mortality.
    z, survival
        Instantaneous mortality a year, or annual survival; either may differ by age.
    mortality
        In place of those, a table as in Fish Bioenergetics: a ``day`` column, and for each
        cause the share that it alone would kill over each run of days with the same value.
        With none of the three, nothing dies.
    prey_weight_g
        Mean weight of one prey, for those prey whose numbers you want.

    Each may be a number, draws or a published estimate.
    """

    def __init__(
        self,
        abundance: Quantity,
        *,
        age_structure: Quantity = None,
        z: Quantity = None,
        survival: Quantity = None,
        mortality: pd.DataFrame | None = None,
        prey_weight_g: Quantity = None,
    ) -> None:
        if sum(rate is not None for rate in (z, survival, mortality)) > 1:
            raise DataError("Give one of `z`, `survival` and `mortality`, not several.")
        inputs = {"abundance": check_range(as_draws(abundance, "abundance", "age"), "abundance")}
        for name, rate in {"z": z, "survival": survival}.items():
            if rate is not None:
                inputs["z"] = yearly_z(as_draws(rate, name, "age"), name)
        if mortality is not None:
            inputs["mortality"] = as_draws(_yearly_rate_by_day(mortality), "mortality")

        self._stable = isinstance(age_structure, str)
        if self._stable and age_structure != "stable":
            raise DataError(unknown("age structure", age_structure, ["stable"]))
        if self._stable and "z" not in inputs:
            raise DataError('age_structure="stable" needs `z` or `survival`.')
        if age_structure is not None and "age" in inputs["abundance"].dims:
            raise DataError("`abundance` is by age already, so leave out `age_structure`.")
        if age_structure is not None and not self._stable:
            shares = check_range(
                as_draws(age_structure, "age_structure", "age"), "age_structure", 0, 1
            )
            if "age" not in shares.dims:
                raise DataError("`age_structure` needs an `age` dimension.")
            if (excess := shares.sum("age") > 1 + ROUNDING).any():
                raise DataError(f"`age_structure` adds to more than 1{where(excess)}. Give shares.")
            inputs["age_structure"] = shares
        if prey_weight_g is not None:
            weights = _series.by_prey(prey_weight_g, "prey_weight_g")
            if "prey" not in weights.dims:
                raise DataError('`prey_weight_g` must name its prey, as in {"kokanee": 1.1}.')
            inputs["prey_weight_g"] = check_range(weights, "prey_weight_g", above=True)
        self._inputs = inputs

    def _numbers(self, paired: Mapping[str, xr.DataArray], ages: pd.Index | None) -> xr.DataArray:
        """Fish in each cohort on the first day, from inputs already paired with the run's."""
        abundance = paired["abundance"]
        if "age_structure" in paired:
            return abundance * paired["age_structure"]
        if self._stable:
            if ages is None or ages.dtype.kind not in "iuf" or (np.diff(sorted(ages)) != 1).any():
                raise DataError('age_structure="stable" needs cohorts of consecutive whole ages.')
            alive = survivorship(paired["z"], ages)
            return abundance * (alive / alive.sum("age")).sel(age=ages)
        return abundance


def _yearly_rate_by_day(table: pd.DataFrame) -> pd.Series:
    """Each day's mortality as a yearly rate. Intervals are measured on the whole table."""
    if not isinstance(table, pd.DataFrame):
        raise DataError("`mortality` must be a table of days. For one rate, use `z` or `survival`.")
    shares = _series.by_prey(table, "mortality").rename(prey="cause")
    if (check_range(shares, "mortality", 0, 1) == 1).any():
        raise DataError("`mortality` cannot be 1. End the run on the day the last fish dies.")
    rows = shares["day"].values
    days = np.arange(int(rows[0]), int(rows[-1]) + 1)
    daily = pd.DataFrame(_series.fill(shares.values, rows, days, 0, stepped=True), index=days)
    rate = pd.Series(0.0, index=pd.Index(days, name="day"))
    for _, share in daily.items():
        length = share.groupby(share.ne(share.shift()).cumsum()).transform("size")
        rate -= _YEAR * np.log1p(-share) / length
    return rate.rename_axis("day")


def survivors(number: np.ndarray, z: np.ndarray, days: int) -> np.ndarray:
    """Fish alive at the start of each day and after the last; arrays are (cohort, day, draw)."""
    if z.shape[1] == 1:
        logs = z * (np.arange(days + 1)[:, None] / -_YEAR)
    else:
        logs = np.concatenate([np.zeros_like(z[:, :1]), z.cumsum(axis=1)], axis=1) / -_YEAR
    return number * np.exp(logs, out=logs)
