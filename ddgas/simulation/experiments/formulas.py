"""Parsed dynamics, compiled to a list of elementwise NumPy operations."""

import operator
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ddgas.model.arrays import Floats
from ddgas.model.expression import FUNCTIONS, Expression
from ddgas.model.group import SubsystemGroup
from ddgas.simulation.experiments.draws import Parameters

_HIGHEST_PRODUCT = 1024


def _power(base: Any, exponent: Any) -> Any:
    """Whole powers by multiplication, since `pow` rounds differently on different machines."""
    if np.ndim(exponent) or not 1 <= abs(exponent) <= _HIGHEST_PRODUCT or exponent % 1:
        return np.power(base, exponent)
    result = base
    for bit in f"{abs(int(exponent)):b}"[1:]:
        result = result * result * base if bit == "1" else result * result
    return result if exponent > 0 else 1.0 / result


_UNARY = {"-": operator.neg} | {name: getattr(np, name) for name in FUNCTIONS}
_BINARY = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": _power,
}


class Formulas:
    """A group's uncoupled dynamics. What depends on parameters alone is computed once."""

    def __init__(
        self, dynamics: Sequence[Expression], group: SubsystemGroup, parameters: Parameters
    ):
        self._sizes = len(group.states), len(group.inputs)
        self._signals = {name: slot for slot, name in enumerate(group.states + group.inputs)}
        self._slots: list[Any] = [None] * len(self._signals)  # None: known only when called
        self._program: list[tuple[int, Callable[..., Any], int, int | None]] = []
        with np.errstate(all="ignore"):
            self._results = [self._compile(expression, parameters) for expression in dynamics]

    def __call__(self, x: Floats, u: Floats, out: Floats) -> None:
        """Add x' to `out`; each array has a row per member, and may have spare columns."""
        slots = self._slots.copy()
        states, inputs = self._sizes
        slots[: states + inputs] = [*x.T[:states], *u.T[:inputs]]
        for slot, function, first, second in self._program:
            if second is None:
                slots[slot] = function(slots[first])
            else:
                slots[slot] = function(slots[first], slots[second])
        for column, slot in zip(out.T, self._results, strict=False):
            column += slots[slot]

    def _compile(self, expression: Expression, parameters: Parameters) -> int:
        stack: list[int] = []
        for kind, item in expression:
            if kind == "number":
                slot = self._new(np.float64(item))
            elif kind == "name" and item in self._signals:
                slot = self._signals[str(item)]
            elif kind == "name":
                slot = self._new(np.asarray(parameters[str(item)], dtype=float)[()])
            elif kind == "unary":
                slot = self._apply(_UNARY[str(item)], stack.pop())
            else:
                second = stack.pop()
                slot = self._apply(_BINARY[str(item)], stack.pop(), second)
            stack.append(slot)
        return stack.pop()

    def _apply(self, function: Callable[..., Any], first: int, second: int | None = None) -> int:
        known = [self._slots[slot] for slot in (first, second) if slot is not None]
        if all(value is not None for value in known):
            return self._new(function(*known))
        self._program.append((len(self._slots), function, first, second))
        return self._new(None)

    def _new(self, value: Any) -> int:
        self._slots.append(value)
        return len(self._slots) - 1
