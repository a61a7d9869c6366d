"""Which observation of one fit is which of another's."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from bayesfish._errors import DataError, listing, warn
from bayesfish.inference._model import Model
from bayesfish.inference._observed import distinct


def lined_up(models: Mapping[str, Model]) -> dict[str, np.ndarray]:
    """Each model's row for every observation, in an order that they share.

    Observations of equal value go in the order of the file. If the files' orders differ, they go
    by whatever else all the models know of them.
    """
    tables = {name: _in_file_order(model) for name, model in models.items()}
    (first, table), *others = tables.items()
    for name, other in others:
        if not np.array_equal(np.sort(table["y"]), np.sort(other["y"])):
            raise DataError(
                f"{first!r} and {name!r} were fitted to different data, or divide them into "
                "different observations, so cannot be compared. Fit both to the same rows."
            )
    alike = all(model._groups.labels == models[first]._groups.labels for model in models.values())
    shared = [
        key
        for key in table.columns
        if (alike or key != "group")
        and all(
            key in t and np.array_equal(np.sort(table[key]), np.sort(t[key])) for _, t in others
        )
    ]
    if all(np.array_equal(table[shared], other[shared]) for _, other in others):
        shared = ["y"]
    elif len(unsure := [n for n in models if _ambiguous(models[n], tables[n], shared)]) > 1:
        warn(
            [
                f"{listing(map(repr, unsure))} have their rows in different orders, and too few "
                "columns in common to match them. So `difference_se` and `weight` are unsound. Fit "
                "them to one table."
            ]
        )
    return {
        name: each.sort_values(shared, kind="stable").index.to_numpy()
        for name, each in tables.items()
    }


def _in_file_order(model: Model) -> pd.DataFrame:
    """A line for each observation, indexed by its row, with its value as ``y``."""
    data = dict(model._observations())
    rows, copies = np.arange(len(data["group"])), data.pop("copies", None)
    if len(model._row_order) == len(rows):
        rows = np.argsort(model._row_order, kind="stable")
    rows = rows if copies is None else np.repeat(rows, copies[rows].astype(int))
    plain = {key: c for key, c in data.items() if c.ndim == 1 and c.dtype != object and key != "y"}
    return pd.DataFrame({"y": data[model.outcome]} | plain).iloc[rows]


def _ambiguous(model: Model, table: pd.DataFrame, shared: list[str]) -> bool:
    """Whether observations that agree in the shared columns differ to this model."""
    data = {key: column for key, column in model._observations().items() if key != "copies"}
    kinds = table[shared].assign(_kind=distinct(data)[1][table.index])
    return len(kinds.drop_duplicates()) > len(table[shared].drop_duplicates())
