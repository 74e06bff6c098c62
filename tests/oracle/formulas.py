"""Formulas, read by Python's own parser and evaluated on arrays of doubles or of 512-bit numbers.

An array of dtype `object` holds the precise numbers, and everything computed from it is precise.
"""

import math
import re
from functools import cache

import mpmath
import numpy as np

MP = mpmath.mp.clone()
MP.prec = 512

_TOKEN = re.compile(r"((?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)|((?:from\.)?\w+)|(\*\*|[-+*/^()])|\S")
_NAMES = "sin cos tan asin acos atan sinh cosh tanh exp log sqrt abs sign"


def _real(function):
    """An mpmath function on arrays, which is NaN where its value is not real."""

    def one(argument):
        value = function(argument)
        return value if isinstance(value, MP.mpf) else MP.nan

    return np.frompyfunc(one, 1, 1)


_DOUBLE = {name: getattr(np, name) for name in _NAMES.split()} | {"number": np.float64}
_PRECISE = {name: _real(getattr(MP, name.replace("abs", "fabs"))) for name in _NAMES.split()} | {
    "number": cache(lambda value: precise([value]))
}  # mpmath is slow to hand over to an array


def precise(values):
    """The same numbers, in high precision."""
    return np.asarray(np.frompyfunc(MP.mpf, 1, 1)(np.asarray(values)), dtype=object)


def like(template, values):
    """Doubles, in the precision of another array."""
    return precise(values) if template.dtype == object else np.asarray(values, dtype=float)


def zeros(template, *shape):
    """Zeros in the precision of another array."""
    return np.full(shape, MP.zero) if template.dtype == object else np.zeros(shape)


@cache
def _compiled(text):
    def python(match):
        number, name, operator = match.groups()
        if number:
            return f"number({float(number)!r})"
        if name and name in _DOUBLE and text[match.end() :].lstrip().startswith("("):
            return name
        assert name or operator, f"{text} is no formula"
        return f"value[{name!r}]" if name else operator.replace("^", "**")

    return compile(_TOKEN.sub(python, text.strip()), "formula", "eval")


def evaluate(text, values, template):
    """A formula, with `values` for its names, in the precision of `template`."""
    functions = _PRECISE if template.dtype == object else _DOUBLE
    if "pi" in text:
        values = {"pi": functions["number"](math.pi)} | values
    try:
        return eval(_compiled(text), functions, {"value": values})
    except ZeroDivisionError:  # mpmath raises where NumPy gives a value that is not finite
        return MP.nan


def signals(names, array, prefix=""):
    """The last axis of an array, by name."""
    return {prefix + name: array[..., k] for k, name in enumerate(names)}
