"""Which rows of each sheet belong to which lake."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from bayesfish._errors import DataError, listing, plural, unknown
from bayesfish.lake._plan import Plan
from bayesfish.tables._sheet import label_key, plain_label
from bayesfish.tables._units import find_column
from bayesfish.tables._where import equal

# These count one lake's fish or nets, so no other lake can borrow them.
_OWN = ("effort", "harvest", "captures", "abundance", "stock_recruits")


class Split:
    """Sheets divided by a column. Names that differ only in capitals or spacing are one lake.

    Attributes
    ----------
    names
        Each lake's name as first written, by its `label_key`.
    shared
        The sheets that serve every lake.
    """

    def __init__(
        self, tables: Mapping[str, pd.DataFrame], each: str, where: Mapping[str, Any], plan: Plan
    ) -> None:
        fish = tables["fish"]
        file, self.column = fish.attrs["file"], find_column(each, fish.columns)
        if self.column is None:
            raise DataError(f"{file}, --each: {unknown('column', each, list(fish.columns))}")
        if not isinstance(where, Mapping):
            raise DataError(f"`where` must be a dictionary by column; got {where!r}.")
        self._tables, self._where = tables, dict(where)
        self._rows: dict[str, Any] = {}
        self.shared: dict[str, pd.DataFrame] = {}
        self.names = every = _names(fish[self.column])
        for key in [key for key in where if find_column(key, fish.columns) == self.column]:
            self.names = _names(fish[self.column][equal(fish[self.column], where[key], file)])
            del self._where[key]
        if not self.names:
            raise DataError(f"{file}, column {self.column!r}: it is blank. Name each row's lake.")
        for sheet, table in tables.items():
            if (heading := find_column(self.column, table.columns)) is not None:
                self._divide(sheet, table[heading], every, plan)
            elif sheet in _OWN:
                raise DataError(
                    f"{table.attrs['file']} has no column {self.column!r}, and one lake's {sheet} "
                    "cannot serve another. Add that column, or leave the sheet out."
                )
            else:
                self.shared[sheet] = table
                plan.assumed.append(
                    f"{table.attrs['file']} has no column {self.column!r}, so it serves every lake."
                )

    def _divide(self, sheet: str, labels: pd.Series, every: Mapping[str, str], plan: Plan) -> None:
        file = self._tables[sheet].attrs["file"]
        keys = labels.map(label_key, na_action="ignore").fillna("")
        self._rows[sheet] = rows = keys.groupby(keys.to_numpy()).indices
        lakes = plural(len(rows.keys() & self.names.keys()), "lake")
        plan.read.append(f"{file}, as the {sheet} sheet: {plural(len(labels), 'row')}, of {lakes}.")
        place = f"{file}, column {labels.name!r}"
        if "" in rows:
            plan.doubts.append(
                f"{place}, row{'s' * (len(rows['']) > 1)} {listing(labels.index[rows['']])}: the "
                "lake is blank, or a code for that such as NA, so these are left out. Name it."
            )
        if strangers := [name for key, name in _names(labels).items() if key not in every]:
            plan.doubts.append(
                f"{place}: the rows of {listing(map(repr, strangers))} are left out, as the fish "
                "sheet has no such lake. Check the spelling."
            )

    def of(self, key: str) -> tuple[dict[str, pd.DataFrame], dict[str, Any]]:
        """One lake's sheets, with their rows numbered as in the files; and its ``where``."""
        # Where it has no rows it gets a few of another's, which `where` then leaves out. So
        # --columns and --units still find their headings, and its report says what is missing.
        tables = {
            sheet: table.iloc[self._rows[sheet].get(key, slice(50))]
            if sheet in self._rows
            else table
            for sheet, table in self._tables.items()
        }
        return tables, self._where | {self.column: self.names[key]}


def _names(labels: pd.Series) -> dict[str, str]:
    found: dict[str, str] = {}
    for label in labels.dropna().unique():
        found.setdefault(label_key(label), " ".join(str(plain_label(label)).split()))
    return {key: name for key, name in found.items() if key}
