"""One species in many lakes: the sheets are split by lake, and each is analysed as `Lake` does."""

import base64
import hashlib
import inspect
import json
import multiprocessing
import os
import pickle
import re
import tempfile
import threading
import unicodedata
import warnings
from collections.abc import Iterator, Mapping
from concurrent.futures import Executor
from functools import partial
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
import pandas as pd

from bayesfish._errors import (
    BayesfishWarning,
    DataError,
    choose,
    listing,
    plural,
    unknown,
    warn,
    whole_number,
)
from bayesfish._files import replacing
from bayesfish.draws._estimates import DRAWS
from bayesfish.draws._sources import fingerprint
from bayesfish.energetics._species import Species
from bayesfish.evaluation import _batch
from bayesfish.inference import _cache
from bayesfish.lake import _ranking
from bayesfish.lake._display import Display
from bayesfish.lake._finding import find_sheets
from bayesfish.lake._labels import common_name
from bayesfish.lake._lake import SIMULATED, Lake, is_simulated
from bayesfish.lake._plan import Plan
from bayesfish.lake._splitting import Split
from bayesfish.tables._sheet import label_key

# Matplotlib's settings and Python's warning filters belong to a process, not to a thread.
_ALONE = threading.Lock()
_PLAIN_NAME = re.compile(r"(?!(con|prn|aux|nul|com\d|lpt\d)$)[a-z0-9]+( [a-z0-9]+)*")
_CITES_ROWS = re.compile(rb"\brows? \d|, rows? ")


