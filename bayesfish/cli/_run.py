"""``bayesfish run``. Heavy libraries are imported only once it needs them."""

import atexit
import gc
import os
import traceback
import warnings
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Future
from contextlib import contextmanager
from datetime import date
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from rich.console import Console
from rich.text import Text

from bayesfish._errors import BayesfishWarning, DataError
from bayesfish._progress import announce, listening
from bayesfish._shelf import keeping_fits
from bayesfish.cli import _studies
from bayesfish.cli._console import console, plain_table
from bayesfish.cli._rerun import Rerun
from bayesfish.cli._workers import Workers

if TYPE_CHECKING:
    import pandas as pd

    from bayesfish.report._report import Report

_LINES = 44  # of the headline table, so that the answer above it stays near the screen
_STUDY_ROWS = 10  # of numbers, since several studies may run at once
_FOR_PROGRAMMERS = (DeprecationWarning, PendingDeprecationWarning, FutureWarning, ImportWarning)
Fresh = Annotated[
    bool, typer.Option("--fresh", help="Run even if nothing seems to have changed. Keeps its fits.")
]


def add_to(app: typer.Typer) -> None:
    """Offer the command."""
    app.command()(run)


def run(
    studies: Annotated[
        list[str],
        typer.Argument(
            metavar="STUDY...",
            help=f"A folder with a study.py, or one of: {', '.join(_studies.bundled())}.",
        ),
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Results go in DIR/<study>.")] = Path(
        "results"
    ),
    seed: Annotated[int, typer.Option(min=0, metavar="N", help="Fixes every random number.")] = 1,
    fresh: Fresh = False,
    workers: Annotated[
        int | None,
        typer.Option(
            min=1,
            metavar="N",
            help="So many studies at a time: by default one, or a bundled study for each core.",
        ),
    ] = None,
) -> None:
    """Run studies, and write report.html, summary.csv and results.nc for each.

    Finished fits are kept in DIR/<study>/fits, so a rerun fits only what has changed.
    """
    messages = console(stderr=True)
    try:
        folders = list(dict.fromkeys(map(_studies.find, studies)))
        if len({folder.name for folder in folders}) < len(folders):
            raise DataError("Two of these studies have one name. Run them with different --out.")
        out.mkdir(parents=True, exist_ok=True)
    except (DataError, OSError) as error:
        messages.print(f"Error: {error}", style="red", soft_wrap=True)
        raise typer.Exit(2) from None

    # A study may ask for the date. All are made now, as libraries change the environment.
    reruns = {each: Rerun(out / each.name, str(each), seed, date.today()) for each in folders}
    if workers is None:  # a user's study may read what an earlier one wrote, but ours do not
        workers = (os.cpu_count() or 1) if set(folders) <= set(_studies.bundled().values()) else 1
    due = [each for each in folders if fresh or not reruns[each].shown()] if workers > 1 else []
    # This process takes a share, so that the first study's progress shows.
    handed = [each for place, each in enumerate(due) if place % workers]
    failed = False
    try:
        with Workers(max(1, min(workers - 1, len(handed))), others=1) as pool:
            jobs = {each: (each, seed, out / each.name, reruns[each]) for each in folders}
            elsewhere = {each: pool.submit(_attempt, *jobs[each], True) for each in handed}
            for folder in folders:
                kept = None if fresh or folder in elsewhere else reruns[folder].shown()
                if folder in elsewhere:
                    shown = _awaited(elsewhere[folder], folder.name, messages)
                else:
                    shown = kept or _attempt(*jobs[folder])
                if isinstance(shown, str):  # the other studies still run
                    messages.print(f"Error in {folder.name}:{shown}", style="red", soft_wrap=True)
                    failed = True
                else:
                    show(shown, out / folder.name, messages, again=bool(kept))
    except KeyboardInterrupt:
        messages.print("Stopped. Finished fits are kept: run the same command to go on.")
        raise typer.Exit(130) from None
    raise typer.Exit(int(failed))


def _attempt(folder: Path, seed: int, target: Path, rerun: Rerun, quiet: bool = False) -> Any:
    """Run one study. Return what `show` takes, or the words of its error."""
    messages = Console(quiet=True) if quiet else console(stderr=True)
    try:
        with rerun.watching(folder):
            work = partial(_studies.run, folder, seed)
            shown = carry_out(work, folder.name, target, messages, _STUDY_ROWS)
        rerun.keep(shown)
    except (DataError, OSError) as error:
        return f" {error}"
    except Exception as error:  # a fault in the study's own code: show where
        frames = traceback.extract_tb(error.__traceback__)
        start = next((i for i, f in enumerate(frames) if f.filename.endswith("study.py")), 0)
        lines = [*traceback.format_list(frames[start:]), *traceback.format_exception_only(error)]
        return "\n" + "".join(lines)
    return shown


