"""One run of nutpie's No-U-Turn sampler on a model."""

import os
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
import nutpie
import pyarrow
import pymc as pm

from bayesfish._errors import DataError
from bayesfish._jit import announcing_compilation
from bayesfish._progress import announce
from bayesfish.sampler import _compat, _interpreter, _whitening
from bayesfish.sampler._builders import Builder, Graph, Recording
from bayesfish.sampler._tape import UnsupportedError
from bayesfish.sampler._translation import uncompiled

STATISTICS = {
    "diverging": "diverging",
    "energy": "energy",
    "logp": "lp",
    "depth": "tree_depth",
    "n_steps": "n_steps",
    "step_size": "step_size",
}
JITTER = 0.5
_TRIES = 200
_TRIAL, _TRIAL_DRAWS, _MOST_TRIALS = {"tune": 60, "maxdepth": 6}, 40, 5


class Sampler:
    """A model made ready for nutpie: as a tape if possible, else compiled by PyTensor.

    Parameters
    ----------
    build
        Adds the model's variables and log density to a builder.
    correlated
        Whether the posterior is a narrow ridge, whose direction the sampler should learn.
    jitter
        How far apart chains start, on the unbounded scale.
    whitened
        Whether to sample a tape in the coordinates that short trials find; see `_whitening`.
    """

    def __init__(
        self,
        build: Callable[[Builder], Any],
        correlated: bool = False,
        jitter: float = JITTER,
        whitened: bool = False,
    ) -> None:
        self._jitter = jitter
        self._whitening: _whitening.Whitening | None = None
        self.size = self.free = 0  # operations in the log density and its free values, if known
        self._adaptation = _compat.low_rank() if correlated else {}
        self._readout: tuple[np.ndarray, list[np.ndarray]] | None = None
        try:
            self._prepared = self._recorded(build, whitened)
        except UnsupportedError as reason:
            announce(f"Compiling the model, as it uses {reason} (up to a minute)", slow=True)
            with uncompiled(), pm.Model(model=None) as model:
                build(graph := Graph())
                self._prepared = nutpie.compile_pymc_model(model, initial_points=graph.starts)
            self._names = [each.name for each in (*model.free_RVs, *model.deterministics)]

    def _recorded(self, build: Callable[[Builder], Any], whitened: bool) -> Any:
        build(recording := Recording())
        self._names, self._centre = list(recording.kept), np.concatenate(recording.centre)
        self.density, _ = recording.tape.packed([recording.density])
        self.size = int(self.density[_interpreter.HEADER.index("n_slots")])
        self.free = len(self._centre)
        self._readout = recording.tape.packed(list(recording.kept.values()))
        with announcing_compilation("the sampler"):
            density, store = _interpreter.callbacks()
            self._start(0)  # fail here, in plain words, rather than inside nutpie
            self._read(self._centre[None, None])
            if whitened:
                _whitening.callback()
        ready = _compat.nutpie_model(density, store, self.density, len(self._centre), self._start)
        return self._whitened(ready, store) if whitened else ready

    def _whitened(self, ready: Any, store: Any) -> Any:
        """Each trial runs in the coordinates that the last one found, until one moves freely."""
        size, self._adaptation = len(self._centre), {}
        for trial in range(_MOST_TRIALS):
            trace = _trace(ready, trial + 1, 2, _TRIAL_DRAWS, True, **_TRIAL)
            points, tables = trace.get_arrow_trace()
            heights, depths = (_column(tables, key, _TRIAL_DRAWS) for key in ("logp", "depth"))
            heights = heights.mean(axis=(1, 2))
            arrived = heights > heights.max() - size**0.5  # the other may still be climbing
            draws = self._points(_column(points, "point", _TRIAL_DRAWS)[arrived].reshape(-1, size))
            self._whitening = _whitening.learn(self.density, draws)
            data = self._whitening.packed(self.density)
            ready = _compat.nutpie_model(_whitening.callback(), store, data, size, self._start)
            if trial and arrived.all() and depths.mean() < _TRIAL["maxdepth"] - 0.5:
                break
        return ready

    def _points(self, moved: np.ndarray) -> np.ndarray:
        """The tape's free values, from the sampler's."""
        return self._whitening.points(moved) if self._whitening else moved

    def _start(self, seed: int) -> np.ndarray:
        rng, gradient = np.random.default_rng(seed), np.empty_like(self._centre)
        for attempt in range(_TRIES):
            reach = self._jitter * (1 + attempt / 20)
            point = rng.uniform(-reach, reach, len(self._centre))
            # Scores are in posterior SDs, so chains can start about as far apart as draws lie.
            point = 2 * point if self._whitening else self._centre + point
            value = _interpreter.value_and_gradient(self.density, self._points(point), gradient)
            if np.isfinite(value + gradient.sum()):
                return point
        raise DataError(
            "The data are impossible under these priors, so sampling cannot start. Check the "
            "priors' units, and that they do not contradict one another."
        )

    def _read(self, points: np.ndarray) -> dict[str, np.ndarray]:
        assert self._readout is not None
        tape, slots = self._readout
        flat = np.ascontiguousarray(self._points(points)).reshape(-1, points.shape[-1])
        wanted = np.concatenate([each.ravel() for each in slots])
        ends = np.cumsum([each.size for each in slots])[:-1]
        columns = np.split(_interpreter.read_slots(tape, flat, wanted), ends, axis=1)
        return {
            name: column.reshape(*points.shape[:2], *each.shape)
            for name, column, each in zip(self._names, columns, slots, strict=True)
        }

    def run(
        self, seed: int, chains: int, draws: int, thin: int = 1, **settings: Any
    ) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
        """Return the draws of every named variable, and the sampler's statistics."""
        raw = self._readout is not None
        trace = _trace(
            self._prepared, seed, chains, draws * thin, raw, **self._adaptation | settings
        )
        if self._readout is None:
            found = {name: trace.posterior[name].values[:, ::thin] for name in self._names}
            stats = {ours: trace.sample_stats[key].values for key, ours in STATISTICS.items()}
        else:  # ArviZ's labels would take longer than a small model's sampling
            points, tables = trace.get_arrow_trace()
            found = self._read(_column(points, "point", draws * thin)[:, ::thin])
            stats = {s: _column(tables, key, draws * thin)[..., 0] for key, s in STATISTICS.items()}
        return found, thinned(stats, thin)


