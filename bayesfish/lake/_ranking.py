"""The table, figure and page that set many lakes in order."""

import base64
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from bayesfish._errors import listing, plural
from bayesfish._files import replacing
from bayesfish.draws._intervals import LEVEL, interval_label
from bayesfish.draws._sources import stream
from bayesfish.lake._plan import QUANTITIES, Plan
from bayesfish.plots import _draws
from bayesfish.report import _numbers, _page
from bayesfish.tables._write import write_table

RANKED = (
    *("lambda_past", "lambda", "z"),
    *("eaten_kg", "eaten_kg_per_1000", "abundance", "stock_kg", "psd"),
)
_SHARES = np.linspace(0, 1, 401)  # of a lake's draws, which are too many to keep for every lake
_LEVELS = {"": 0.5, "_lower": (1 - LEVEL) / 2, "_upper": (1 + LEVEL) / 2}
_LIMITS = {end: round(share * (len(_SHARES) - 1)) for end, share in _LEVELS.items()}  # their places
_NAMED = 40  # lakes that a figure has room to name
_MANY = 10  # lakes, for their extremes to need a caution
_BESIDE = 2  # quantities that the page has room for, beside the one ranked
_COUNTS = {"fish": "Fish", "aged": "Aged", "last_year": "Last year", "warnings": "Warnings"}


@dataclass(frozen=True)
class Finished:
    """What is kept in memory of one lake."""

    place: str
    quantiles: dict[str, np.ndarray]
    counts: dict[str, int | None] = field(default_factory=dict)  # those of _COUNTS
    lacking: dict[str, str] = field(default_factory=dict)  # why it has no such answer
    columns: list[str] = field(default_factory=list)


def _gathered(sentences: Mapping[str, list[str]]) -> dict[str, list[str]]:
    """The lakes of which each sentence is said."""
    lakes: dict[str, list[str]] = {}
    for name, own in sentences.items():
        for sentence in own:
            lakes.setdefault(sentence, []).append(name)
    return lakes


def readings(columns: Mapping[str, list[str]]) -> list[str]:
    """How the lakes' columns were taken. Each lake's units are judged from its own values."""
    return [
        sentence if len(names) == len(columns) else f"In {listing(names)}: {sentence}"
        for sentence, names in _gathered(columns).items()
    ]


def quantiles(answers: Mapping[str, Any]) -> dict[str, np.ndarray]:
    """Each single answer's distribution. Consumption is of all prey."""
    found = {name: answers[name] for name in RANKED if name in answers}
    found = {name: a.sum("prey") if "prey" in a.dims else a for name, a in found.items()}
    return {name: np.quantile(draws.values, _SHARES) for name, draws in found.items()}


