"""Mapping over futures in order, with only a few tasks in memory."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future
from typing import Any

TASKS_PER_WORKER = 3  # enough that none waits while the caller is busy with a result


def in_order(
    futures: Iterable[Future[Any]],
    workers: Callable[[], int],
    result: Callable[[Future[Any]], Any] = Future.result,
) -> Iterator[Any]:
    """The results of futures that are started lazily, as they are drawn from `futures`."""
    waiting: deque[Future[Any]] = deque()
    for future in futures:
        waiting.append(future)
        while len(waiting) > TASKS_PER_WORKER * workers():
            yield result(waiting.popleft())
    while waiting:
        yield result(waiting.popleft())
