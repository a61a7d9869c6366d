"""Each sheet with its columns matched, and only the rows of this species and this lake."""

import copy
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from bayesfish._errors import DataError, listing, plural, unknown
from bayesfish.energetics._catalogue import known_as
from bayesfish.energetics._species import Species
from bayesfish.lake import _forms, _labels
from bayesfish.lake._headings import SHEETS, Headings, base_unit, in_base_unit
from bayesfish.lake._plan import Plan, flag
from bayesfish.tables._sheet import Sheet
from bayesfish.tables._units import DEGREES, find_column
from bayesfish.tables._where import condition, equal

_DEPTH = re.compile(r"(?i)\s*(\d+(?:\.\d+)?)[ _]?(m|ft)\s*")
# Headings that may be a column of the fish sheet, but are too loose to be taken for it unasked.
_LIKE = {
    "age": r"(?i:(?<![a-z])age(?![dr]))|[a-z]Age",
    "year": "(?i)year",
    "weight_g": "(?i)weig|wt",
}


class Page(Sheet):
    """A `Sheet` whose numbers come in the package's units, and whose blanks are NaN."""

    def __init__(self, table: pd.DataFrame, columns: Mapping[str, Any], units: Mapping[str, str]):
        super().__init__(table, columns, missing="drop", may_be_blank=list(columns))
        self.units = units
        self.sampled_years: set[int] = set()  # with rows of any species

    def __contains__(self, role: str) -> bool:
        return role in self.columns and bool(self.frame[self.columns[role]].notna().any())

    def measures(self, role: str, **limits: bool) -> np.ndarray:
        """A column of numbers in its base unit; all blank if the sheet lacks it."""
        if role not in self:
            return np.full(len(self.frame), np.nan)
        return in_base_unit(self.numbers(role, **limits), self.units.get(role, ""), role)

    def words(self, role: str) -> np.ndarray:
        """A column of labels as text, empty where blank or if the sheet lacks it."""
        if role not in self:
            return np.full(len(self.frame), "", dtype=object)
        blank = self.frame[self.columns[role]].isna().to_numpy()
        return np.where(blank, "", self.labels(role).astype(str).to_numpy(dtype=object))

    def years(self) -> np.ndarray | None:
        """Each row's year, from its year or else its date. Rows with neither are left out."""
        if "year" in self:
            self.require("year")
            years = self.counts("year")
            self.refuse(years > 2200, "year", "not a year. Write it as 2009")
            return years.astype(int)
        if "date" in self:
            self.require("date")
            return self.dates("date").dt.year.to_numpy()
        return None

    def hint(self, role: str) -> str:
        """A sentence, with no full stop, on an unused heading that may be this column; or none."""
        alike = [name for name in self.unused if re.search(_LIKE[role], str(name))]
        if role in self.columns or not alike:
            return ""
        return f". If {alike[0]!r} is the `{role}`, give {flag('columns', role, alike[0])}"

    def only(self, rows: np.ndarray) -> "Page":
        """Some of the rows. Their doubts go to this page."""
        part = copy.copy(self)
        part.frame, part.others = self.frame[rows], self.others[rows]
        return part

    def table(self, **columns: Any) -> pd.DataFrame:
        """Columns as a table whose errors point to the rows of this file."""
        frame = pd.DataFrame({k: np.asarray(v) for k, v in columns.items()}, self.frame.index)
        frame.attrs["file"] = self.file
        return frame


