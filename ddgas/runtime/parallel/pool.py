"""Worker processes on this machine."""

import _thread
import multiprocessing
import os
import signal
import sys
import threading
import weakref
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from importlib import import_module
from multiprocessing.connection import Connection, wait
from types import SimpleNamespace
from typing import Any

from ddgas.errors import EnvironmentProblem
from ddgas.model.work import Mapper
from ddgas.runtime.parallel import keep_freed_memory
from ddgas.runtime.parallel.slots import Slots
from ddgas.runtime.parallel.window import TASKS_PER_WORKER, in_order

_MOST_ON_WINDOWS = 61  # one process can wait on 63 handles, and the pool needs two
_worker = SimpleNamespace(busy=False, dismissed=False, slots=None)

_DIED = "a worker process died, perhaps for lack of memory. Run again, with fewer --jobs."
_NEVER_STARTED = (
    "the worker processes could not start. Each one imports the main script again, so a script "
    'must be a file, and call ddgas only under `if __name__ == "__main__":`. Add that line, or '
    "pass jobs=1."
)


@contextmanager
def pool_mapper(jobs: int, preload: tuple[str, ...] = ()) -> Iterator[Mapper]:
    """Map over `jobs` processes. Work that is unfinished on leaving the block is abandoned.

    Workers import the `preload` modules while the caller is still busy with its own work.
    """
    if sys.platform == "win32":
        jobs = min(jobs, _MOST_ON_WINDOWS)
    # Forking spares each worker its imports, but is safe only before any thread has started.
    can_fork = sys.platform == "linux" and threading.active_count() == 1
    context = multiprocessing.get_context("fork" if can_fork else "spawn")
    dismissal, dismiss = context.Pipe(duplex=False)
    slots = Slots((TASKS_PER_WORKER + 1) * jobs if can_fork else 0)
    pool = ProcessPoolExecutor(jobs, context, _start, (dismissal, slots, preload))

    def submit(function: Callable[[Any], Any], task: Any) -> Future[Any]:
        slot = slots.reserve()
        future = pool.submit(_run, slot, slots.pack(slot, (function, task)))
        # The pool holds the future while it runs, and its reader until the result is unpacked.
        weakref.finalize(future, slots.release, slot)
        return future

    def result(future: Future[Any]) -> Any:
        return slots.unpack(future.result())

    def mapper(function: Callable[[Any], Any], tasks: Iterable[Any]) -> Iterator[Any]:
        return in_order((submit(function, task) for task in tasks), lambda: jobs, result)

    with dismissal, dismiss:
        greeting = _start_workers(pool)
        try:
            yield mapper
        except BrokenProcessPool as error:
            started = can_fork or greeting.exception() is None
            raise EnvironmentProblem(_DIED if started else _NEVER_STARTED) from error
        finally:
            dismiss.send(None)
            pool.shutdown(cancel_futures=True)


def _start_workers(pool: ProcessPoolExecutor) -> Future[int]:
    """An empty task, which is finished once any worker has got through its start."""
    try:
        return pool.submit(int)
    except RuntimeError:
        if multiprocessing.current_process().name == "MainProcess":
            raise
        # This is itself a new worker, running a script with no guard. Its parent explains that.
        raise SystemExit(1) from None


def _start(dismissal: Connection, slots: Slots, preload: tuple[str, ...]) -> None:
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

    _worker.slots = slots
    keep_freed_memory()
    signal.signal(signal.SIGINT, abandon)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    threading.Thread(target=watch, daemon=True).start()
    for module in preload:
        import_module(module)


def _run(slot: int | None, message: Any) -> Any:
    try:
        _worker.busy = True
        if _worker.dismissed:
            return None
        function, task = _worker.slots.unpack(message)
        return _worker.slots.pack(slot, function(task))
    finally:
        _worker.busy = False
