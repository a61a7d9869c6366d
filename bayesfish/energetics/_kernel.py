"""The daily loop of the Wisconsin model, for many fish at once.

Days must be taken in turn, but fish need not, so the inner loops run across a batch of fish.
Everything about a batch lives in rows of one small array, so the compiler can see that rows do
not overlap, and vectorises the loops. It does so only if indices are unsigned: signed ones are
tested for being negative. The kernel releases the GIL, so threads can share the work.
"""

import math
from typing import Any, NamedTuple

import numba
import numpy as np

from bayesfish._jit import OPTIONS
from bayesfish._vector_math import (
    SMALL,
    binomials,
    exp,
    exp_of_small,
    log,
    power_near_one,
    reach_of,
)


class Constants(NamedTuple):
    """The coefficients that act on weight or on p."""

    cb: float
    rb: float
    rk4: float
    sda: float
    fg: float
    ug: float
    energy_form: int
    alpha1: float
    beta1: float
    cutoff: float
    alpha2: float
    beta2: float


class Drivers(NamedTuple):
    """What each day brings. Arrays are (cohort, day, draw), with length 1 where constant."""

    appetite: np.ndarray
    prey_energy: np.ndarray
    respiration: np.ndarray
    swimming: np.ndarray  # zero unless it depends on weight
    egested_base: np.ndarray
    egested: np.ndarray
    excreted: np.ndarray
    spawning: np.ndarray
    next_energy_density: np.ndarray

    def packed(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The arrays end to end, their shapes, and where each starts."""
        shapes = np.array([each.shape for each in self])
        sizes = shapes.prod(axis=1)
        return np.concatenate(self, axis=None, dtype=float), shapes, sizes.cumsum() - sizes


# What `feeding` holds.
P, RATION_G, RATION_SHARE = range(3)

# The rows that `grow` returns. All but the first three are zero unless it keeps accounts.
TOTALS = (
    *("final_weight_g", "consumption_g", "days_lived", "final_energy_j", "consumption_j"),
    *("respiration_j", "sda_j", "egestion_j", "excretion_j", "spawning_j", "spawning_g"),
    *("sum_of_p", "most_p", "days_of_bad_waste"),
)

# What `grow` can also note each evening: the body's energy, and the running totals that follow it.
LEDGER = TOTALS[3:11]

_BATCH = 104  # not a power of two, so that rows do not compete for the same cache sets
_N_DRIVERS, _N_TOTALS = len(Drivers._fields), len(TOTALS)
_N_ROWS = _N_DRIVERS + _N_TOTALS + 11
(
    APPETITE, PREY_J, RESTING, SWIMMING, F0, F1, U1, SPAWN, DENSITY,
    WEIGHT, EATEN, LIVED, ENERGY, EATEN_J, R_J, S_J, F_J, U_J, SPAWN_J, SPAWN_G, SUM_P, MOST_P, BAD,
    FEEDING, ALIVE, LAST_WEIGHT, SIZE, ACTIVITY, C_POWER, R_POWER,
    P_DAY, MEAL, F_OF_P, U_OF_P,
) = np.arange(_N_ROWS, dtype=np.uint64) * np.uint64(_BATCH)  # fmt: skip

_FAST = {"fastmath": {"contract"}, **OPTIONS}


@numba.njit(forceinline=True, **_FAST)
def _set_powers(s: np.ndarray, n: Any, c: Constants) -> None:
    """``W**RK4``, ``W**(1 + CB)``, and ``W**(1 + RB)`` times the activity multiplier."""
    for i in range(n):
        s[LAST_WEIGHT + i] = s[WEIGHT + i]
        log_weight = log(s[WEIGHT + i])
        s[SIZE + i] = exp(c.rk4 * log_weight)
        s[ACTIVITY + i] = s[SWIMMING + i] * s[SIZE + i]
        s[C_POWER + i] = exp((1.0 + c.cb) * log_weight)
        s[R_POWER + i] = exp((1.0 + c.rb) * log_weight + s[ACTIVITY + i])


@numba.njit(forceinline=True, **_FAST)
def _advance_powers(s: np.ndarray, n: Any, series: Any, reach: float, sized: bool) -> bool:
    """Bring yesterday's powers up to date by short series. False if a change was too large."""
    of_c, of_r, of_size = series
    large = np.int64(0)
    for i in range(n):
        growth = s[WEIGHT + i] / s[LAST_WEIGHT + i] - 1.0
        s[LAST_WEIGHT + i] = s[WEIGHT + i]
        s[C_POWER + i] *= power_near_one(growth, of_c)
        rise = power_near_one(growth, of_r)
        large |= np.int64(abs(growth) > reach)
        if sized:
            s[SIZE + i] *= power_near_one(growth, of_size)
            activity = s[SWIMMING + i] * s[SIZE + i]
            change = activity - s[ACTIVITY + i]
            s[ACTIVITY + i] = activity
            rise *= exp_of_small(change)
            large |= np.int64(abs(change) > SMALL)
        s[R_POWER + i] *= rise
    return not large


@numba.njit(forceinline=True, **_FAST)
def _feed(s: np.ndarray, n: Any, c: Constants, mode: int) -> None:
    """The day's p, and its effect on waste. A ration sets the meal too."""
    for i in range(n):
        p = s[FEEDING + i]
        if mode != P:
            meal = p * (1.0 if mode == RATION_G else s[WEIGHT + i]) * s[ALIVE + i]
            s[MEAL + i] = meal
            p = meal / (s[APPETITE + i] * s[C_POWER + i]) if meal > 0.0 else 0.0
        s[P_DAY + i] = p
        p = min(p, 1e6)  # infinite where a ration is eaten with no appetite
        s[F_OF_P + i], s[U_OF_P + i] = exp(c.fg * p), exp(c.ug * p)


@numba.njit(forceinline=True, **_FAST)
def _balance(s: np.ndarray, n: Any, c: Constants, by_p: bool, accounts: bool) -> None:
    """``E' = E + C - F - U - S - R - spawn``, with each term added to its total if asked."""
    for i in range(n):
        alive = s[ALIVE + i]
        meal = s[P_DAY + i] * s[APPETITE + i] * s[C_POWER + i] * alive if by_p else s[MEAL + i]
        eaten, respired = meal * s[PREY_J + i], s[RESTING + i] * s[R_POWER + i]
        egested, excreted = s[F0 + i] + s[F1 + i] * s[F_OF_P + i], s[U1 + i] * s[U_OF_P + i]
        absorbed, spawned = eaten * (1.0 - egested), s[SPAWN + i] * s[ENERGY + i]
        if accounts:
            s[MEAL + i] = meal
            s[EATEN_J + i] += eaten
            s[F_J + i] += eaten * egested
            s[U_J + i] += absorbed * excreted
            s[S_J + i] += absorbed * c.sda
            s[R_J + i] += alive * respired
            s[SPAWN_J + i] += alive * spawned
            s[SPAWN_G + i] += alive * s[SPAWN + i] * s[WEIGHT + i]
            s[SUM_P + i] += s[P_DAY + i]
            s[MOST_P + i] = max(s[MOST_P + i], s[P_DAY + i])
            bad = (eaten > 0.0) & ((egested < 0.0) | (egested > 1.0) | (excreted > 1.0))
            s[BAD + i] += np.float64(bad)
        energy = (s[ENERGY + i] - spawned - respired) + absorbed * (1.0 - excreted - c.sda)
        alive *= np.float64(energy > 0.0)
        s[EATEN + i] += meal
        s[LIVED + i] += alive
        s[ALIVE + i] = alive
        s[ENERGY + i] = energy if alive > 0.0 else 1.0  # any value that keeps the arithmetic finite


@numba.njit(forceinline=True, **_FAST)
def _weigh(s: np.ndarray, n: Any, c: Constants) -> None:
    """The weight that holds the body's energy."""
    if c.energy_form == 1:
        for i in range(n):
            s[WEIGHT + i] = s[ENERGY + i] / s[DENSITY + i]
    elif c.energy_form == 3:
        for i in range(n):
            s[WEIGHT + i] = exp(log(s[ENERGY + i] / c.alpha1) / (1.0 + c.beta1))
    else:
        # Energy at the cutoff, by the lower line and by the upper. If the second is greater,
        # no weight holds an energy between them, and the fish waits at the cutoff.
        lower = c.cutoff * (c.alpha1 + c.beta1 * c.cutoff)
        upper = c.cutoff * (c.alpha2 + c.beta2 * c.cutoff)
        for i in range(n):
            energy = s[ENERGY + i]
            large = energy > lower if s[WEIGHT + i] < c.cutoff else energy >= upper
            alpha, beta = (c.alpha2 if large else c.alpha1), (c.beta2 if large else c.beta1)
            weight = 2.0 * energy / (alpha + math.sqrt(alpha * alpha + 4.0 * beta * energy))
            s[WEIGHT + i] = c.cutoff if (energy > lower) & (energy < upper) else weight


@numba.njit(**_FAST)
def _batch(cohorts: np.ndarray, draws: np.ndarray, start: Any) -> tuple[Any, bool]:
    """How many fish to take next, and whether they are one cohort's draws in turn.

    Those have their drivers side by side, which reads several times faster.
    """
    first, run = int(np.int64(start)), 1
    most = min(_BATCH, len(draws) - first)
    while (
        run < most
        and draws[first + run] == draws[first] + run
        and cohorts[first + run] == cohorts[first]
    ):
        run += 1
    return np.uint64(run if 4 * run > _BATCH else most), 4 * run > _BATCH or run == most


@numba.njit(nogil=True, **_FAST)
def grow(
    drivers: np.ndarray,
    shapes: np.ndarray,
    offsets: np.ndarray,
    c: Constants,
    days: int,
    cohorts: np.ndarray,
    draws: np.ndarray,
    weight: np.ndarray,
    energy: np.ndarray,
    mode: int,
    feeding: np.ndarray,
    daily: np.ndarray,
) -> np.ndarray:
    """Grow fish, each of one cohort and draw, from a starting weight and body energy.

    The first three arguments come from `Drivers.packed`. Returns the rows of TOTALS.
    Accounts are kept if ``daily`` is not empty, as rations require. It is then laid out
    (2, day, fish), and receives end-of-day weights and grams eaten. Any further rows
    receive those of LEDGER.
    """
    totals = np.empty((_N_TOTALS, len(weight)))
    s = np.empty(_N_ROWS * _BATCH)
    places = np.empty((_N_DRIVERS, _BATCH), dtype=np.uint64)
    series = binomials(1.0 + c.cb), binomials(1.0 + c.rb), binomials(c.rk4)
    reach = min(reach_of(series[0]), reach_of(series[1]), reach_of(series[2]))
    start = n = np.uint64(0)
    while start + n < len(weight):
        start += n
        n, in_turn = _batch(cohorts, draws, start)
        s[:] = 0.0
        for i in range(n):
            s[WEIGHT + i], s[ENERGY + i] = weight[start + i], energy[start + i]
            s[FEEDING + i], s[ALIVE + i] = feeding[start + i], 1.0
        for k in range(_N_DRIVERS):
            n_cohorts, n_days, n_draws = shapes[k]
            for i in range(n):
                cohort, draw = (
                    cohorts[start + i] * (n_cohorts > 1),
                    draws[start + i] * (n_draws > 1),
                )
                places[k, i] = offsets[k] + cohort * n_days * n_draws + draw

        for day in range(days):
            for k in range(_N_DRIVERS):
                if day >= shapes[k, 1]:
                    continue  # the same as yesterday
                row, today = np.uint64(k * _BATCH), np.uint64(day * shapes[k, 2])
                first = today + places[k, 0]
                if shapes[k, 2] == 1 and (in_turn or shapes[k, 0] == 1):
                    value = drivers[first]
                    for j in range(n):
                        s[row + j] = value
                elif in_turn:
                    for j in range(n):
                        s[row + j] = drivers[first + j]
                else:
                    for j in range(n):
                        s[row + j] = drivers[today + places[k, j]]
            # Here and below, constant flags let the compiler make a loop for each case.
            if day == 0 or not (
                _advance_powers(s, n, series, reach, True)
                if c.rk4
                else _advance_powers(s, n, series, reach, False)
            ):
                _set_powers(s, n, c)
            if day == 0 or mode != P:
                _feed(s, n, c, mode)
            if daily.size:
                _balance(s, n, c, mode == P, True)
            else:
                _balance(s, n, c, True, False)
            _weigh(s, n, c)
            if daily.size:
                for i in range(n):
                    daily[0, day, start + i] = s[WEIGHT + i] * s[ALIVE + i]
                for i in range(n):
                    daily[1, day, start + i] = s[MEAL + i]
                for k in range(2, daily.shape[0]):
                    for i in range(n):
                        daily[k, day, start + i] = s[ENERGY + np.uint64((k - 2) * _BATCH) + i]

        for i in range(n):
            s[WEIGHT + i] *= s[ALIVE + i]
            s[ENERGY + i] *= s[ALIVE + i]
            for k in range(_N_TOTALS):
                totals[k, start + i] = s[WEIGHT + np.uint64(k * _BATCH) + i]
    return totals
