"""A process for the baselines: one thread, imports paid once, and a time cap that holds.

A solver inside a long factorisation answers no timer, so the cap is kept by killing it.
"""

import multiprocessing
import os
import signal
import threading
from multiprocessing.connection import Connection
from pkgutil import resolve_name
from typing import Any

from ddgas.cli.benchmark.commands import ONE_THREAD
from ddgas.errors import DdgasError, EnvironmentProblem


class Child:
    """Calls functions by name, so that the caller need not import them."""

    def __init__(self) -> None:
        context = multiprocessing.get_context("spawn")
        self._pipe, theirs = context.Pipe()
        self._process = context.Process(target=_serve, args=(theirs,), daemon=True)
        with theirs:
            self._process.start()

    def call(self, function: str, *arguments: object, cap: float | None = None) -> Any:
        """The result of "module:function". Past the cap: TimeoutError, and the child is gone."""
        try:
            self._pipe.send((function, arguments))
            answer = self._pipe.recv() if self._pipe.poll(cap) else None
        except (EOFError, OSError) as error:
            raise EnvironmentProblem(
                f"the process that ran {function} died, perhaps for lack of memory."
            ) from error
        if answer is None:
            self.close()
            raise TimeoutError(function)
        result, failure = answer
        if failure is not None:
            raise failure
        return result

    def close(self) -> None:
        """End the child, whatever it is doing."""
        self._process.kill()
        self._process.join()
        self._pipe.close()


def _serve(pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.environ.update(ONE_THREAD)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    while True:
        try:
            function, arguments = pipe.recv()
        except EOFError:
            return
        try:
            pipe.send((resolve_name(function)(*arguments), None))
        except DdgasError as error:
            pipe.send((None, error))


def _end_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    os._exit(1)
