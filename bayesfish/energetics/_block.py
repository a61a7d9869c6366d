"""One block of draws through the Wisconsin model: find p, grow the fish, add up what they ate."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from bayesfish.energetics import _kernel, _physiology, _solver, _submodels
from bayesfish.energetics._by_prey import sum_by_prey
from bayesfish.energetics._layout import Layout
from bayesfish.energetics._model_error import ACTIVITY, CONSUMPTION
from bayesfish.energetics._population import survivors
from bayesfish.energetics._submodels import Contaminant

TARGETS = ("final_weight_g", "total_consumption_g")
_FEEDING = {
    "p": (_kernel.P, 1.0),
    "ration_g": (_kernel.RATION_G, 1.0),
    "ration_percent": (_kernel.RATION_SHARE, 0.01),
}
MODES = (*_FEEDING, *TARGETS)
_STOCKS = ("contaminant_burden_ug", "contaminant_ug_g")  # which have a last value, and no total


def _as_eaten(joules: np.ndarray, multiplier: np.ndarray) -> dict[str, np.ndarray]:
    """The energy in the food, and the part of it that the equations do not account for."""
    return {"consumption_j": joules * multiplier, "model_error_j": joules * (multiplier - 1)}


class Block:
    """The fish of every cohort in some draws, numbered with the draw changing fastest."""

    def __init__(
        self, layout: Layout, draws: slice, c: Mapping[str, Any], oxycal: float, mode: str
    ) -> None:
        self._layout, self._draws, self._mode, self._oxycal = layout, draws, mode, oxycal
        self._shape = (layout.n_cohorts, draws.stop - draws.start)
        self._cohort, self._draw = np.divmod(np.arange(math.prod(self._shape)), self._shape[1])
        self.days, self.constants = len(layout.days), _physiology.constants(c)
        c = {key: layout.get(key, draws) if key in layout.inputs else c[key] for key in c}

        temperature = layout.get("temperature_c", draws)
        if "max_temperature_c" in layout.inputs:
            temperature = np.minimum(temperature, layout.get("max_temperature_c", draws))
        self._temperature = temperature
        self.temperature_range = (temperature.min(), temperature.max())
        self._diet = layout.by_spell("diet", draws)
        self._prey_energy = layout.by_spell("prey_energy_j_g", draws)
        indigestible = np.zeros((1, 1, 1))
        if "indigestible" in layout.inputs:
            indigestible = self._mean_of_diet(layout.by_spell("indigestible", draws))
        appetite = _physiology.appetite(c, temperature)
        food = self._food_j_g = self._mean_of_diet(self._prey_energy)
        resting, swimming = _physiology.respiration(c, temperature, oxycal)
        if ACTIVITY in layout.inputs:
            resting = resting * layout.get(ACTIVITY, draws)
        self._more = layout.get(CONSUMPTION, draws) if CONSUMPTION in layout.inputs else None
        if self._more is not None:  # the same p and growth then take so many times the grams
            appetite, food = appetite * self._more, food / self._more
        drivers = (
            *(appetite, food, resting, swimming),
            *_physiology.waste(c, temperature, indigestible),
            layout.get("spawning", draws),
            layout.get("predator_energy_j_g", draws, layout.days + 1),
        )
        self.drivers = _kernel.Drivers(*drivers)
        self._packed = self.drivers.packed()

        self.weight = self._of_each_fish(layout.get("initial_weight_g", draws))
        self.energy = self.weight * self._first_energy_density()
        self.given = self._of_each_fish(layout.get(mode, draws))

    def _of_each_fish(self, values: np.ndarray) -> np.ndarray:
        return np.broadcast_to(values[:, 0], self._shape).flatten()

    def _mean_of_diet(self, by_prey: np.ndarray) -> np.ndarray:
        return self._layout.by_day(np.einsum("...p,...p->...", self._diet, by_prey))

    def _first_energy_density(self) -> np.ndarray:
        if self.constants.energy_form == 1:
            first = self._layout.days[:1]
            return self._of_each_fish(self._layout.get("predator_energy_j_g", self._draws, first))
        return _physiology.energy_density(self.constants, self.weight)

    def _grow(
        self, fish: np.ndarray, kind: int, feeding: np.ndarray, daily: np.ndarray
    ) -> np.ndarray:
        start = (self._cohort[fish], self._draw[fish], self.weight[fish], self.energy[fish])
        return _kernel.grow(*self._packed, self.constants, self.days, *start, kind, feeding, daily)

    def _reached(self, fish: np.ndarray, p: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        totals = self._grow(fish, _kernel.P, p, np.empty((0, 0, 0)))
        return totals[TARGETS.index(self._mode)], totals[2]

    def _miss(self, fish: np.ndarray, p: np.ndarray) -> np.ndarray:
        reached, lived = self._reached(fish, p)
        ratio = reached / np.maximum(self.given[fish], 1e-300)
        if self._mode == "final_weight_g":
            ratio = np.cbrt(ratio)  # length, roughly, which is nearly linear in p
        # A fish that starves has eaten too little, and the sooner it dies the more so.
        return np.where(lived < self.days, lived / self.days - 2.0, ratio - 1.0)

    def reach(self, fish: int) -> tuple[float, float, float]:
        """One fish's target, and the least and most that any p gives it."""
        one = np.array([fish])
        best, _ = _solver.peak(self._miss, one, np.array([_solver.MOST_P]))
        least, most = self._reached(np.array([fish, fish]), np.array([0.0, best[0]]))[0]
        return float(self.given[fish]), float(least), float(most)

    def run(
        self,
        periods: Sequence[np.ndarray | slice],
        daily: bool | str,
        contaminant: Contaminant | None,
    ) -> dict[str, np.ndarray]:
        """Every output, laid out (draw, cohort, ...)."""
        n = len(self.weight)
        if self._mode in TARGETS:
            kind, (feeding, status) = _kernel.P, _solver.solve(self._miss, n)
        else:
            kind, scale = _FEEDING[self._mode]
            feeding, status = self.given * scale, np.full(n, _solver.OK)
        booked = daily == "all" or (contaminant is not None and contaminant._needs_oxygen)
        record = np.empty((2 + booked * len(_kernel.LEDGER), self.days, n))
        totals = dict(
            zip(_kernel.TOTALS, self._grow(np.arange(n), kind, feeding, record), strict=True)
        )
        if self._more is not None:
            totals |= _as_eaten(totals["consumption_j"], self._of_each_fish(self._more))
        starved = totals["days_lived"] < self.days
        totals["status"] = np.where(starved & (status == _solver.OK), _solver.STARVED, status)
        totals["death_day"] = np.where(starved, self._layout.days[0] + totals["days_lived"], np.nan)
        totals["p"] = feeding if kind == _kernel.P else totals["sum_of_p"] / self.days
        density = totals["final_energy_j"] / np.where(starved, 1.0, totals["final_weight_g"])
        totals["final_energy_density_j_g"] = density
        if daily == "all":
            totals["initial_energy_density_j_g"] = self.energy / self.weight

        out = {name: values.reshape(self._shape) for name, values in totals.items()}
        weights, meals, *ledger = record.reshape(-1, self.days, *self._shape).transpose(0, 2, 1, 3)
        layout, shares = self._layout, [self._diet, self._diet * self._prey_energy]
        sums = sum_by_prey(meals, shares, layout.spell, periods)
        out["consumption_by_prey_g"], out["consumption_by_prey_j"] = sums
        series = {"daily_weight_g": weights, "daily_consumption_g": meals}
        budget = self._budget(weights, ledger) if booked else {}
        carried = self._carried(weights, meals, budget, contaminant)
        for name, values in carried.items():
            if name in _STOCKS:
                out[f"final_{name}"] = values[:, -1]
            else:
                out[name] = values.sum(axis=1)
        if daily == "all":
            grams, joules = (meals[..., None] * layout.by_day(each) for each in shares)
            budget |= {"consumption_by_prey_g": grams, "consumption_by_prey_j": joules}
            series |= {f"daily_{name}": values for name, values in (budget | carried).items()}
        elif contaminant is not None:
            series["daily_contaminant_ug_g"] = carried["contaminant_ug_g"]

        if "number" in self._layout.inputs:
            rate = self._layout.get("z", self._draws) + self._layout.get("mortality", self._draws)
            alive = survivors(self._layout.get("number", self._draws), rate, self.days)
            if starved.any():
                alive = alive * np.insert(weights > 0, 0, True, axis=1)
            eaten = meals * alive[:, :-1]  # fish eat before they die
            if "prey_weight_g" in layout.inputs:
                shares.append(self._diet / layout.by_spell("prey_weight_g", self._draws))
            grams, out["eaten_j"], *numbers = sum_by_prey(eaten, shares, layout.spell, periods)
            out["eaten_kg"] = grams / 1000
            if numbers:
                out["eaten_number"] = numbers[0]
            for nutrient in _submodels.NUTRIENTS:
                if (excreted := carried.get(f"{nutrient}_excreted_g")) is not None:
                    total = (excreted * alive[:, :-1]).sum(axis=1)
                    out[f"population_{nutrient}_excreted_kg"] = total / 1000
            dying = np.subtract(alive[:, :-1], alive[:, 1:], out=eaten)  # new memory is slow
            dead_g = dying[:, 0] * self.weight.reshape(self._shape)
            dead_g += np.einsum("cdn,cdn->cn", dying[:, 1:], weights[:, :-1])
            ones = np.ones(self._shape)
            out["final_number"] = alive[:, -1] * ones
            out["final_biomass_kg"] = alive[:, -1] * out["final_weight_g"] / 1000
            out["deaths"] = (alive[:, 0] - alive[:, -1]) * ones
            out["dead_biomass_kg"] = dead_g / 1000
            series["daily_number"] = np.broadcast_to(alive[:, 1:], meals.shape)
        if daily:
            out |= {name: values.swapaxes(1, 2) for name, values in series.items()}
        return {name: values.swapaxes(0, 1) for name, values in out.items()}

    def _budget(self, weights: np.ndarray, ledger: Sequence[np.ndarray]) -> dict[str, np.ndarray]:
        """Each day's conditions and energy budget, from the kernel's running totals."""
        energy, *running = ledger
        flows = (np.diff(total, axis=1, prepend=0.0) for total in running)
        budget = {
            "temperature_c": np.broadcast_to(self._temperature, weights.shape),
            "prey_energy_j_g": np.broadcast_to(self._food_j_g, weights.shape),
            "body_energy_j": energy * (weights > 0),
            **dict(zip(_kernel.LEDGER[1:], flows, strict=True)),
        }
        if self._more is not None:
            budget |= _as_eaten(budget["consumption_j"], self._more)
        return budget

    def _carried(
        self,
        weights: np.ndarray,
        meals: np.ndarray,
        budget: dict[str, np.ndarray],
        contaminant: Contaminant | None,
    ) -> dict[str, np.ndarray]:
        """The daily values of whichever sub-models are on."""
        nutrients = [n for n in _submodels.NUTRIENTS if f"{n}_prey_g_g" in self._layout.inputs]
        if not nutrients and contaminant is None:
            return {}
        alive = weights > 0
        held = np.concatenate([self.weight.reshape(self._shape)[:, None], weights], axis=1)
        last = np.take_along_axis(held, alive.sum(axis=1, keepdims=True), axis=1)
        held = np.where(held > 0, held, last)
        days = _submodels.Days(
            *(self._layout, self._draws, self._layout.by_day(self._diet), meals),
            *(held[:, :-1], held[:, 1:], alive),
            self._temperature,
            (budget["respiration_j"] + budget["sda_j"]) / self._oxycal if budget else None,
        )
        found = contaminant._budget(days) if contaminant else {}
        for nutrient in nutrients:
            found |= _submodels.nutrient_budget(days, nutrient)
        return found
