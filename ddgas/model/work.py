"""Splitting work into pieces that do not depend on who runs them."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import copy_context
from typing import Any, TypeVar

# Like the built-in `map` over one iterable: results come back in order.
Mapper = Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]]
Result = TypeVar("Result")

_MOST_MEMBERS = 500
_MOST_VALUES = 300_000  # keeps a piece's arrays in the processor's cache


def pieces(members: int, values_each: int) -> Iterator[slice]:
    """Cut `members` into slices, shorter ones when each member needs many values."""
    size = max(1, min(_MOST_MEMBERS, _MOST_VALUES // max(1, values_each)))
    return (slice(start, min(members, start + size)) for start in range(0, members, size))


@contextmanager
def meanwhile(mapper: Mapper, work: Callable[[], Result]) -> Iterator[Callable[[], Result]]:
    """Yield a function that gives the result of `work`, or raises what it raised.

    This is for steps on the whole network, which cost more to send to a worker than to do.
    With a parallel mapper they run on a thread during the block; otherwise when they are asked for.
    """
    if mapper is map:
        yield work
        return
    with ThreadPoolExecutor(1) as thread:
        yield thread.submit(copy_context().run, work).result  # the context holds np.errstate
