"""Advice on a spec's keys, reworded for a caller who passed arrays and keywords."""

import json
import re
from collections.abc import Callable
from typing import Any

import yaml

from ddgas.api.arguments import Arguments, Result, rewording_errors

_PLACES = r" at the top (of the spec|level)| (under|in) `data`|(?<=give) `network`"


def as_keyword(line: str) -> str:
    """A spec's line as an argument; anything else is returned as it is.

    >>> print(*map(as_keyword, ["offset: unknown", "monomials: {degree: 2}", "noise: {state: 1}"]))
    offset="unknown" monomials=2 noise={"state": 1}
    """
    try:
        parsed = yaml.safe_load(line)
    except yaml.YAMLError:
        return line
    if not isinstance(parsed, dict):
        return line
    if line.startswith("{"):
        return _literal(parsed)
    key, value = next(iter(parsed.items()))
    if key == "shape":
        return "shape=(rows, columns)"
    if key == "monomials" and isinstance(value, dict):
        value = value["degree"]
    return f"{key}={_literal(value)}"


def _literal(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_literal(k)}: {_literal(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_literal, value)) + "]"
    return json.dumps(value, ensure_ascii=False) if isinstance(value, str) else repr(value)


def in_keywords(message: str) -> str:
    """A message with keyword arguments where it quotes lines of a spec.

    >>> in_keywords("Set `time: discrete` at the top of the spec.")
    'Set `time="discrete"`.'
    """
    lines = r"`(\{?[a-z_]+: [^`]*)`"
    return re.sub(lines, lambda line: f"`{as_keyword(line[1])}`", re.sub(_PLACES, "", message))


def naming_keywords(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Make the errors of a function that takes no spec advise on its keywords."""
    return rewording_errors(function, in_keywords)