class Ranking:
    """Lakes by the median of one quantity, highest first, with the ranks that each could have."""

    def __init__(
        self, lakes: Mapping[str, Finished], failures: Mapping[str, str], by: str | None, seed: int
    ) -> None:
        counts = {name: sum(name in lake.quantiles for lake in lakes.values()) for name in RANKED}
        self._given = given = [name for name in RANKED if counts[name]]
        self.doubts, wanted = [], by
        if by not in given:
            by = max(given, key=lambda name: min(2 * counts[name], len(lakes)), default=None)
        if wanted not in {None, by}:
            why = next((f" {k.lacking[wanted]}" for k in lakes.values() if wanted in k.lacking), "")
            instead = f", so they are ranked by `{by}`" if by else ""
            self.doubts.append(f"No lake has `{wanted}`{instead}.{why}")
        self._by, self.readings = by, readings({n: lake.columns for n, lake in lakes.items()})
        self._unranked = _gathered(
            {
                name: [lake.lacking.get(by or "", "See its report.")]
                for name, lake in lakes.items()
                if by and by not in lake.quantiles
            }
        )
        rows = [
            {"lake": name, "report": f"{lake.place}/report.html"}
            | {q + end: at[i] for q, at in lake.quantiles.items() for end, i in _LIMITS.items()}
            | lake.counts
            for name, lake in lakes.items()
        ]
        rows += [{"lake": name, "problem": problem} for name, problem in failures.items()]
        ranks = ["rank" + end for end in _LIMITS]
        values = [name + end for name in sorted(given, key=lambda q: q != by) for end in _LIMITS]
        columns = ["lake", *ranks, *values, *_COUNTS, "report", "problem"]
        table = pd.DataFrame(rows).reindex(columns=columns).set_index("lake")
        if by is not None:
            own = {name: lake.quantiles[by] for name, lake in lakes.items() if by in lake.quantiles}
            table.loc[list(own), ranks] = _ranks(own, seed)
        table = table.astype(dict.fromkeys([*ranks, *_COUNTS], "Int64"))
        table[["report", "problem"]] = table[["report", "problem"]].astype(object).fillna("")
        self.table = table.sort_values("rank", kind="stable")

    def _figure(self, by: str) -> Figure:
        ranked = self.table.dropna(subset="rank")
        limits = ranked[[by + end for end in _LIMITS]].set_axis(
            ["median", "lower", "upper"], axis=1
        )
        if len(ranked) <= _NAMED:
            figure = _draws.plot_bars(list(ranked.index), limits, _titled(by), LEVEL)
        else:
            figure = _draws.plot_ranked(limits, _titled(by), LEVEL)
        if by.startswith("lambda"):
            figure.axes[0].axvline(1, color="0.3", lw=0.8, zorder=0)
        return figure

    def write(self, folder: Path, title: str, plan: Plan) -> None:
        """Write ranking.csv, ranking.html and, if any lake has a rank, ranking.png."""
        by, table, picture = self._by, self.table, ""
        write_table(table, folder / "ranking.csv")
        if by is not None:
            picture = _page.image(self._figure(by))
            with replacing(folder / "ranking.png") as temporary:
                temporary.write_bytes(base64.b64decode(picture))
        shown = [by] * bool(by) + [name for name in self._given if name != by][:_BESIDE]
        rows = [
            (name, row, [_estimate(row, str(each)) for each in shown])
            for name, row in table[table.problem == ""].iterrows()
        ]
        page = _page.filled(
            "ranking.html.jinja",
            title=title,
            answers=self.sentences(),
            picture=picture,
            headings=[_titled(str(name)) for name in shown],
            counts={name: words for name, words in _COUNTS.items() if table[name].any()},
            rows=rows,
            unranked=[f"{listing(names, 30)}: {why}" for why, names in self._unranked.items()],
            failures=table.problem[table.problem != ""].to_dict(),
            warnings=plan.doubts + self.doubts,
            plan=replace(plan, read=plan.read + self.readings).sections(),
            interval=interval_label(LEVEL),
            known=pd.notna,
        )
        with replacing(folder / "ranking.html") as temporary:
            temporary.write_text(page, encoding="utf-8")

    def sentences(self) -> list[str]:
        """What the ranking shows, and which lakes it lacks."""
        by, table = self._by, self.table
        if by is None:
            return ["No lake has an answer to be ranked by."]
        ranked, failed = table["rank"].notna().sum(), (table.problem != "").sum()
        ends = [f"{table.index[i]}, at {_estimate(table.iloc[i], by)}" for i in (0, ranked - 1)]
        found = [f"{_titled(by)}: known only in {ends[0]}."]
        if ranked > 1:
            order = "highest in {}, and lowest in {}".format(*ends)
            found = [f"{_titled(by)}: of {ranked:,} lakes, {order}."]
            middle = (ranked + 1) / 2
            upper, lower = (table.rank_upper < middle).sum(), (table.rank_lower > middle).sum()
            found.append(
                f"The intervals put {upper:,} in the upper half of the ranking and {lower:,} in "
                f"the lower, and allow either for {ranked - upper - lower:,}."
                if upper or lower
                else "The data do not settle the order: no lake is surely in either half of it."
            )
        if ranked >= _MANY:
            found[-1] += " Among so many, chance exaggerates the highest and the lowest."
        if by.startswith("lambda"):
            up, down = (table[f"{by}_lower"] > 1).sum(), (table[f"{by}_upper"] < 1).sum()
            found.append(
                f"The interval shows a rise in {up:,} and a fall in {down:,}, and allows either "
                f"in {ranked - up - down:,}."
            )
        left = {
            "The sheets cannot give this answer for {}.": len(table) - ranked - failed,
            "The analysis failed for {}.": failed,
            "There are warnings in the reports of {}.": (table.warnings > 0).sum(),
        }
        return found + [text.format(plural(n, "lake")) for text, n in left.items() if n]


def _ranks(lakes: Mapping[str, np.ndarray], seed: int) -> np.ndarray:
    """Each lake's rank by its median, and the limits of its rank if the lakes err independently."""
    draws = np.array(
        [
            np.interp(stream(seed, "rank", name).random(2000), _SHARES, own)
            for name, own in lakes.items()
        ]
    )
    ranks = pd.DataFrame(draws).rank(method="min", ascending=False).to_numpy()
    middle = pd.Series([own[_LIMITS[""]] for own in lakes.values()])
    middle = middle.rank(method="min", ascending=False).to_numpy()
    lower, upper = np.quantile(ranks, [*_LEVELS.values()][1:], axis=1, method="nearest")
    return np.c_[middle, np.minimum(lower, middle), np.maximum(upper, middle)]


def _titled(name: str) -> str:
    title, unit = QUANTITIES[name]
    return f"{title} ({unit})" if unit else title


def _estimate(row: pd.Series, name: str) -> str:
    if pd.isna(row[name]):
        return ""
    return "{} ({} to {})".format(*_numbers.rounded(*(row[name + end] for end in _LIMITS)))
