"""Why a term cannot be used at an operating point, in words for the user."""

from collections.abc import Iterator

import numpy as np

from ddgas.model.arrays import Floats
from ddgas.model.ball import Ball
from ddgas.model.expression import Expression, operand_start
from ddgas.model.terms.formula import FormulaTerm
from ddgas.model.terms.term import Term

_UNDEFINED = {
    "/": "divides by zero",
    "^": "takes a fractional power of a negative number, or a negative power of zero",
    "sqrt": "takes the root of a negative number",
    "log": "takes the logarithm of a number that is not positive",
    "tan": "has a pole",
    "asin": "needs an argument strictly between -1 and 1",
    "acos": "needs an argument strictly between -1 and 1",
}


def singularity(term: Term, points: Floats) -> tuple[int, str] | None:
    """The first row of `points` (rows, signals) at which a term has no finite slope, and why.

    >>> from ddgas.model.terms import parse_term
    >>> singularity(parse_term("u*sqrt(h)", ["h", "u"]), np.array([[1.0, 0.0], [0.0, 0.0]]))
    (1, 'sqrt(h) has an infinite slope at h = 0')
    """
    smooth = _is_smooth(term, points)
    if smooth.all():
        return None
    row = int(np.argmin(smooth))
    if not isinstance(term, FormulaTerm):
        return row, f"{term.name} has no finite slope there"
    names, point = term.signal_names, points[row, list(term.signals)]
    parts = (FormulaTerm.of(part, names) for part in _parts(term.expression))
    part = next(part for part in parts if part.signals and not _is_smooth(part, point))
    place = ", ".join(f"{names[k]} = {point[k]:.6g}" for k in part.signals)
    return row, f"{part.name} {_fault(part, point)} at {place}"


def _is_smooth(term: Term, points: Floats) -> np.ndarray:
    zero = np.zeros(points.shape)
    value, slopes = term.enclose(Ball(zero), points), term.slopes(zero, points)
    return np.isfinite(value.magnitude()) & np.isfinite(slopes.magnitude()).all(-1)


def _parts(expression: Expression) -> Iterator[Expression]:
    """The formulas within a formula, each after those within it."""
    for end in range(1, len(expression) + 1):
        yield expression[operand_start(expression, end) : end]


def _fault(part: FormulaTerm, point: Floats) -> str:
    operation, zero = str(part.expression[-1][1]), np.zeros(point.shape)
    if operation == "sign":
        return "jumps"
    has_value = np.isfinite(part.enclose(Ball(zero), point).magnitude())
    if has_value or (operation == "sqrt" and np.isfinite(part.evaluate(zero, point))):
        return "has an infinite slope"
    return _UNDEFINED.get(operation, "is undefined or too large for floating point")