def read_pages(
    tables: Mapping[str, pd.DataFrame],
    species: Species,
    headings: Headings,
    where: Mapping[str, Any],
    plan: Plan,
) -> dict[str, Page]:
    """Check each table's columns, pick its rows, and say in the plan what was found."""
    pages, idle = {}, set(where)
    for name, table in tables.items():
        file = table.attrs["file"]
        if name == "temperatures":
            table = _by_depth(table, plan)
        if name == "abundance" and "se" not in headings._columns:
            table = _forms.with_se(table, plan)
        columns = headings.match(name, list(table.columns), file)
        columns = _forms.counted(name, table, columns, plan)
        table, of_food = _forms.as_numbers(table, columns, plan), name in {"stomachs", "diet"}
        if "species" in SHEETS[name][1].split() and "species" not in columns:
            heading = _labels.species_column(table, columns.values(), species, of_food)
            columns |= {} if heading is None else {"species": heading}
        if name == "age_reads":
            columns = _forms.readers(table, columns)
        units = {role: headings.unit(role, heading, file) for role, heading in columns.items()}
        page = Page(table, columns, units)
        kept, notes, picked = np.ones(len(table), dtype=bool), [], set()
        for key, wanted in where.items():
            if (found := _column(key, name, table, page)) is not None:
                idle.discard(key)
                picked.add(found.name)
                kept &= equal(found, wanted, file, must=name == "fish")
                notes.append(condition(key, wanted))
        if "species" in page and kept.any():
            if name == "fish" and (years := _column("year", name, table, page)) is not None:
                page.sampled_years = set(pd.to_numeric(years[kept], errors="coerce").dropna())
            labels = pd.Series(page.words("species"))[kept]
            own = _of_species(labels, species, page, columns["species"] in picked, plan)
            notes.append(f"the species is {listing(map(repr, labels[own].unique()))}")
            if not own.all():
                others = labels[~own].replace("", "blank").value_counts()
                notes[-1] += f" (left out: {listing(f'{k} {n:,}' for k, n in others.items())})"
            kept[labels.index[~own]] = False
        if not kept.any():
            if name == "fish":
                raise DataError(f"{file}: no row has all that --where asks for. Ask for less.")
            plan.doubts.append(f"{file} is not used: it has no row of this species and --where.")
            continue
        _labels.check_one_lake(table[kept], picked, file)
        if name == "fish":
            plan.assumed += _labels.pooled_sites(table[kept], columns.get("age"))
        page.skip(~kept)
        pages[name] = page
        count = plural(len(table), "row")
        if not kept.all():
            count = f"{kept.sum():,} of {count}, those where {' and '.join(notes)}"
        unused = [str(heading) for heading in page.unused if heading not in {*picked, "source"}]
        hints = "".join(map(page.hint, _LIKE)) * (name == "fish")
        matches = _matches(page)
        plan.columns.append(f"Columns of the {name} sheet: {matches}.")
        plan.read.append(
            f"{file}, as the {name} sheet: {count}. Columns: {matches}."
            + f" Not used: {listing(unused, 12)}{hints}." * bool(unused)
            + "".join(f" {note}" for note in page.notes)
        )
    every = list(dict.fromkeys(heading for table in tables.values() for heading in table.columns))
    headings.check_all_used(every)
    for key in sorted(idle):
        raise DataError(f"--where: {unknown('column', key, every)}")
    return pages


def _by_depth(table: pd.DataFrame, plan: Plan) -> pd.DataFrame:
    """Profiles with a column for each depth, such as ``5m``, as a row for each reading."""
    depths = {name: found for name in table if (found := _DEPTH.fullmatch(str(name)))}
    if len(units := {found[2].lower() for found in depths.values()}) != 1 or len(depths) < 2:
        return table
    depth, rest = f"depth_{units.pop()}", table.drop(columns=list(depths))
    parts = [rest.assign(temp=table[name], **{depth: float(at[1])}) for name, at in depths.items()]
    long = pd.concat(parts).dropna(subset="temp")
    long.attrs = table.attrs
    plan.read.append(
        f"{table.attrs['file']}: {listing(depths)} are read as `temp` at each {depth}."
    )
    return long


def _matches(page: Page) -> str:
    words = []
    for role, heading in page.columns.items():
        unit, base = page.units[role], base_unit(role)
        said = f" from {heading!r}" * (heading != role)
        if unit != base:
            said += f" ({'in' if unit else 'taken as'} {DEGREES.get(unit or base, unit or base)})"
        words.append(f"`{role}`{said}".replace("(in in)", "(in inches)"))
    return ", ".join(words)


def _column(key: str, sheet: str, table: pd.DataFrame, page: Page) -> pd.Series | None:
    """The values that a condition is about, if this sheet has them."""
    heading = find_column(key, table.columns)
    heading = page.columns.get(key) if heading is None else heading
    if sheet == "stock_recruits" and heading == page.columns.get("year"):
        return None  # a year of spawning is not a year of survey
    if heading is None and key == "year" and sheet in {"fish", "effort", "captures"}:
        return page.dates("date").dt.year.rename("year") if "date" in page else None
    return None if heading is None else table[heading]


def _of_species(
    labels: pd.Series, species: Species, page: Page, picked: bool, plan: Plan
) -> pd.Series:
    """Which rows are of the species. Codes are never guessed at."""
    named = [label for label in labels.unique() if label]
    name = _labels.common_name(species)
    own = [label for label in named if species._is_called(label)]
    if picked or (not own and len(named) == 1 and not known_as(named[0])):
        if strangers := [label for label in named if label not in own]:
            plan.assumed.append(f"{listing(map(repr, strangers))} in {page.file} is {name}.")
        own = named
    if not own and ("length_mm" in page.columns or not all(map(known_as, named))):
        heading = page.columns["species"]
        raise DataError(
            f"{page.file}, column {heading!r}: no row names {name}. It "
            f"holds {listing(map(repr, named), 30)}. If one of these is your species, pick it "
            f"with {flag('where', heading)}."
        )
    if alike := [label for label in named if label not in own and _labels.may_be(label, name)]:
        flags = " ".join(flag("where", page.columns["species"], label) for label in own + alike)
        page.doubts.append(
            f"{page.file}: {labels.isin(alike).sum():,} rows of {listing(map(repr, alike))} are "
            f"left out. If they are {name} too, give {flags}."
        )
    blank = np.isin(np.arange(len(page.frame)), labels.index[labels == ""])
    page.query(blank, "species", "the species is blank, so these rows are left out. Fill it in")
    return labels.isin(own)
