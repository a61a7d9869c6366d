"""Time the bioenergetics kernel against the same solver on a NumPy daily loop.

    python benchmarks/bioenergetics_speed.py

Fits p for 4,000 draws x 7 cohorts x 365 days. Both sides are timed on the search for p, with the
day's temperature terms ready made; NumPy has all 28,000 fish in each array operation. bayesfish is
also timed through its public API, which adds input checks, labels and a pass for the energy budget.
"""

import time
import tracemalloc
import warnings
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
import pandas as pd

import bayesfish as bf
from bayesfish.energetics import _kernel, _solver
from bayesfish.energetics._bioenergetics import _MOST_THREADS
from bayesfish.energetics._block import Block

AGES = pd.Index(range(1, 8), name="age")
WEIGHTS = np.array([300, 520, 800, 1150, 1550, 2000, 2500, 3050.0])
SPECIES = ("lake_trout", "walleye", "northern_pike")
THREADS = min(numba.config.NUMBA_NUM_THREADS, _MOST_THREADS)


def problem(species):
    size = bf.published("size", pd.Series(1.0, AGES), sd=0.08, scale="log")
    fish = bf.published("fish in diet", 0.7, sd=0.08, scale="logit")
    model = bf.Bioenergetics(
        species,
        temperature_c={1: 4, 90: 5, 200: 16, 290: 11, 365: 4},
        diet={"fish": fish, "mysis": 1 - fish},
        prey_energy_j_g={"fish": 6000, "mysis": 3400},
        indigestible={"fish": 0.033, "mysis": 0.1} if species == "lake_trout" else None,
    )
    return model, size * WEIGHTS[:-1], size * WEIGHTS[1:]


class NumpyBlock(Block):
    """All the fish at once, with the compiled loop replaced by array operations."""

    def _grow(self, fish, kind, p, daily):
        c, w, energy = self.constants, self.weight[fish], self.energy[fish]
        draw = self._draw[fish]

        def source(driver):
            if driver.shape[1] == 1:
                value = driver[0, 0, draw] if driver.shape[2] > 1 else driver.item()
                return lambda day: value
            return lambda day: driver[0, day, draw] if driver.shape[2] > 1 else driver[0, day, 0]

        today = _kernel.Drivers(*map(source, self.drivers))
        of_p, u_of_p = np.exp(c.fg * p), np.exp(c.ug * p)
        for day in range(self.days):
            log_w = np.log(w)
            meal = today.appetite(day) * p * np.exp((1 + c.cb) * log_w)
            exponent = (1 + c.rb) * log_w
            if c.rk4:
                exponent += today.swimming(day) * np.exp(c.rk4 * log_w)
            breath = today.respiration(day) * np.exp(exponent)
            absorbed = 1 - today.egested_base(day) - today.egested(day) * of_p
            kept = 1 - c.sda - today.excreted(day) * u_of_p
            energy = energy + meal * today.prey_energy(day) * absorbed * kept - breath
            if c.energy_form == 1:
                w = energy / today.next_energy_density(day)
            else:
                large = energy > c.cutoff * (c.alpha1 + c.beta1 * c.cutoff)
                a, b = np.where(large, c.alpha2, c.alpha1), np.where(large, c.beta2, c.beta1)
                w = 2 * energy / (a + np.sqrt(a * a + 4 * b * energy))
                w = np.where(large, np.maximum(w, c.cutoff), w)
        self.fish_days += len(fish) * self.days
        return w, None, np.where(w > 0, self.days, 0)


def fastest(*tasks, repeats=15):
    """Each task's least time, and its result. They take turns, so that all meet the same load."""
    times, results = np.empty((repeats, len(tasks))), {}
    for turn, task in np.ndindex(times.shape):
        start = time.perf_counter()
        results[task] = tasks[task]()
        times[turn, task] = time.perf_counter() - start
    return zip(times.min(axis=0), results.values(), strict=True)


def measure(species):
    model, start, end = problem(species)
    model.run(500, p=0.5)  # compiles, or loads the kernel from disk
    tracemalloc.start()
    model.run(start, final_weight_g=end)
    megabytes = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()

    inputs = {"initial_weight_g": start, "final_weight_g": end, **model._inputs}
    layout, _ = model._lay_out(inputs, None)
    coefficients = bf.Species(species).coefficients
    block = NumpyBlock(layout, slice(0, layout.n_draws), coefficients, 13560.0, "final_weight_g")

    def in_numpy():
        block.fish_days = 0
        return _solver.solve(block._miss, len(block.weight))[0]

    blocks = [
        Block(layout, own, coefficients, 13560.0, "final_weight_g") for own in layout.blocks()
    ]

    def in_kernel():
        with ThreadPoolExecutor(THREADS) as pool:
            return list(pool.map(lambda own: _solver.solve(own._miss, len(own.weight)), blocks))

    (theirs, p), (search, _), (ours, result) = fastest(
        in_numpy, in_kernel, lambda: model.run(start, final_weight_g=end)
    )
    return {
        "NumPy (s)": theirs,
        "kernel (s)": search,
        "ratio": theirs / search,
        "whole run (s)": ours,
        "its ratio": theirs / ours,
        "extra memory (MB)": megabytes,
        "passes a solve": block.fish_days / (len(p) * block.days),
        "ns a fish-day": 1e9 * search / block.fish_days,
        "largest difference in p": np.abs(result["p"].values.reshape(-1, 7).T.ravel() - p).max(),
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore", bf.BayesfishWarning)
    print(f"{THREADS} threads")
    table = pd.DataFrame({species: measure(species) for species in SPECIES}).T
    print(table.to_string(float_format="{:.3g}".format))
