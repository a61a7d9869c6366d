"""Coordinates in which a hierarchy is easy to sample, whether groups have much data or little.

Sampling each group's value directly fails when groups are alike; sampling its standard score
fails when data are plenty; and with few groups the typical value has a funnel of its own. A
guide takes each group's data as if they were one normal observation. Given the spread, the
typical value and then each group's would be normal with known mean and SD, and the sampler
works in scores from those. This is a change of variables: a poor guide slows sampling, but
leaves the posterior as it is.

A group's data can also tie its parameters together, as a lake with only old fish does. So the
observation of each parameter may shift with that group's values of the earlier ones.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from bayesfish.curves._math import Array

_LEAST_GAIN = 0.15  # in a draw's score, from the earlier parameters; less may be a trial's noise


@dataclass(frozen=True)
class Guide:
    """For each group, on the link scale: its data's precision, and that times their estimate.

    ``given`` has both again for when the earlier parameters are known, and ``slopes`` how the
    second then changes with each of those.
    """

    precision: np.ndarray
    pull: np.ndarray
    given: tuple[np.ndarray, np.ndarray]
    slopes: Mapping[str, np.ndarray]

    @classmethod
    def learn(
        cls,
        value: np.ndarray,
        typical: np.ndarray,
        spread: np.ndarray,
        earlier: Mapping[str, np.ndarray],
    ) -> "Guide":
        """The guide under which a trial's draws, laid out (chain, draw, ...), are most likely."""
        found = alone = _likeliest(value, typical, spread, [])
        if earlier:
            joint = _likeliest(value, typical, spread, list(earlier.values()))
            found = np.concatenate([alone, np.zeros((len(earlier), *alone.shape[1:]))])
            found = np.where(joint[0] > alone[0] + _LEAST_GAIN, joint, found)
        slopes = dict(zip(earlier, found[3:], strict=True))
        return cls(alone[1], alone[2], (found[1], found[2]), slopes)

    def typical(self, spread: Array, prior_mean: Array, prior_sd: Array) -> tuple[Array, Array]:
        """Mean and SD of the typical value, given the spread."""
        kept = _kept(self.precision, spread)
        precision = prior_sd**-2.0 + (self.precision * kept).sum(axis=-1, keepdims=True)
        pull = prior_mean * prior_sd**-2.0 + (self.pull * kept).sum(axis=-1, keepdims=True)
        return pull / precision, precision**-0.5

    def groups(
        self, spread: Array, typical: Array, earlier: Mapping[str, Array]
    ) -> tuple[Array, Array]:
        """Mean and SD of each group's standard score, given all that comes before it."""
        precision, pull = self.given
        pull = pull + sum(slope * earlier[name] for name, slope in self.slopes.items())
        kept = _kept(precision, spread)
        return (pull - typical * precision) * (kept * spread), kept**0.5


def _kept(precision: np.ndarray, spread: Array) -> Array:
    """The share of the variance between groups that each one's data leave."""
    return 1.0 / (1.0 + precision * spread**2)


def _likeliest(
    value: np.ndarray, typical: np.ndarray, spread: np.ndarray, earlier: list[np.ndarray]
) -> np.ndarray:
    """Rows of the score, precision, pull and slopes of the best of a range of precisions."""

    def flat(draws: np.ndarray) -> np.ndarray:
        draws = np.broadcast_to(draws, value.shape)
        last = np.moveaxis(draws.reshape(-1, *value.shape[2:]), 0, -1)
        return np.nan_to_num(np.ascontiguousarray(last))[..., None]

    y, centre, between = flat(value), flat(typical), flat(spread**-2.0)
    x = np.concatenate([np.ones_like(y), *map(flat, earlier)], axis=-1)
    most = 1.0 / np.maximum((y - x @ (np.linalg.pinv(x) @ y)).var(-2, keepdims=True), 1e-12)
    trials, drawn, across = [], centre * between, np.ascontiguousarray(x.swapaxes(-1, -2))
    for share in (0.0, *np.geomspace(1e-3, 4.0, 25)):
        total = between + share * most
        excess, weighted = y * total - drawn, across / total.swapaxes(-1, -2)
        pulls = np.linalg.pinv(weighted @ x, 1e-13, hermitian=True) @ (weighted @ excess)
        score = (np.log(total) - (excess - x @ pulls) ** 2 / total).mean(-2, keepdims=True)
        trials.append(np.concatenate([score, share * most, pulls], axis=-2)[..., 0])
    found = np.moveaxis(np.array(trials), -1, 1)
    return np.take_along_axis(found, found[:, :1].argmax(axis=0)[None], axis=0)[0]
