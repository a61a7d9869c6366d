"""Sampling until the chains are healthy, or until more effort is unlikely to help."""

import secrets
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesfish._errors import DataError, whole_number
from bayesfish._progress import announce
from bayesfish.inference._parameters import Values
from bayesfish.sampler import _convergence
from bayesfish.sampler._back_ends import BackEnd, check_installed
from bayesfish.sampler._builders import Builder
from bayesfish.sampler._nuts import Sampler

TUNE = 600
_TARGETS = (0.9, 0.98, 0.998)
_BOLD, _MANY = 0.8, 100  # a first target for hierarchies with so many free values
_THINNING = 3
_MOST_WORK = 5e10  # scalar operations in a further attempt: a minute or two of one core


@dataclass(frozen=True)
class Run:
    """The last attempt: its draws, statistics, convergence checks and settings."""

    values: Values
    stats: dict[str, np.ndarray]
    checks: dict[str, dict[str, np.ndarray]]
    settings: dict[str, Any]


@dataclass(frozen=True)
class Target:
    """A posterior to sample.

    ``build`` adds it to a builder, in the coordinates of some guides, and ``learn`` finds those
    from a trial's draws if anything is partly pooled. For the rest, see `Sampler`.
    """

    title: str
    build: Callable[[Builder, Mapping[str, Any]], Any]
    learn: Callable[[Values], Mapping[str, Any]] | None
    correlated: bool
    jitter: float
    whitened: bool = False

    def sampler(self, guides: Mapping[str, Any], back_end: str | None = None) -> Sampler | BackEnd:
        """Make it ready to run."""
        if back_end:
            return BackEnd(lambda builder: self.build(builder, guides), back_end, self.correlated)
        how = (self.correlated, self.jitter, self.whitened)
        return Sampler(lambda builder: self.build(builder, guides), *how)


def settings(
    seed: int | None,
    draws: int,
    chains: int,
    tune: int,
    target_accept: float | None,
    sampler: str | None = None,
) -> dict[str, Any]:
    """The arguments of `Model.fit`, checked."""
    if target_accept is not None and not 0 < target_accept < 1:
        raise DataError(f"`target_accept` must lie between 0 and 1; got {target_accept!r}.")
    return {
        "seed": secrets.randbits(31) if seed is None else whole_number("seed", seed),
        "draws": whole_number("draws", draws, 10),
        "chains": whole_number("chains", chains, 1),
        "tune": whole_number("tune", tune, 10),
        "target_accept": target_accept,
    } | ({} if sampler is None else {"sampler": check_installed(sampler)})


def independent(values: Values, settings: Mapping[str, Any]) -> Run:
    """Exact draws, in the form of a run."""
    checks = {name: _convergence.perfect(draws) for name, draws in values.items()}
    sizes = {name: settings[name] for name in ("draws", "chains", "tune")}
    diverging = np.zeros((sizes["chains"], sizes["draws"]), bool)
    return Run(values, {"diverging": diverging}, checks, sizes | {"exact": True})


def _seed(rng: np.random.Generator) -> int:
    return int(rng.integers(1, 2**31))


def guides(target: Target, rng: np.random.Generator) -> Mapping[str, Any]:
    """Short trials show how much each group's data say."""
    return _trials(target, rng)[0]


def _trials(target: Target, rng: np.random.Generator) -> tuple[Mapping[str, Any], bool]:
    """The guides, of which the second corrects the first; and whether long steps are worth a try.

    Among many values, small errors add up and keep a step short, so the usual care buys little.
    """
    found: Mapping[str, Any] = {}
    if not target.learn:
        return found, False
    for second in (False, True):
        ready = target.sampler(found)
        # The errors of the groups' guides add up too, and slow the spreads.
        draws = int(np.clip(second * ready.free // 2, 150, 600))
        values, stats = ready.run(_seed(rng), 2, draws, tune=200, maxdepth=6)
        found = target.learn(values)
    easy = not stats["diverging"].any() and stats["tree_depth"].mean() < 5
    return found, bool(easy and ready.free >= _MANY)


def sample(
    target: Target,
    complete: Callable[[Values], Values],
    rng: np.random.Generator,
    *,
    chains: int,
    draws: int,
    tune: int,
    target_accept: float | None,
    sampler: str | None = None,
) -> Run:
    """Sample a model, up to three times after any bold first try.

    Divergences call for smaller steps; poor mixing for longer chains, thinned to the same
    number of draws. Only the last attempt is kept, whatever its diagnostics. A stated
    ``target_accept`` is obeyed, with one attempt, and none is made that would take minutes.
    """
    title, start = target.title, time.monotonic()
    announce(f"{title}: sampling")
    found, bold = _trials(target, rng)
    ready = target.sampler(found, sampler)
    fixed = {"draws": draws, "chains": chains} | ({"sampler": sampler} if sampler else {})
    targets = [_BOLD] * bold + list(_TARGETS) if target_accept is None else [target_accept]
    settings: dict[str, Any] = {"tune": tune, "target_accept": targets[0], "thin": 1}
    for attempt in range(len(targets)):
        raw, stats = ready.run(_seed(rng), chains, draws, **settings)
        values = complete(raw)
        run = Run(values, stats, _convergence.convergence(values), fixed | settings)
        # So few draws that no amount of thinning could pass is the user's choice.
        slow = not _convergence.mixed(run.checks) and chains * draws >= 4 * _convergence.LEAST_ESS
        if attempt == len(targets) - 1 or not (slow or stats["diverging"].any()):
            break
        work = (
            ready.size
            * np.mean(stats.get("n_steps", 0))
            * chains
            * (tune + draws * settings["thin"])
        )
        work *= (_THINNING if slow else 1) * (2 if stats["diverging"].any() else 1)
        if work > _MOST_WORK and not (bold and attempt == 0):  # a bold try is never the last
            break
        announce(f"{title}: sampling again, more carefully", slow=time.monotonic() - start > 10)
        if stats["diverging"].any():
            settings["target_accept"] = targets[attempt + 1]
        if slow:
            settings["thin"] *= _THINNING
    return run
