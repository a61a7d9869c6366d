"""Sampling with ``pm.sample``, on any of PyMC's back ends."""

import logging
from collections.abc import Callable
from importlib.util import find_spec
from typing import Any

import numpy as np
import pymc as pm

from bayesfish._errors import DataError, choose
from bayesfish._progress import announce
from bayesfish.sampler._builders import Builder, Graph
from bayesfish.sampler._nuts import STATISTICS, thinned
from bayesfish.sampler._translation import uncompiled


def check_installed(name: str) -> str:
    """The name of a back end, if it can be used."""
    if not find_spec(choose("sampler", name, ("pymc", "nutpie", "numpyro", "blackjax"))):
        raise DataError(f"The sampler {name} is not installed. Run `pip install {name}`.")
    return name


def statistics(trace: Any, shape: tuple[int, ...]) -> dict[str, np.ndarray]:
    """What a trace says of its sampler, under the names that a fit uses."""
    kept = getattr(trace, "sample_stats", {})
    found = {
        ours: kept[key].transpose("chain", "draw").values
        for theirs, ours in STATISTICS.items()
        for key in (theirs, ours)
        if key in kept and kept[key].ndim == 2
    }
    if "diverging" in kept and kept["diverging"].ndim > 2:  # several step methods
        found["diverging"] = kept["diverging"].values.reshape(*shape, -1).any(axis=-1)
    return {"diverging": np.zeros(shape, bool)} | found


class BackEnd:
    """As `Sampler`, with the work left to PyMC."""

    size = free = 0

    def __init__(self, build: Callable[[Builder], Any], name: str, correlated: bool) -> None:
        announce(f"Compiling the model for {name} (up to a minute)", slow=True)
        with uncompiled(), pm.Model(model=None) as self._model:
            build(graph := Graph())
        self._options = {"nuts_sampler": name, "initvals": graph.starts}
        if name == "pymc" and correlated:
            self._options["init"] = "jitter+adapt_full"

    def run(
        self, seed: int, chains: int, draws: int, thin: int = 1, **settings: Any
    ) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
        """Return the draws of every named variable, and the sampler's statistics."""
        # The fit makes its own checks, and says what they found.
        logger = logging.getLogger("pymc")
        level = logger.level
        logger.setLevel(logging.CRITICAL)
        try:
            trace = pm.sample(
                draws * thin,
                chains=chains,
                random_seed=seed,
                progressbar=False,
                compute_convergence_checks=False,
                model=self._model,
                **self._options,
                **settings,
            )
        finally:
            logger.setLevel(level)
        shape = (chains, draws * thin)
        if (trace.posterior.sizes["chain"], trace.posterior.sizes["draw"]) != shape:
            raise KeyboardInterrupt  # which PyMC answers with part of a posterior
        found = {name: each.values[:, ::thin] for name, each in trace.posterior.data_vars.items()}
        return found, thinned(statistics(trace, shape), thin)
