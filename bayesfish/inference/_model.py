"""The base of every estimator: checked data and resolved priors, and the ways to sample them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayesfish._errors import warn
from bayesfish.draws._currency import Quantity
from bayesfish.draws._estimates import CHAINS, DRAWS
from bayesfish.draws._sources import Source, fingerprint, sources_of, stream
from bayesfish.inference import (
    _adoption,
    _cache,
    _diagnostics,
    _plotting,
    _prediction,
    _pymc,
    _records,
    _sampling,
    _simulation,
)
from bayesfish.inference._declaration import Columns
from bayesfish.inference._fit import Fit
from bayesfish.inference._parameters import Values
from bayesfish.inference._specification import Specification
from bayesfish.plots._draws import plot_draws
from bayesfish.sampler._convergence import sampling_doubts
from bayesfish.tables._sheet import axis_label


class Model(Specification):
    """What all estimators offer. Making one checks the data and priors, and samples nothing.

    Every estimator takes, besides its columns:

    by
        One or more grouping columns, such as ``"lake"`` or ``["lake", "sex"]``.
    pooling
        ``"partial"`` lets groups share strength, ``"none"`` fits each alone, and
        ``"complete"`` gives all the same values.
    priors
        A `Prior` for any parameter, by name, in place of its default.
    missing
        ``"error"`` refuses blanks. ``"drop"`` leaves their rows out, with a warning.

    To write an estimator, subclass this. Declare its ``columns``, which of them is the
    ``outcome``, and its ``parameters`` (see `Parameter`); and write `log_likelihood` and
    `replicate`. A ``title``, ``predictors`` with `expected`, and `anchors` are optional.
    """

    @_cache.reusing
    def fit(
        self,
        seed: int | None = None,
        *,
        draws: int = DRAWS,
        chains: int = CHAINS,
        tune: int = _sampling.TUNE,
        target_accept: float | None = None,
        sampler: str | None = None,
    ) -> Fit:
        """Sample the posterior, and check it.

        Parameters
        ----------
        seed
            Fixes the draws. Different models get independent draws from the same seed.
        draws, chains, tune
            Draws kept in each chain, chains, and warm-up steps.
        target_accept
            The sampler's acceptance rate. If not given it starts at 0.9, and a fit that fails
            its checks is sampled again, at most twice, with smaller steps or longer chains.
            A model that pools dozens of groups may try 0.8 before those.
        sampler
            ``"pymc"``, ``"nutpie"``, ``"numpyro"`` or ``"blackjax"`` has ``pm.sample`` compile
            the model and run that back end. By default nutpie runs it with no compiling.
        """
        fit = self._fitted(_sampling.settings(seed, draws, chains, tune, target_accept, sampler))
        warn(sources_of(fit.values())[0].warnings)
        return fit

    def _fitted(self, settings: Mapping[str, Any]) -> Fit:
        """As `fit`, with the doubts kept but not issued."""
        how = {name: value for name, value in settings.items() if name != "seed"}
        run = self._sample(stream(settings["seed"], self._identity), None, **how)
        doubts = _diagnostics.doubts(self, run.values)
        doubts += sampling_doubts(run.checks, run.stats["diverging"])
        used = {"seed": settings["seed"], **run.settings}
        mark, count = fingerprint(self._identity, used)[:12], run.stats["diverging"].size
        source = Source(self._name, "fitted", self._describe(), tuple(doubts), count, mark)
        return Fit(self, self._labelled(run.values, source), run.stats, used, run.checks)

    def _sample(
        self, rng: np.random.Generator, data: Columns | None = None, **settings: Any
    ) -> _sampling.Run:
        """The posterior given all the data, or else the observations in ``data``."""
        if self._exact:
            shape = (settings["chains"], settings["draws"])
            return _sampling.independent(self._complete(self._known(data, rng, shape)), settings)

        def complete(draws: Values) -> Values:
            shape = next(iter(draws.values())).shape[:2]
            return self._complete(draws | self._known(data, rng, shape))

        return _sampling.sample(self._target(data), complete, rng, **settings)

    def _target(self, data: Columns | None = None) -> _sampling.Target:
        return _sampling.Target(
            self._name,
            lambda builder, guides: self._build(builder, guides, data),
            self._hierarchy.guides if self._hierarchy.varying else None,
            self._correlated,
            self._jitter,
            self._whitened,
        )

    def pymc_model(self, name: str = "", using: Mapping[str, Any] | None = None) -> Any:
        """Build the ``pm.Model``, to inspect, extend or sample yourself.

        Each quantity is a variable of its own name, whose last dimension is ``group``. The
        observed variable is ``data``, along ``observation``.

        Parameters
        ----------
        name
            Inside your own ``pm.Model``, nests this one: ``k`` becomes ``name::k``, and
            ``group`` becomes ``name_group``.
        using
            By parameter, PyMC expressions of your own to take its place: one value, or one for
            each group.
        """
        hierarchy = self._hierarchy.taking(list(using)) if using else self._hierarchy
        return _pymc.build(self, name, hierarchy, self._guides(), using or {})

    def _guides(self) -> Mapping[str, Any]:
        return _sampling.guides(self._target(), stream(0, self._identity))

    def adopt(self, trace: Any, name: str = "") -> Fit:
        """Turn what ``pm.sample`` gave for `pymc_model` into a `Fit`, and check it.

        The model may have been extended. The trace's other variables come along, paired.

        Parameters
        ----------
        trace
            An ``InferenceData`` or ``DataTree``, or its posterior.
        name
            The name under which this model was nested, if it was.
        """
        fit = _adoption.adopt(self, trace, name)
        warn(sources_of(fit.values())[0].warnings)
        return fit

    def _plot(self, fit: Fit, level: float, ax: Any) -> Any:
        """Draw the fit, and return the figure."""
        roles = (*self.predictors, self.outcome)
        if len(roles) != 2 or not set(roles) <= set(self.columns):
            return plot_draws(fit[self._headline[0]], ax=ax, level=level)
        points = self.rows.assign(x=self.rows[roles[0]], y=self.rows[roles[1]])
        x_label, y_label = (axis_label(self._sheet.columns[role]) for role in roles)
        return _plotting.curve(fit, points, x_label, y_label, level, ax)

    def __reduce__(self) -> tuple[Any, ...]:
        """Go to another process as the plain data that a saved fit holds."""
        return _records.rebuild, (type(self), _records.of(self))

    def predict_prior(
        self, parameter: str | None = None, /, *, seed: int = 0, **at: Quantity
    ) -> xr.DataArray:
        """What the priors alone imply, before the data. Arguments are as in `Fit.predict`."""
        source = Source(f"{self._name}, prior", "assumed", "Draws from the prior", stream=str(seed))
        arrays = self._labelled(self._prior_draws((CHAINS, DRAWS), seed), source)
        with np.errstate(over="ignore"):  # a vague prior can imply an infinite curve
            return _prediction.predict(self, arrays, parameter, "known", seed, False, at)

    def simulate(
        self, parameters: Mapping[str, Quantity] | None = None, seed: int | None = None
    ) -> pd.DataFrame:
        """Simulate a table with this one's columns and sampling design.

        Parameters
        ----------
        parameters
            The true values, each a number, or a Series or dictionary by group. If not given
            they are drawn from the priors.
        seed
            Fixes the simulation.

        Returns
        -------
        pandas.DataFrame
            Its ``attrs["simulated_from"]`` holds the true values.
        """
        return _simulation.simulate(self, parameters, seed)
