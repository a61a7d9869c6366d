"""Finding, for many fish at once, the smallest p that reaches a target."""

from collections.abc import Callable

import numpy as np

# Given fish and their p: how far each is above its target, on a scale near to linear in p.
Miss = Callable[[np.ndarray, np.ndarray], np.ndarray]

MOST_P = 5.0
OK, TOO_HIGH, TOO_LOW, NOT_CONVERGED, STARVED = range(5)
STATUS = ("ok", "target too high", "target too low", "not converged", "starved")

_FIRST_P = 0.4
_TOLERANCE = 1e-11  # of p, relative
_MOST_STEPS = 150
# A step down in energy density makes weight jump a little; a target in the jump counts as met.
_LARGEST_JUMP = 1e-4


def solve(miss: Miss, n: int) -> tuple[np.ndarray, np.ndarray]:
    """Return each fish's p and status. One that cannot reach its target gets the nearest p.

    Growth rises with p and, where egestion depends on p, peaks and falls again. So any p that
    overshoots lies above the smallest root, and any lower p that undershoots lies below it. The
    secant method runs inside that bracket. Only if growth falls before a bracket is found is the
    peak sought.
    """
    answer, status = np.empty(n), np.full(n, NOT_CONVERGED)
    fish, p = np.arange(n), np.full(n, _FIRST_P)
    low, high = np.full(n, -np.inf), np.full(n, np.inf)
    last_p, last_miss = np.full(n, np.nan), np.full(n, np.nan)
    for step in range(_MOST_STEPS):
        now = miss(fish, p)
        stalled = np.isinf(high) & (now < 0) & ((now < last_miss) | (p >= MOST_P))
        if stalled.any():
            p[stalled], now[stalled] = peak(miss, fish[stalled], p[stalled])
            low[stalled], last_p[stalled] = -np.inf, np.nan
        low, high = np.where(now < 0, p, low), np.where(now < 0, high, p)

        with np.errstate(all="ignore"):
            secant = p - now * (p - last_p) / (now - last_miss)
            halved = np.where(np.isinf(high), 1.5 * p, np.where(low < 0, p / 2, (low + high) / 2))
        # After a slow start every other step is a bisection, which cannot fail.
        trusted = (secant > low) & (secant < high) & (step < 12 or step % 2 == 0)
        # Once it closes in fast, its error is about a tenth of the product of its last two steps.
        closing = (
            trusted & (secant > 0) & (np.abs(now) < np.minimum(1e-6, 0.01 * np.abs(last_miss)))
        )
        settled = np.abs(secant - p) <= _TOLERANCE * p
        settled |= closing & (np.abs((secant - p) * (p - last_p)) <= 10 * _TOLERANCE * p**2)
        following = np.where(trusted, secant, halved)
        if step == 0:  # a guess at the slope; one that steps too short costs nothing
            following = np.clip(p - now, p / 2, 1.5 * p)
        following = np.clip(following, 0.0, np.minimum(2.5 * p + 0.1, MOST_P))
        following[(low < 0) & (step >= 8)] = 0.0

        closed = settled | (high - low <= _TOLERANCE * p)
        met = (np.abs(now) <= 1e-15) | (closed & (np.abs(now) <= _LARGEST_JUMP))
        outcomes = [met, stalled & (now < 0), (p == 0) & (now > 0), high - low <= _TOLERANCE * p]
        answer[fish] = np.where(met & settled & trusted, secant, p)
        status[fish] = np.select(outcomes, [OK, TOO_HIGH, TOO_LOW, NOT_CONVERGED], NOT_CONVERGED)
        going = ~np.any(outcomes, axis=0)
        if not going.any():
            break
        state = (fish, following, p, now, low, high)
        fish, p, last_p, last_miss, low, high = (each[going] for each in state)
    return answer, status


def peak(miss: Miss, fish: np.ndarray, end: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The p up to ``end`` that comes furthest, and its miss, by golden-section search."""
    ratio = (np.sqrt(5.0) - 1) / 2
    far, near = np.zeros(len(fish)), end.copy()
    best = ratio * end
    value = miss(fish, best)
    for _ in range(32):
        # The best point is always nearer to `near`; the trial is its mirror image.
        trial = near + ratio * (far - near)
        found = miss(fish, trial)
        better = (found > value) | ((found == value) & (trial > best))
        far, near = np.where(better, far, near), np.where(better, best, trial)
        best, value = np.where(better, trial, best), np.where(better, found, value)
    at_end = miss(fish, end)
    return np.where(at_end >= value, end, best), np.maximum(at_end, value)
