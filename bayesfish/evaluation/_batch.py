"""Many tasks, on any executor. One that fails loses no other, and finished ones are kept."""

import json
import os
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Executor, as_completed
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bayesfish._errors import DataError, listing
from bayesfish._files import replacing
from bayesfish._progress import announce, listening


@dataclass(frozen=True)
class Task:
    """A function's arguments, and a digest of all that its result depends on."""

    arguments: tuple[Any, ...]
    key: str


@dataclass(frozen=True)
class Keeper:
    """How results go to files and come back. ``read`` raises if a file is damaged.

    If it is ``lean``, ``read`` gives less than was written, and only that stays in memory.
    """

    suffix: str
    write: Callable[[Any, Path], None]
    read: Callable[[Path], Any]
    lean: bool = False


def _write_json(result: Any, path: Path) -> None:
    with replacing(path) as temporary:
        temporary.write_text(json.dumps(result), encoding="utf-8")


PLAIN = Keeper(".json", _write_json, lambda path: json.loads(path.read_text("utf-8")))


def run(
    title: str,
    function: Callable[..., Any],
    tasks: Mapping[Any, Task],
    executor: Executor | None,
    folder: str | os.PathLike[str] | None,
    keeper: Keeper = PLAIN,
    fresh: bool = False,
) -> tuple[dict[Any, Any], dict[Any, str]]:
    """The results, and the reasons of the tasks that failed; both in the order of ``tasks``.

    Only this process touches ``folder``, so workers need not share a disk with it. If ``fresh``,
    what it keeps of these tasks is dropped first.
    """
    if hasattr(executor, "get_executor"):  # a Dask client
        executor = executor.get_executor()  # type: ignore[union-attr]
    if executor is not None and not hasattr(executor, "submit"):
        raise DataError(f"`executor` must be a concurrent.futures executor; got {executor!r}.")
    results, failures, paths = {}, {}, {}
    if folder is not None:
        if Path(folder).is_file():
            raise DataError(f"`folder` is {folder}, which is a file. Name a folder.")
        Path(folder).mkdir(parents=True, exist_ok=True)
        paths = {n: Path(folder, task.key[:24] + keeper.suffix) for n, task in tasks.items()}
    for name, path in paths.items():
        if fresh:
            path.unlink(missing_ok=True)
        try:
            results[name] = keeper.read(path)
        except (OSError, ValueError):
            continue  # not done yet, or damaged
    waiting = {name: task for name, task in tasks.items() if name not in results}
    if results:
        announce(f"{title}: {len(results)} of {len(tasks)} are as an earlier run left them")
    for name, (result, failure) in _finishing(function, waiting, executor):
        if failure:
            failures[name] = failure
        else:
            results[name] = result
            if paths:
                keeper.write(result, paths[name])
                results[name] = keeper.read(paths[name]) if keeper.lean else result
        done = len(results) + len(failures)
        tenth = done * 10 // len(tasks) > (done - 1) * 10 // len(tasks)
        announce(f"{title}: {done} of {len(tasks)}", slow=tenth)
    return (
        {name: results[name] for name in tasks if name in results},
        {name: failures[name] for name in tasks if name in failures},
    )


def _finishing(
    function: Callable[..., Any], tasks: Mapping[Any, Task], executor: Executor | None
) -> Iterator[tuple[Any, tuple[Any, str]]]:
    if executor is None:
        for name, task in tasks.items():
            yield name, _guarded(function, task.arguments)
        return
    futures = {executor.submit(_guarded, function, task.arguments): n for n, task in tasks.items()}
    try:
        for future in as_completed(futures):
            lost = future.exception()  # as when a worker dies
            if isinstance(lost, KeyboardInterrupt):
                raise lost
            yield futures.pop(future), (None, reason(lost)) if lost else future.result()
    finally:
        for future in futures:
            future.cancel()


def _guarded(function: Callable[..., Any], arguments: tuple[Any, ...]) -> tuple[Any, str]:
    try:
        with listening(lambda _: None):
            return function(*arguments), ""
    except Exception as error:
        return None, reason(error)


def reason(error: BaseException) -> str:
    """Why a task failed, in a line."""
    return str(error) if isinstance(error, DataError) else f"{type(error).__name__}: {error}"


def failure_doubts(failures: Mapping[Any, str], total: int, things: str) -> list[str]:
    """A sentence on the tasks that failed, if any did."""
    if not failures:
        return []
    return [
        f"{len(failures):,} of {total:,} {things} failed and are left out ({listing(failures)}). "
        f"The first said: {next(iter(failures.values()))}"
    ]
