"""Refusing JSON that repeats a key: a person and a parser may then read different values."""

import json
import re
from typing import Any

_NUMBERS = re.compile(rb"\[[-+0-9.eE,\s]*+\]")


def require_distinct_keys(text: bytes) -> None:
    """Raise ValueError if an object in valid JSON repeats a key.

    >>> require_distinct_keys(b'{"a": [1, 2], "b": {"c": 1, "c": 2}}')
    Traceback (most recent call last):
    ValueError: the key 'c' is given twice
    """
    # Nearly all of a certificate is lists of numbers, which need no second reading.
    json.loads(
        _NUMBERS.sub(b"0", text), object_pairs_hook=_distinct, parse_float=len, parse_int=len
    )


def _distinct(pairs: list[tuple[str, Any]]) -> None:
    if len(dict(pairs)) < len(pairs):
        keys = [key for key, _ in pairs]
        last = {key: position for position, key in enumerate(keys)}
        repeated = next(key for position, key in enumerate(keys) if last[key] != position)
        raise ValueError(f"the key {repeated[:60]!r} is given twice")
