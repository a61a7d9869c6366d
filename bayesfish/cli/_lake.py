"""``bayesfish lake``. Heavy libraries are imported only once it needs them."""

import re
import warnings
from collections.abc import Mapping
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from bayesfish._errors import BayesfishWarning, DataError, whole_number
from bayesfish.cli import _fit_options, _run, _values
from bayesfish.cli._console import console
from bayesfish.cli._rerun import Rerun
from bayesfish.cli._signatures import bf
from bayesfish.cli._workers import Workers

_FILES, _KNOWN = "Reading the files", "What you know of the lake"
_PAGE, _MANY = "The report", "Many lakes"


def add_to(app: typer.Typer) -> None:
    """Offer the command."""
    app.command()(lake)


def _option(metavar: str, words: str, panel: str | None = None) -> Any:
    return typer.Option(metavar=metavar, help=words, rich_help_panel=panel, show_default=False)


def lake(
    context: typer.Context,
    paths: Annotated[
        list[Path],
        typer.Argument(
            metavar="PATH...",
            help="A folder, a workbook or files. A sheet is known by its file or tab name: fish, "
            "effort, harvest, age_reads, captures, abundance, stock_recruits, selectivity, "
            "stomachs, diet, prey or temperatures. A lone file is fish.",
        ),
    ],
    species: Annotated[str, _option("NAME", "A common or scientific name.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where the results go.")] = Path(
        "results"
    ),
    seed: Annotated[int, typer.Option(min=0, metavar="N", help="Fixes every random number.")] = 1,
    plan: Annotated[bool, typer.Option("--plan", help="Print the plan, and fit nothing.")] = False,
    fresh: _run.Fresh = False,
    where: Annotated[
        list[str] | None, _option("COLUMN=VALUE", "Keep only these rows. May be repeated.", _FILES)
    ] = None,
    columns: Annotated[
        list[str] | None, _option("A=B,...", "Your headings, as in length_mm=len,age=yrs.", _FILES)
    ] = None,
    units: Annotated[
        list[str] | None, _option("A=B,...", "Their units, as in len=in,wt=lb,temp=f.", _FILES)
    ] = None,
    stages: Annotated[
        list[str] | None, _option("A=B,...", "Mature gonad stages, as in I=0,II=0,III=1.", _FILES)
    ] = None,
    dates: Annotated[str | None, _option("ORDER", "dmy or mdy, for 03/04/2009.", _FILES)] = None,
    decimal: Annotated[str | None, _option("MARK", "A point or a comma.", _FILES)] = None,
    encoding: Annotated[str | None, _option("NAME", "The code page.", _FILES)] = None,
    abundance: Annotated[
        str | None, _option("N[+-SD]", "Today's fish, as in 5000+-900.", _KNOWN)
    ] = None,
    min_length_mm: Annotated[
        float | None, _option("N", "The shortest fish that --abundance counts.", _KNOWN)
    ] = None,
    temperature: Annotated[
        str | None, _option("COLDEST,WARMEST", "Where the fish live, in °C.", _KNOWN)
    ] = None,
    max_temperature_c: Annotated[
        float | None, _option("N", "The fish avoid warmer water than this.", _KNOWN)
    ] = None,
    recruit_age: Annotated[
        int | None, _option("N", "The age at which stock_recruits counts recruits.", _KNOWN)
    ] = None,
    juvenile_z: Annotated[
        str | None, _option("Z[+-SD]", "Yearly mortality of recruits until they are adult.", _KNOWN)
    ] = None,
    marks_kept: Annotated[
        str | None, _option("P[+-SD]", "The share of tags kept, as in 0.9+-0.05.", _KNOWN)
    ] = None,
    imperial: Annotated[
        bool, typer.Option("--imperial", help="Use inches and pounds.", rich_help_panel=_PAGE)
    ] = False,
    area_ha: Annotated[
        float | None, _option("N", "The lake's area, for fish per hectare.", _PAGE)
    ] = None,
    area_acres: Annotated[
        float | None, _option("N", "Or in acres, for fish per acre.", _PAGE)
    ] = None,
    each: Annotated[
        str | None, _option("COLUMN", "Analyse each lake that this column names.", _MANY)
    ] = None,
    workers: Annotated[int | None, _option("N", "So many lakes at a time.", _MANY)] = None,
    rank: Annotated[str | None, _option("QUANTITY", "Rank them by this, as in z.", _MANY)] = None,
) -> None:
    """Answer what a lake's sheets allow: consumption, mortality and population growth.

    It prints its plan, and then writes report.html, summary.csv and results.nc in DIR.
    """
    messages, given = console(stderr=True), context.params
    rerun = Rerun(out, {name: value for name, value in given.items() if name != "fresh"})
    try:
        _check_many(given)
        if each is not None:
            _many(given)
        elif plan:
            _planned(given)
        elif not fresh and (shown := rerun.shown()):
            console().print(f"{shown['plan']}\n", soft_wrap=True)
            _run.show(shown, out, messages, again=True)
        else:
            with rerun.watching():
                found, page = _planned(given), of_report(given)
                out.mkdir(parents=True, exist_ok=True)
                shown = _run.carry_out(
                    lambda: found.fit(seed).report(**page), "lake", out, messages
                )
            rerun.keep(shown | {"plan": str(found)})
            _run.show(shown, out, messages)
    except KeyboardInterrupt:
        messages.print("Stopped. Finished fits are kept: run the same command to go on.")
        raise typer.Exit(130) from None
    except (DataError, OSError) as error:
        text = _fit_options.in_flags(str(error), ("units", "dates", "decimal", "encoding"))
        messages.print(f"Error: {text}", style="red", soft_wrap=True)
        raise typer.Exit(2) from None


