"""Values that are given per state or per input: one for all, a list, or a map."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from ddgas.model.group import Ranges
from ddgas.model.messages import suggest
from ddgas.sources.spec.mistakes import Key, Mistake

PerName = float | Sequence[float] | Mapping[str, float]
OPEN = (-math.inf, math.inf)


def per_name(
    value: PerName, names: Sequence[str], what: str, key: Key, default: float | None = 0.0
) -> tuple[float, ...]:
    """One number for each name, from a number, a list, or a map that `default` completes."""
    if isinstance(value, Mapping):
        check_names(value, names, what, key, complete=default is None)
        return tuple(value.get(name, default or 0.0) for name in names)
    if not isinstance(value, Sequence):
        return (value,) * len(names)
    if len(value) != len(names):
        raise Mistake(
            key,
            f"found {len(value)} values, but the group has {len(names)} ({', '.join(names)}). "
            f"Give one number, or one for each {what}.",
        )
    return tuple(value)


def check_names(
    given: Iterable[str], names: Sequence[str], what: str, key: Key, complete: bool = False
) -> None:
    """Refuse keys that are not among `names` and, if `complete`, names that have no key."""
    for name in given:
        if name not in names:
            raise Mistake((*key, name), f"the group has no such {what}. {suggest(name, names)}")
    if complete and (missing := [name for name in names if name not in given]):
        raise Mistake(key, f"nothing is given for {', '.join(missing)}. Add each {what}.")


def range_per_name(value: Any, names: Sequence[str], what: str, key: Key) -> Ranges | None:
    """(lowest, highest) for each name, infinite where it is open; None if all are open."""
    if value is None:
        return None
    if isinstance(value, Mapping):
        check_names(value, names, what, key)
        ranges = tuple(_range(value.get(name, OPEN), (*key, name)) for name in names)
    elif not names:
        raise Mistake(key, f"the group has no {what}s. Remove this key.")
    elif not isinstance(value[0], list):
        ranges = (_range(value, key),) * len(names)
    elif len(value) == len(names):
        ranges = tuple(_range(pair, (*key, index)) for index, pair in enumerate(value))
    else:
        raise Mistake(
            key,
            f"found {len(value)} ranges, but the group has {len(names)} ({', '.join(names)}). "
            f"Give one range, or one for each {what}.",
        )
    return ranges if any(pair != OPEN for pair in ranges) else None


def _range(pair: Sequence[float | None], key: Key) -> tuple[float, float]:
    low = -math.inf if pair[0] is None else pair[0]
    high = math.inf if pair[1] is None else pair[1]
    if not low < high:
        raise Mistake(key, f"[{low:g}, {high:g}] is not a range. Write [lowest, highest].")
    return low, high
