"""The processes of ``--workers``. Nothing heavy is imported here, so each can set its threads."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from typing import Any

from bayesfish._errors import DataError


def follow_parent() -> None:
    """Leave Ctrl+C to the process that started this one, and end when that does."""

    def wait() -> None:
        if (parent := multiprocessing.parent_process()) is not None:
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=wait, daemon=True).start()


def _begin(threads: int) -> None:
    follow_parent()
    for name in ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS"):
        os.environ.setdefault(name, str(threads))


class Workers(ThreadPoolExecutor):
    """Threads that each mind one process. In a shared pool, one death would end every task."""

    def __init__(self, count: int, others: int = 0) -> None:
        super().__init__(count)
        self._share = max(1, (os.cpu_count() or 1) // (count + others))  # of the cores
        self._pools: dict[int, ProcessPoolExecutor] = {}
        self._closing = False

    def submit(self, function: Callable[..., Any], /, *arguments: Any, **options: Any) -> Any:
        """Run a task in a process, and once more in a new one if that dies."""
        return super().submit(self._in_process, function, *arguments, **options)

    def _in_process(self, function: Callable[..., Any], /, *arguments: Any, **options: Any) -> Any:
        own, spawn = threading.get_ident(), multiprocessing.get_context("spawn")
        for _ in range(2):
            if self._closing:
                break
            if own not in self._pools:
                self._pools[own] = ProcessPoolExecutor(1, spawn, _begin, (self._share,))
            try:
                return self._pools[own].submit(function, *arguments, **options).result()
            except BrokenProcessPool:
                self._pools.pop(own).shutdown()
        raise DataError("Its process ended early twice, perhaps for lack of memory.")

    def __exit__(self, *_: Any) -> None:
        self._closing = True
        for process in multiprocessing.active_children() if self._pools else ():
            process.kill()  # or Ctrl+C would wait for their work
        self.shutdown(cancel_futures=True)
        for pool in self._pools.values():
            pool.shutdown()
