"""Splitting work into pieces that do not depend on who runs them."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

# Like the built-in `map` over one iterable: results come back in order.
Mapper = Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]]

_MOST_MEMBERS = 500
_MOST_VALUES = 300_000  # keeps a piece's arrays in the processor's cache


def pieces(members: int, values_each: int) -> Iterator[slice]:
    """Cut `members` into slices, shorter ones when each member needs many values."""
    size = max(1, min(_MOST_MEMBERS, _MOST_VALUES // max(1, values_each)))
    return (slice(start, min(members, start + size)) for start in range(0, members, size))