class Lakes:
    """A report for each of the lakes in one set of sheets, and a table and figure that rank them.

    Making one reads the sheets and splits them. ``lakes["Elk"]`` is that lake's `Lake`.

    Parameters
    ----------
    species, *sheets
        As for `Lake`.
    each
        The column that names each row's lake. A sheet without it serves every lake, unless it
        counts fish or effort.
    **options
        Any of `Lake`'s but ``abundance``. They apply to every lake.

    Examples
    --------
    >>> lakes = Lakes("walleye", "state-survey.xlsx", each="lake", temperature=(1, 22))
    >>> with ProcessPoolExecutor(4, multiprocessing.get_context("spawn")) as executor:
    ...     ranking = lakes.fit("results", seed=1, executor=executor)
    """

    def __init__(self, species: Species | str, *sheets: Any, each: str, **options: Any) -> None:
        inspect.signature(Lake).bind(species, *sheets, **options)  # a slip would fail every lake
        if options.get("abundance") is not None:
            raise DataError(
                "One abundance cannot be that of every lake. Give an `abundance` sheet with the "
                f"columns {each!r}, 'estimate' and 'se'."
            )
        self._name, self._plan = common_name(Species(species)).capitalize(), Plan()
        reading = {name: options.pop(name, None) for name in ("dates", "decimal", "encoding")}
        tables = find_sheets(sheets, reading, self._plan)
        self._split = Split(tables, each, options.pop("where", None) or {}, self._plan)
        self._simulated = any(map(is_simulated, tables.values()))
        self._shared = (species, options)
        warn(self._plan.doubts)

    def __len__(self) -> int:
        return len(self._split.names)

    def __iter__(self) -> Iterator[str]:
        return iter(self._split.names.values())

    def __getitem__(self, name: Any) -> Lake:
        if label_key(name) not in self._split.names:
            raise DataError(unknown("lake", name, list(self)))
        return _lake(*self._parts(label_key(name)))

    def __repr__(self) -> str:
        return f"{self._title()}\n{self._plan}"

    def _title(self) -> str:
        return f"{self._name} in {plural(len(self), 'lake')}" + SIMULATED * self._simulated

    def _parts(self, key: str) -> tuple[Any, ...]:
        (species, options), name = self._shared, self._split.names[key]
        tables, where = self._split.of(key)
        place = f"{self._split.column} {name}" if name.isdigit() else name
        return f"{self._name} in {place}", species, tables, options | {"where": where}

    def _plans(self) -> Iterator[str]:
        """A line for each lake: what it will answer, or why not. Then how columns were taken."""
        columns = {}
        for name in self:
            try:
                with warnings.catch_warnings(action="ignore", category=BayesfishWarning):
                    plan = self[name]._plan
                columns[name], answers = plan.columns, filter(plan.answered.get, _ranking.RANKED)
                yield f"{name}: {', '.join(answers) or 'sizes'}"
            except DataError as error:
                yield f"{name}: cannot be analysed. {error}"
        yield from _ranking.readings(columns)

    def fit(
        self,
        folder: str | os.PathLike[str],
        seed: int = 1,
        *,
        executor: Executor | None = None,
        rank: str | None = None,
        imperial: bool = False,
        draws: int = DRAWS,
    ) -> pd.DataFrame:
        """Analyse every lake and write its report. One that fails does not stop the rest.

        Parameters
        ----------
        folder
            Gets ranking.html, ranking.csv and ranking.png, and each lake's files under ``lakes``.
            Called again, only the lakes that are missing or changed are analysed.
        seed, draws
            As for `Lake.fit`, and the same for every lake.
        executor
            Any ``concurrent.futures`` executor, or a Dask client. The answers do not depend on it.
            Give it processes: the threads of one process take turns.
        rank
            The quantity to rank by, highest first. By default it is the first of ``lambda_past``,
            ``lambda``, ``z``, ``eaten_kg``, ``eaten_kg_per_1000``, ``abundance``, ``stock_kg``
            and ``psd`` that half of the lakes have.
        imperial
            Word each lake's report in inches and pounds.

        Returns
        -------
        pandas.DataFrame
            The table of ranking.csv: a row for each lake, with any ``problem`` that stopped it.
        """
        return self._ranked(folder, seed, executor, rank, imperial, draws).table

    def _ranked(
        self,
        folder: Any,
        seed: int,
        executor: Any,
        rank: str | None,
        imperial: bool,
        draws: int = DRAWS,
        fresh: bool = False,
    ) -> _ranking.Ranking:
        if not isinstance(folder, str | os.PathLike):
            raise DataError(f'Name a folder first, as in fit("results", seed=1); got {folder!r}.')
        rank = None if rank is None else choose("quantity to rank by", rank, _ranking.RANKED)
        settings = whole_number("seed", seed), whole_number("draws", draws, 100), imperial
        Display(imperial)
        folder, tasks, rows = Path(folder).expanduser(), {}, {}
        common = fingerprint(
            _texts(self._split.shared), pickle.dumps(self._shared), settings, _cache._code()
        )
        for key, name in self._split.names.items():
            title, _, tables, options = parts = self._parts(key)
            own = {sheet: t for sheet, t in tables.items() if sheet not in self._split.shared}
            digest = fingerprint(common, title, pickle.dumps(options["where"]), _texts(own))
            tasks[name] = _batch.Task((_place(key), parts, *settings), digest)
            rows[_place(key)] = fingerprint(*(table.index.tolist() for table in tables.values()))
        write, read = partial(_write, folder, rows), partial(_read, folder, rows)
        keeper = _batch.Keeper(".json", write, read, lean=True)
        found, failures = _batch.run(
            "Lakes", _analyse, tasks, executor, folder / "finished", keeper, fresh
        )
        ranking = _ranking.Ranking(found, failures, rank, seed)
        ranking.doubts += _stale(folder, {lake.place for lake in found.values()})
        ranking.write(folder, self._title(), self._plan)
        warn(_batch.failure_doubts(failures, len(tasks), "lakes") + ranking.doubts)
        return ranking


def _stale(folder: Path, places: set[str]) -> list[str]:
    """A sentence on the reports of other runs. They are the user's to delete."""
    there = {f"lakes/{path.parent.name}" for path in folder.glob("lakes/*/report.html")}
    if not (old := sorted(there - places)):
        return []
    return [
        "These reports are from an earlier run, and their lakes have since failed, gone or not "
        f"been picked: {listing(old, 30)}. They are not in the ranking, and may be out of date."
    ]


