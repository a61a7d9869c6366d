"""Which model would best predict data that it has not seen?"""

import os
from collections.abc import Mapping
from concurrent.futures import Executor
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize, special

from bayesfish._errors import DataError, warn, whole_number
from bayesfish.draws._sources import fingerprint, stream
from bayesfish.evaluation import _batch
from bayesfish.evaluation._lining_up import lined_up
from bayesfish.inference import _cache
from bayesfish.inference._fit import Fit
from bayesfish.inference._model import Model
from bayesfish.inference._observed import distinct, log_likelihoods
from bayesfish.sampler import _compat, _convergence

_MOST_K = 0.7


def compare(
    fits: Mapping[str, Fit],
    *,
    folds: int | str | None = None,
    seed: int = 0,
    executor: Executor | None = None,
    folder: str | os.PathLike[str] | None = None,
) -> pd.DataFrame:
    """Rank fits to the same data by expected log predictive density (elpd).

    Parameters
    ----------
    fits
        Two or more fits, by name. Every density is of the data as measured, so normal and
        lognormal errors can be compared.
    folds
        By default each observation is left out in turn, by Pareto-smoothed importance sampling
        (PSIS-LOO; Vehtari et al. 2017). Where that warns, give a number such as 10 to refit with
        each tenth left out. ``"group"`` leaves out each group, and asks how well a new one would
        be predicted.
    seed
        Fixes the folds and the refits.
    executor, folder
        For the refits, as in `fit_many`. A fold whose refit fails is left out for every model.

    Returns
    -------
    pandas.DataFrame
        Best first: ``elpd`` and its ``se``; the ``difference`` from the best and its
        ``difference_se``; the stacking ``weight`` (Yao et al. 2018); the largest ``pareto_k``;
        what was ``left_out``; and any ``warning``.
    """
    if (
        not isinstance(fits, Mapping)
        or len(fits) < 2
        or not all(isinstance(f, Fit) for f in fits.values())
    ):
        raise DataError(
            'Give two or more fits by name, as in {"Ricker": one, "Beverton-Holt": other}.'
        )
    places = lined_up({name: fit.model for name, fit in fits.items()})
    n = len(next(iter(places.values())))
    if folds is None and (executor is not None or folder is not None):
        raise DataError("`executor` and `folder` are for refits. Give `folds`, or leave them out.")
    if folds is not None and (parts := [n for n, f in fits.items() if "within" in f.diagnostics]):
        raise DataError(
            f"{parts[0]!r} was sampled within a larger model, which a refit would leave out. "
            "Compare without `folds`."
        )
    if folds == "group":
        assigned = _groups(fits, places)
    elif folds is not None:
        if whole_number("folds", folds, 2) > n:
            raise DataError(f"There are only {n} observations, so there cannot be {folds} folds.")
        assigned = stream(seed, "folds").permutation(n) % int(folds)

    scores = {}
    rows: dict[str, dict[str, Any]] = {}
    for name, fit in fits.items():
        rows_of, doubt, k = places[name], "", np.nan
        if folds is None:
            data, kinds = distinct(fit.model._observations())
            blocks = [*map(_compat.leave_one_out, log_likelihoods(fit.model, fit._values(), data))]
            scores[name], shapes = (
                np.concatenate(each)[kinds[rows_of]] for each in zip(*blocks, strict=True)
            )
            if not (k := shapes.max()) <= _MOST_K:
                doubt = (
                    f"{(~(shapes <= _MOST_K)).sum()} of {n} observations have a Pareto k above "
                    f"{_MOST_K}, so the leave-one-out estimate is unsound. Compare with folds=."
                )
        else:
            scores[name], doubt = _refit(
                fit, rows_of, assigned, folds == "group", seed, executor, folder
            )
        left_out = (
            "a group"
            if folds == "group"
            else f"1/{folds} of the data"
            if folds
            else fit.model._observation
        )
        rows[name] = {"pareto_k": k, "left_out": left_out, "warning": doubt}
    warn(f"{name}: {row['warning']}" for name, row in rows.items() if row["warning"])

    if (each := pd.DataFrame(scores).dropna()).empty:
        raise DataError(" ".join(row["warning"] for row in rows.values()))
    gaps = each.sub(each[each.sum().idxmax()], axis=0)
    table = pd.DataFrame(
        {
            "elpd": each.sum(),
            "se": each.std() * len(each) ** 0.5,
            "difference": gaps.sum(),
            "difference_se": gaps.std() * len(each) ** 0.5,
            "weight": _stacking(each.to_numpy()),
        }
    )
    table = table.join(pd.DataFrame.from_dict(rows, orient="index")).rename_axis("model")
    return table.sort_values("elpd", ascending=False)