def _check_many(given: Mapping[str, Any]) -> None:
    if given["each"] is None and (given["workers"] is not None or given["rank"]):
        raise DataError("--workers and --rank are for many lakes. Give --each COLUMN too.")
    if given["each"] is not None and (given["area_ha"] or given["area_acres"]):
        raise DataError("One area cannot be that of every lake. Leave it out, with --each.")
    if given["workers"] is not None:
        whole_number("--workers", given["workers"], 1)


def of_report(given: Mapping[str, Any]) -> dict[str, Any]:
    """The options that are the report's, once checked."""
    from bayesfish.lake._display import Display

    page = {name: given[name] for name in ("imperial", "area_ha", "area_acres")}
    Display(**page)
    return page


def _planned(given: Mapping[str, Any]) -> Any:
    """Read the sheets, and print the plan."""
    of_report(given)  # a wrong area is refused before any fit
    found = read(given)
    console().print(f"{found}\n", soft_wrap=True)
    return found


def _many(given: Mapping[str, Any]) -> None:
    import matplotlib

    matplotlib.use("Agg")
    lakes = _planned(given)
    screen, messages, out = console(), console(stderr=True), Path(given["out"])
    if given["plan"]:
        for line in lakes._plans():
            screen.print(line.replace("`", ""), soft_wrap=True)
        return
    with (
        Workers(given["workers"]) if given["workers"] else nullcontext() as executor,
        _run.progress("lake", messages),
        warnings.catch_warnings(record=True) as caught,
    ):
        warnings.simplefilter("always", BayesfishWarning)
        options = {name: given[name] for name in ("seed", "rank", "imperial", "fresh")}
        ranking = lakes._ranked(out, executor=executor, **options)
    table = ranking.table
    for text in [*ranking.readings, "", *ranking.sentences(), ""]:
        screen.print(text.replace("`", ""), soft_wrap=True)
    for doubt in (each.message for each in caught if each.category is BayesfishWarning):
        messages.print(f"Warning: {doubt}", style="yellow")
    messages.print(
        f"Wrote {out / 'ranking.html'} and ranking.csv, and {(table.problem == '').sum():,} "
        f"reports in {out / 'lakes'}",
        soft_wrap=True,
    )
    raise typer.Exit(int((table.problem != "").any()))


def read(given: Mapping[str, Any]) -> Any:
    """The `Lake` that the command's options describe. The browser page gets its own here too."""
    plain = ("min_length_mm", "max_temperature_c", "recruit_age", "dates", "decimal", "encoding")
    uncertain = ("abundance", "juvenile_z", "marks_kept")
    with warnings.catch_warnings(action="ignore", category=BayesfishWarning):  # in the plan
        return (partial(bf.Lakes, each=given["each"]) if given["each"] is not None else bf.Lake)(
            given["species"],
            *given["paths"],
            where=_values.conditions(given["where"] or []),
            columns=_by_label("columns", given["columns"]),
            units=_by_label("units", given["units"]),
            stages=_by_label("stages", given["stages"]) or None,
            temperature=given["temperature"] and given["temperature"].split(","),
            **{name: given[name] for name in plain},
            **{k: _values.quantity(k, given[k], given["seed"]) for k in uncertain if given[k]},
        )


def _by_label(name: str, words: list[str] | None) -> dict[str, str]:
    # A comma that no LABEL= follows is part of a heading, as in "Length, total".
    items = [item for word in words or [] for item in re.split(",(?=[^,=]*=)", word)]
    return {label: values[0] for label, values in _values.pairs(name, items).items()}
