"""Draws given that some ratio is at most 1, however rarely it is.

Inputs from different sources are independent, so any draw of one may meet any draw of another.
Among those combinations, importance sampling finds the ones that meet the condition. Each source's
draws are ranked by their effect on the ratio, and picked with a chance that leans toward the low
ranks. The lean is learnt by the cross-entropy method, and the weights undo it, so it bears on the
simulation error and not on the answer.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy import special

from bayesfish.draws._attribution import _families
from bayesfish.draws._pairing import SAMPLE
from bayesfish.draws._sources import sources_of

# Given each family's draws, by their places as (chain, draw) or as one number: the ratio in each.
Ratio = Callable[[Sequence[np.ndarray]], np.ndarray]

_BATCH, _MOST_STAGES, _MOST_BATCHES = 4000, 12, 10
_ENOUGH = 1000  # effective draws
_ELITE = 0.1  # the share of a stage that the next one aims at
_COMMON = 0.3  # a condition met this often needs no lean
_MOST_LEAN = 6.0


class Kept(NamedTuple):
    """Combinations that meet the condition, as (family, combination), with weights adding to 1."""

    places: np.ndarray
    weights: np.ndarray
    probability: float

    @property
    def effective(self) -> float:
        """The number of equal draws that these are worth."""
        return _effective(self.weights)

    def effective_by_family(self) -> list[float]:
        """How many of each family's own draws the answer rests on."""
        return [_effective(np.bincount(own, self.weights)) for own in self.places]

    def resampled(self, shape: tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
        """Places of equal weight, as (family, chain, draw), by systematic resampling."""
        count = int(np.prod(shape))
        marks = (rng.random() + rng.permutation(count)) / count
        chosen = np.searchsorted(np.cumsum(self.weights), marks).clip(max=len(self.weights) - 1)
        return self.places[:, chosen.reshape(shape)]


def _effective(weights: np.ndarray) -> float:
    return float(weights.sum() ** 2 / (weights**2).sum())


def independent(arrays: Mapping[str, xr.DataArray]) -> list[list[str]]:
    """The names of some draws, in families that are independent of each other.

    Draws from outside bayesfish may all be of one posterior, so they stay together.
    """
    foreign = [name for name, array in arrays.items() if is_foreign(array)]
    groups = {name: [name] for name in arrays if name not in foreign} | {"": foreign}
    found = _families({key: [arrays[name] for name in names] for key, names in groups.items()})
    return [[name for key in keys for name in groups[key]] for keys in found]


def is_foreign(array: xr.DataArray) -> bool:
    """Whether some draws were made outside bayesfish, in whole or in part."""
    sources = sources_of([array])
    supplied = any(source.detail.startswith("draws supplied") for source in sources)
    return supplied or not any(source.draws for source in sources)


def taken(array: xr.DataArray, places: np.ndarray) -> xr.DataArray:
    """The draws at some places. As in `pair`, a short array is read from its start again."""
    if "draw" not in array.dims:
        return array
    array = array.drop_vars(SAMPLE, errors="ignore").transpose(*SAMPLE, ...)
    flat = array.values.reshape(-1, *array.shape[2:])
    dims = array.dims if np.ndim(places) else array.dims[2:]
    return xr.DataArray(flat[places % len(flat)], array.coords, dims, array.name, array.attrs)


def at_most_one(
    ratio: Ratio, first: np.ndarray, families: int, rng: np.random.Generator
) -> Kept | None:
    """Weighted combinations whose ratio is at most 1; None if none can be found.

    ``first`` is the ratio in each draw as the draws stand.
    """
    count = len(first)
    places, found = np.tile(np.arange(count), (families, 1)), first
    scores, lean, weights = np.zeros(places.shape), np.zeros(families), np.ones(count)
    if np.mean(first <= 1) < _COMMON:
        scores = _scores(ratio, first, families)
        for _ in range(_MOST_STAGES):
            level = max(float(np.quantile(found, _ELITE)), 1.0)
            elite = weights * (found <= level)
            lean = _lean(scores, np.take_along_axis(scores, places, 1) @ elite / elite.sum())
            if level == 1:
                break
            places, weights, found = _batch(ratio, scores, lean, rng)

    places, weights = np.empty((families, 0), int), np.empty(0)
    for batches in range(1, _MOST_BATCHES + 1):
        more, worth, found = _batch(ratio, scores, lean, rng)
        places, weights = (
            np.hstack([places, more[:, found <= 1]]),
            np.r_[weights, worth[found <= 1]],
        )
        if not weights.any():
            return None
        probability = float(weights.sum() / (batches * _BATCH))
        if _effective(weights) >= _ENOUGH:
            break
    return Kept(places, weights / weights.sum(), min(probability, 1.0))


def _scores(ratio: Ratio, first: np.ndarray, families: int) -> np.ndarray:
    """Normal scores of each family's draws, by the ratio they give with the rest held still."""
    count = len(first)
    low, every = np.argsort(first)[count // 50], np.arange(count)[None]
    effects = [
        np.broadcast_to(ratio([every if k == own else low for k in range(families)]), count)
        for own in range(families)
    ]
    from scipy import stats  # half a second, which a plain `Predation` need not wait for

    return special.ndtri(stats.rankdata(effects, axis=1) / (count + 1))


def _chances(scores: np.ndarray, lean: np.ndarray) -> np.ndarray:
    return special.softmax(lean[:, None] * scores, axis=1)


def _lean(scores: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """The lean that gives each family the wanted mean score, by bisection."""
    lean = np.zeros(len(scores))
    for step in _MOST_LEAN / 2.0 ** np.arange(1, 13):
        lean += step * np.sign(wanted - (_chances(scores, lean) * scores).sum(axis=1))
    return lean


def _batch(
    ratio: Ratio, scores: np.ndarray, lean: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Fresh combinations, their importance weights and their ratios."""
    chances = _chances(scores, lean)
    places = np.array([rng.choice(len(own), _BATCH, p=own) for own in chances])
    weights = 1 / (scores.shape[1] * np.take_along_axis(chances, places, 1)).prod(axis=0)
    return places, weights, np.broadcast_to(ratio(list(places[:, None])), _BATCH)