def _groups(fits: Mapping[str, Fit], places: Mapping[str, np.ndarray]) -> np.ndarray:
    """Each observation's group, by the first fit that has groups."""
    grouped = [name for name, fit in fits.items() if len(fit.model._groups) > 1]
    if not grouped or any(fit.model._hierarchy.pooling == "none" for fit in fits.values()):
        raise DataError('folds="group" needs `by=`, and pooling that can predict a new group.')
    return fits[grouped[0]].model._observations()["group"][places[grouped[0]]]


def _refit(
    fit: Fit,
    rows: np.ndarray,
    assigned: np.ndarray,
    jointly: bool,
    seed: int,
    executor: Executor | None,
    folder: str | os.PathLike[str] | None,
) -> tuple[np.ndarray, str]:
    """Log predictive densities of what each fold leaves out: one by one, or ``jointly``."""
    model, folds = fit.model, np.unique(assigned).tolist()
    sizes = {key: int(fit.diagnostics[key]) for key in ("chains", "draws", "tune")}
    key = fingerprint(_cache.key(model, sizes), assigned, jointly, seed)
    tasks = {
        fold: _batch.Task(
            (model, rows, assigned == fold, jointly, sizes, seed, fold), fingerprint(key, fold)
        )
        for fold in folds
    }
    found, failures = _batch.run(f"{model._name}, folds", _fold, tasks, executor, folder)
    scores = np.full(len(folds) if jointly else len(rows), np.nan)
    for fold, (own, _) in found.items():
        scores[[folds.index(fold)] if jointly else assigned == fold] = own
    doubts = _batch.failure_doubts(failures, len(folds), "folds")
    if unhealthy := sum(doubtful for _, doubtful in found.values()):
        doubts.append(
            f"{unhealthy} of {len(folds)} refits failed a sampling check, so this score is rough."
        )
    return scores, " ".join(doubts)


def _fold(
    model: Model,
    rows: np.ndarray,
    held: np.ndarray,
    jointly: bool,
    sizes: Mapping[str, int],
    seed: int,
    fold: int,
) -> list[Any]:
    """The scores of the observations ``held`` out, and whether the refit failed a check."""
    data = dict(model._observations())
    kept = np.bincount(rows[~held], minlength=len(data["group"])).astype(float)
    rest = {name: column[kept > 0] for name, column in (data | {"copies": kept}).items()}
    run = model._sample(stream(seed, model._identity, fold), rest, target_accept=None, **sizes)
    needed, at = np.unique(rows[held], return_inverse=True)
    found = model._pointwise(run.values, {k: column[needed] for k, column in data.items()}, 2)
    found = found.reshape(-1, len(needed))
    found = (found @ np.bincount(at))[:, None] if jointly else found
    scores = special.logsumexp(found, axis=0) - np.log(len(found))
    doubtful = bool(_convergence.sampling_doubts(run.checks, run.stats["diverging"]))
    return [(scores if jointly else scores[at]).tolist(), doubtful]


def _stacking(scores: np.ndarray) -> np.ndarray:
    """The weights under which a mixture of the models best predicts what was left out."""
    density = np.exp(scores - scores.max(axis=1, keepdims=True))
    n = density.shape[1]

    def loss(weights: np.ndarray) -> tuple[float, np.ndarray]:
        mixed = np.maximum(density @ weights, 1e-300)
        return -np.log(mixed).sum(), -(density / mixed[:, None]).sum(axis=0)

    whole = optimize.LinearConstraint(np.ones(n), 1, 1)
    found = optimize.minimize(
        loss, np.full(n, 1 / n), jac=True, bounds=[(0, 1)] * n, constraints=whole, tol=1e-10
    )
    return np.clip(found.x, 0, 1) / np.clip(found.x, 0, 1).sum()
