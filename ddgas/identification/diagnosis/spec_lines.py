"""Lines of a spec, written so that they can replace the key that is there."""

import json
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ddgas.model.digits import rounded_up
from ddgas.model.group import Noise, SubsystemGroup

_PLAIN = re.compile(r"[A-Za-z_][\w^*]*")
_RESERVED = ("true", "false", "null", "yes", "no", "on", "off")


def flow(value: Any) -> str:
    """A value as YAML on one line.

    >>> flow({"x1": ["x2", "sin(x1)"], "max": [1e-05, 2.0]})
    '{x1: [x2, "sin(x1)"], max: [1.0e-05, 2]}'
    """
    if isinstance(value, str):
        is_plain = _PLAIN.fullmatch(value) and value.lower() not in _RESERVED
        return value if is_plain else json.dumps(value, ensure_ascii=False)
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{flow(key)}: {flow(each)}" for key, each in value.items()) + "}"
    if isinstance(value, Sequence | np.ndarray):
        return "[" + ", ".join(map(flow, value)) + "]"
    if value is None or isinstance(value, bool):
        return json.dumps(value)
    # YAML 1.1 readers take 1e-05 for text.
    return re.sub(r"^(-?\d+)e", r"\1.0e", repr(float(value) + 0.0).removesuffix(".0"))


def line(key: str, value: Any) -> str:
    """A key and its value, set off for use in a sentence."""
    return f"`{key}: {flow(value)}`"


def in_words(items: Sequence[str], most: int = 6) -> str:
    """A list for a sentence.

    >>> in_words(["a", "b", "c"]), in_words(["a", "b", "c"], most=2)
    ('a, b and c', 'a, b and 1 more')
    """
    shown = [*items[:most], f"{len(items) - most} more"] if len(items) > most else list(items)
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def bounds(values: Any) -> list[float]:
    """Bounds rounded up to two digits."""
    return [rounded_up(each, 2) for each in values]


def noise_section(group: SubsystemGroup, noise: Noise) -> dict[str, Any]:
    """The value of the spec's `noise` key, over the group's measured states."""
    measured = len(group.measured)
    return {
        key: [row[:measured] for row in value[:measured]] if key == "energy" else value[:measured]
        for key, value in vars(noise).items()
        if value is not None
    }
