"""A piece of work as it travels to a cluster's worker, and its outcome as it travels back.

Both are plain bytes, so the scheduler needs neither ddgas nor NumPy, and a worker compares
its ddgas with the sender's before it unpickles any of ddgas's classes.
"""

import pickle
from collections.abc import Callable
from typing import Any

from ddgas import __version__
from ddgas.errors import DdgasError, EnvironmentProblem
from ddgas.runtime.fingerprint import code_digest

SAME_INSTALL = "Install the same ddgas on every worker, and restart the workers."


class _Call:
    def __init__(self, work: bytes) -> None:
        self.work = work

    def __reduce__(self) -> tuple[Any, ...]:
        return perform, (_release(), self.work)


def pack(function: Callable[[Any], Any], task: Any) -> bytes:
    """Bytes for which `pickle.loads` computes the outcome of function(task)."""
    return pickle.dumps(_Call(pickle.dumps((function, task))))


def perform(release: str, work: bytes) -> bytes:
    """The worker's side. Every release must keep this name and signature."""
    try:
        if release != _release():
            raise EnvironmentProblem(
                f"a worker has ddgas {_release()}, but this is {release}. {SAME_INSTALL}"
            )
        function, task = pickle.loads(work)
        return pickle.dumps((function(task), None))
    except DdgasError as error:  # an answer for the user, not a fault for the worker's log
        return pickle.dumps((None, error))


def unpack(outcome: bytes) -> Any:
    """The function's result, or its error raised again."""
    result, error = pickle.loads(outcome)
    if error is not None:
        raise error
    return result


def _release() -> str:
    return f"{__version__} (code {code_digest()[:12]})"