def _trace(ready: Any, seed: int, chains: int, draws: int, raw: bool, **settings: Any) -> Any:
    running = nutpie.sample(
        ready,
        seed=seed,
        chains=chains,
        draws=draws,
        cores=min(chains, numba.config.NUMBA_NUM_THREADS, os.cpu_count() or 1),
        save_warmup=False,
        progress_bar=False,
        blocking=False,  # when it blocks, nutpie answers Ctrl-C with half a posterior
        return_raw_trace=raw,
        **settings,
    )
    try:
        return running.wait()
    except KeyboardInterrupt:
        running.cancel()
        raise


def thinned(stats: dict[str, np.ndarray], thin: int) -> dict[str, np.ndarray]:
    """The statistics of the draws kept. Thinning must not hide a divergence."""
    diverging: Any = stats["diverging"].reshape(len(stats["diverging"]), -1, thin).any(axis=2)
    return {name: values[:, ::thin] for name, values in stats.items()} | {"diverging": diverging}


def _column(chains: Any, name: str, draws: int) -> np.ndarray:
    """The last draws of every chain's table, laid out (chain, draw, value)."""
    columns = (pyarrow.array(table.column(name))[-draws:] for table in chains)
    flat = (each.flatten() if hasattr(each, "flatten") else each for each in columns)
    return np.array([each.to_numpy(zero_copy_only=False).reshape(draws, -1) for each in flat])
