"""Worker processes on this machine."""

import _thread
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from importlib import import_module
from multiprocessing.connection import Connection, wait
from types import SimpleNamespace
from typing import Any

from ddgas.errors import EnvironmentProblem
from ddgas.model.work import Mapper
from ddgas.parallel import keep_freed_memory
from ddgas.parallel.window import in_order

_worker = SimpleNamespace(busy=False, dismissed=False)


@contextmanager
def pool_mapper(jobs: int, preload: tuple[str, ...] = ()) -> Iterator[Mapper]:
    """Map over `jobs` processes. Work that is unfinished on leaving the block is abandoned.

    Workers import the `preload` modules while the caller is still busy with its own work.
    """
    # Forking spares each worker its imports, but is safe only before any thread has started.
    can_fork = sys.platform == "linux" and threading.active_count() == 1
    context = multiprocessing.get_context("fork" if can_fork else "spawn")
    dismissal, dismiss = context.Pipe(duplex=False)
    pool = ProcessPoolExecutor(jobs, context, initializer=_start, initargs=(dismissal, preload))

    def mapper(function: Callable[[Any], Any], tasks: Iterable[Any]) -> Iterator[Any]:
        return in_order((pool.submit(_run, function, task) for task in tasks), lambda: jobs)

    with dismissal, dismiss:
        try:
            pool.submit(int)  # starts the workers
            yield mapper
        except BrokenProcessPool as error:
            raise EnvironmentProblem(
                "a worker process died, perhaps for lack of memory. Run again, with fewer --jobs."
            ) from error
        finally:
            dismiss.send(None)
            pool.shutdown(cancel_futures=True)


def _start(dismissal: Connection, preload: tuple[str, ...]) -> None:
    """Leave Ctrl-C to the parent, drop the task in hand when it says so, and end when it does."""
    parent = multiprocessing.parent_process()
    assert parent is not None

    def abandon(*_: object) -> None:
        # Only inside a task: a result that is cut off as it is sent would hang the pool.
        if _worker.dismissed and _worker.busy:
            _worker.busy = False
            raise KeyboardInterrupt

    def watch() -> None:
        wait([dismissal, parent.sentinel])
        _worker.dismissed = True
        _thread.interrupt_main()
        parent.join()
        os._exit(1)

    keep_freed_memory()
    signal.signal(signal.SIGINT, abandon)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    threading.Thread(target=watch, daemon=True).start()
    for module in preload:
        import_module(module)


def _run(function: Callable[[Any], Any], task: Any) -> Any:
    try:
        _worker.busy = True
        return None if _worker.dismissed else function(task)
    finally:
        _worker.busy = False
