"""Parsed dynamics, compiled to a list of elementwise NumPy operations."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ddgas.model.arrays import Floats, Ints
from ddgas.model.expression import Expression
from ddgas.simulation.experiments.draws import Parameters
from ddgas.simulation.experiments.operations import BINARY, UNARY, Operation, Stacked, power

_FEW_MEMBERS = 128
_WORTH_STACKING = 5  # operations per stacked step


@dataclass(frozen=True, eq=False)
class Formulas:
    """f(x, u) as operations on numbered slots, the first of which hold the columns of x and u.

    A constant is a number, or an array with a value for each row of x.
    """

    sizes: tuple[int, int]  # of x and of u
    constants: tuple[Any, ...]  # one per slot; None if it is known only when called
    operations: tuple[Operation, ...]
    results: tuple[tuple[int, int], ...]  # each a column of f, and its slot

    @classmethod
    def compile(
        cls,
        expressions: Mapping[int, Expression],
        names: tuple[Sequence[str], Sequence[str]],
        parameters: Parameters,
    ) -> "Formulas":
        """Some columns of f, in the `names` of x and u. What is constant is computed once."""
        compiler = _Compiler([*names[0], *names[1]], parameters)
        with np.errstate(all="ignore"):
            results = tuple((column, compiler.add(each)) for column, each in expressions.items())
        sizes = len(names[0]), len(names[1])
        return cls(sizes, tuple(compiler.slots), tuple(compiler.operations), results)

    def __call__(self, x: Floats, u: Floats, out: Floats) -> None:
        """Add f to `out`; each array has a row per member, and may have spare columns."""
        states, inputs = self.sizes
        if len(x) <= _FEW_MEMBERS and self._stacked is not None:
            stacked, columns, results = self._stacked
            out.T[columns] += stacked.run(x[:, :states], u[:, :inputs]).take(results, 0)
            return
        slots = list(self.constants)
        slots[: states + inputs] = [*x.T[:states], *u.T[:inputs]]
        for slot, function, first, second in self.operations:
            if second is None:
                slots[slot] = function(slots[first])
            else:
                slots[slot] = function(slots[first], slots[second])
        for column, slot in self.results:
            out[:, column] += slots[slot]

    @property
    def form(self) -> Hashable:
        """What formulas must share to be `joined`: all but their constants.

        Exponents are part of it, since they decide how a power is computed, and so its last bit.
        """
        if any(isinstance(exponent, np.ndarray) for exponent in self._exponents):
            return self
        return self.sizes, self.operations, self.results, self._exponents

    @cached_property
    def _exponents(self) -> tuple[Any, ...]:
        return tuple(self.constants[op[3] or 0] for op in self.operations if op[1] is power)

    @cached_property
    def _stacked(self) -> tuple[Stacked, Ints, Ints] | None:
        """The operations stacked, and the `results` as two arrays, where that saves time."""
        if not Stacked.applies(self.operations, self.constants):
            return None
        stacked, (columns, slots) = (
            Stacked(self.operations, self.constants),
            np.array(self.results).T,
        )
        worthwhile = len(self.operations) > _WORTH_STACKING * len(stacked.steps)
        return (stacked, columns, slots) if worthwhile else None

    def take(self, rows: Ints) -> "Formulas":
        """The formulas of some rows, which may repeat."""
        chosen = (
            value[rows] if isinstance(value, np.ndarray) else value for value in self.constants
        )
        return replace(self, constants=tuple(chosen))

    @staticmethod
    def joined(alike: Sequence["Formulas"], counts: Sequence[int]) -> "Formulas":
        """Formulas of one form, with so many rows each, as one that has all their rows."""
        constants = []
        for values in zip(*(each.constants for each in alike), strict=True):
            if any(isinstance(value, np.ndarray) for value in values):
                constants.append(np.concatenate(list(map(np.broadcast_to, values, counts))))
            elif len(set(values)) == 1:
                constants.append(values[0])
            else:
                constants.append(np.repeat(values, counts))
        return replace(alike[0], constants=tuple(constants))


class _Compiler:
    def __init__(self, signals: Sequence[str], parameters: Parameters) -> None:
        self.signals = {name: slot for slot, name in enumerate(signals)}
        self.parameters = parameters
        self.slots: list[Any] = [None] * len(signals)
        self.operations: list[Operation] = []

    def add(self, expression: Expression) -> int:
        """Compile one more formula, and return the slot of its value."""
        stack: list[int] = []
        for kind, item in expression:
            if kind == "number":
                stack.append(self._new(np.float64(item)))
            elif kind == "name" and item in self.signals:
                stack.append(self.signals[str(item)])
            elif kind == "name":
                stack.append(self._new(np.asarray(self.parameters[str(item)], dtype=float)[()]))
            elif kind == "unary":
                stack.append(self._apply(UNARY[str(item)], stack.pop()))
            else:
                second = stack.pop()
                stack.append(self._apply(BINARY[str(item)], stack.pop(), second))
        return stack.pop()

    def _apply(self, function: Callable[..., Any], first: int, second: int | None = None) -> int:
        operands = [first] if second is None else [first, second]
        known = [self.slots[slot] for slot in operands if self.slots[slot] is not None]
        if len(known) < len(operands):
            self.operations.append((len(self.slots), function, first, second))
            return self._new(None)
        # Constant operands are the newest slots. Reusing them gives -2*x and 2*x the same form.
        del self.slots[first:]
        return self._new(function(*known))

    def _new(self, value: Any) -> int:
        self.slots.append(value)
        return len(self.slots) - 1