def _awaited(attempt: Future[Any], name: str, messages: Console) -> Any:
    with progress(name, messages):
        announce("Running in another process")
        try:
            return attempt.result()
        except DataError as error:
            return f" {error}"


@contextmanager
def _collecting_seldom() -> Iterator[None]:
    """The libraries hold half a million objects, and Python's searches of them for garbage took a
    sixth of a run. Most of those come as the libraries load and as the program ends.
    """
    usual = gc.get_threshold()
    gc.set_threshold(50_000, *usual[1:])
    atexit.unregister(_settle)
    atexit.register(_settle)
    try:
        yield
    finally:
        gc.set_threshold(*usual)


def _settle() -> None:
    gc.collect()  # once, so that a file which a study left open is closed
    gc.freeze()


@contextmanager
def progress(name: str, messages: Console) -> Iterator[None]:
    """Show each step that is announced inside the block."""
    status, logged = messages.status(Text(f"Running {name}")), set()

    def step(message: str) -> None:
        if messages.is_terminal:  # where each step replaces the last
            status.update(Text(f"{name}: {message}"))
        elif message not in logged:
            logged.add(message)
            messages.print(f"{name}: {message}")

    with status, listening(step):
        yield


def carry_out(
    work: Callable[[], "Report"],
    name: str,
    target: Path,
    messages: Console,
    rows: int | None = None,
) -> dict[str, Any]:
    """Do an analysis with its progress shown and its fits kept. Return what `show` takes.

    ``rows`` shortens the table to so many rows of numbers.
    """
    with (
        progress(name, messages),
        _collecting_seldom(),
        keeping_fits(target / "fits"),
        warnings.catch_warnings(record=True) as caught,
    ):
        announce("Loading")
        import matplotlib

        matplotlib.use("Agg")
        warnings.simplefilter("always", BayesfishWarning)
        report = work()
        report._add_warnings(caught)
        announce("Writing the report")
        report.write(target)
    # A division by zero in a study's own code is worth a line, but is no doubt about its fish.
    others = [
        w for w in caught if not issubclass(w.category, (BayesfishWarning, *_FOR_PROGRAMMERS))
    ]
    headline = report._headline(_LINES) if rows is None else _first_rows(report, rows)
    cut = rows is not None and len(report._rows) > (headline.iloc[:, 1] != "").sum()
    return {
        "title": report._content.title,
        "answers": report._answers(),
        "table": [list(headline.columns), *headline.to_numpy().tolist()],
        "rest": f"All {len(report._rows):,} rows are in summary.csv." if cut else "",
        "warnings": report.warnings,
        "notes": list(
            dict.fromkeys(f"Note from {Path(w.filename).name}: {w.message}" for w in others)
        ),
    }


def _first_rows(report: "Report", rows: int) -> "pd.DataFrame":
    """The top of the headline table, down to so many rows of numbers."""
    from bayesfish.report import _results

    headline = _results.headline(report._tables(), 4, report._content.level)
    numbers = (headline.iloc[:, 1:] != "").any(axis=1)
    heading = ~numbers & ~headline["result"].str.startswith(" ")
    above = numbers.cumsum() - numbers
    shown = headline[(numbers | heading) & (above < rows)]
    return shown.loc[:, (shown != "").any()]


def show(shown: Mapping[str, Any], target: Path, messages: Console, again: bool = False) -> None:
    """Print a run's answers and warnings; ``again`` if they are those of an earlier run."""
    screen, (headings, *rows) = console(), shown["table"]
    screen.print(f"\n{shown['title']}", style="bold")
    for answer in shown["answers"]:
        screen.print(answer)
    table = plain_table()
    table.add_column(overflow="fold")
    for name in headings[1:]:
        table.add_column(
            Text(name.replace(" interval", "\ninterval")), justify="right", no_wrap=True
        )
    for name, *cells in rows:
        table.add_row(Text(name, "" if name.startswith(" ") else "bold"), *map(Text, cells))
    screen.print()
    screen.print(table)
    if shown["rest"]:
        screen.print(shown["rest"], style="dim")
    screen.print()
    for text in shown["warnings"]:
        messages.print(f"Warning: {text}", style="yellow")
    for text in shown["notes"]:
        messages.print(text, style="dim")
    files = f"{target / 'report.html'}, summary.csv and results.nc"
    kept = f"Nothing has changed, so {files} stand. --fresh works them out again."
    messages.print(f"{kept}\n" if again else f"Wrote {files}\n", soft_wrap=True)