def _texts(tables: Mapping[str, pd.DataFrame]) -> list[Any]:
    return [(sheet, table.attrs, table.to_csv(index=False)) for sheet, table in tables.items()]


def _place(key: str) -> str:
    """A lake's folder: safe on any system, and neither shared with nor changed by other lakes."""
    unaccented = unicodedata.normalize("NFKD", key).encode("ascii", "ignore").decode()
    stem = re.sub(r"[^a-z0-9]+", "-", unaccented).strip("-")[:50]
    plain = _PLAIN_NAME.fullmatch(key) and len(key) <= 50
    return f"lakes/{stem}" + ("" if plain else f"_{fingerprint(key)[:8]}")


def _lake(title: str, species: Any, tables: Mapping[str, Any], options: Mapping[str, Any]) -> Lake:
    lake = Lake(species, tables, **options)
    lake._title = title + SIMULATED * bool(lake._simulated)
    return lake


def _analyse(
    place: str, parts: tuple[Any, ...], seed: int, draws: int, imperial: bool
) -> dict[str, Any]:
    """A lake's record and files. They travel back, since a worker may not share our disk."""
    if multiprocessing.parent_process() is not None:
        matplotlib.use("Agg")
    with (
        _ALONE,
        warnings.catch_warnings(record=True) as caught,
        tempfile.TemporaryDirectory() as to,
    ):
        warnings.simplefilter("always", BayesfishWarning)
        answers = _lake(*parts).fit(seed, draws=draws)
        report = answers.report(imperial=imperial)
        report._add_warnings(caught)
        report.write(to)
        files = {path.name: path.read_bytes() for path in sorted(Path(to).iterdir())}
    quantiles = {
        name: base64.b64encode(found.astype("<f8").tobytes()).decode()
        for name, found in _ranking.quantiles(answers).items()
    }
    catch, plan = answers._context.catch, answers._run.plan
    return {
        "place": place,
        "counts": {
            "fish": round(catch.rows["count"].sum()),
            "aged": round(catch.rows["count"][catch.rows.age.notna()].sum()),
            "last_year": catch.year if catch.dated else None,
            "warnings": len(report.warnings),
        },
        "lacking": {name: why for name, why in plan.lacking.items() if name in _ranking.RANKED},
        "columns": plan.columns,
        "quantiles": quantiles,
        "files": files,
    }


def _write(folder: Path, rows: Mapping[str, str], record: dict[str, Any], path: Path) -> None:
    """The record goes last, so a lake cut off among its files is done again."""
    for name, content in record["files"].items():
        with replacing(folder / record["place"] / name) as temporary:
            temporary.write_bytes(content)
    digests = {name: hashlib.sha256(each).hexdigest() for name, each in record["files"].items()}
    # A row added above a lake renumbers its rows, which matters only if its report names some.
    cited = _CITES_ROWS.search(record["files"]["report.html"]) and rows[record["place"]]
    _batch.PLAIN.write(record | {"files": digests, "rows": cited}, path)


def _read(folder: Path, rows: Mapping[str, str], path: Path) -> _ranking.Finished:
    record = json.loads(path.read_text("utf-8"))
    if record["rows"] and record["rows"] != rows[record["place"]]:
        raise ValueError("The rows that its report names have moved.")
    for name, digest in record["files"].items():
        if hashlib.sha256((folder / record["place"] / name).read_bytes()).hexdigest() != digest:
            raise ValueError(f"{name} is not the file that this analysis wrote.")
    quantiles = {
        name: np.frombuffer(base64.b64decode(text), "<f8")
        for name, text in record["quantiles"].items()
    }
    told = (record[name] for name in ("counts", "lacking", "columns"))
    return _ranking.Finished(record["place"], quantiles, *told)
