"""A formula and its partial derivatives as one list of operations, run on floats or intervals."""

import operator
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from ddgas.model.expression import FUNCTIONS, Expression, parse_expression, whole_exponent
from ddgas.model.terms import elementary
from ddgas.model.terms.interval import Interval

Arithmetic = Mapping[str, Callable[..., Any]]

_OPERATORS: Arithmetic = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "negative": operator.neg,
    "abs": operator.abs,
}
FLOATS: Arithmetic = {
    **{name: getattr(np, name) for name in FUNCTIONS},
    **_OPERATORS,
    "number": np.float64,
    "^": np.power,
    "whole_power": elementary.repeated_product,
    "sign_slope": lambda x: 0.0 * x,
}
INTERVALS: Arithmetic = {
    **{name: getattr(elementary, name) for name in FUNCTIONS if name != "abs"},
    **_OPERATORS,
    "number": Interval.exactly,
    "^": elementary.power,
    "whole_power": elementary.whole_power,
    "sign_slope": elementary.sign_slope,
}

# The derivative of f = operation(a, b) with respect to a, and then to b.
_DERIVATIVES = {
    "+": ("1", "1"),
    "-": ("1", "-1"),
    "*": ("b", "a"),
    "/": ("1/b", "-a/b^2"),
    "^": ("b*a^(b - 1)", "f*log(a)"),
    "negative": ("-1",),
    "sin": ("cos(a)",),
    "cos": ("-sin(a)",),
    "tan": ("1 + f^2",),
    "asin": ("1/sqrt(1 - a^2)",),
    "acos": ("-1/sqrt(1 - a^2)",),
    "atan": ("1/(1 + a^2)",),
    "sinh": ("cosh(a)",),
    "cosh": ("sinh(a)",),
    "tanh": ("1 - f^2",),
    "exp": ("f",),
    "log": ("1/a",),
    "sqrt": ("0.5/f",),
    "abs": ("sign(a)",),
}


class Program:
    """Operations in order, each on the results of earlier ones. None is listed twice.

    Step `value` gives the formula, and the steps `partials` give its derivatives with respect to
    the `signals`, which are the names that it uses.
    """

    def __init__(self, expression: Expression, signals: Sequence[str]) -> None:
        self._steps: list[tuple[str, tuple[int, ...], tuple[float, ...]]] = []
        self._positions: dict[Any, int] = {}
        leaves = {name: self._add("signal", (), (k,)) for k, name in enumerate(signals)}
        self.value = self._compile(expression, leaves)
        self._value_steps = len(self._steps)
        self._one = self._number(1.0)
        self.partials = [self._differentiate(leaf) for leaf in leaves.values()]

    def evaluate(self, arithmetic: Arithmetic, signals: Sequence[Any]) -> Any:
        """The formula's value."""
        return self._run(arithmetic, signals, self._value_steps)[self.value]

    def differentiate(
        self, arithmetic: Arithmetic, signals: Sequence[Any]
    ) -> tuple[Any, list[Any]]:
        """The formula's value, and its derivative with respect to each signal."""
        results = self._run(arithmetic, signals, len(self._steps))
        return results[self.value], [results[step] for step in self.partials]

    def _run(self, arithmetic: Arithmetic, signals: Sequence[Any], steps: int) -> list[Any]:
        results = list(signals)
        for name, operands, constants in self._steps[len(signals) : steps]:
            results.append(arithmetic[name](*[results[k] for k in operands], *constants))
        return results

    def _add(self, name: str, operands: tuple[int, ...], constants: tuple[float, ...] = ()) -> int:
        if name == "*" and operands[0] == operands[1]:  # an interval's square is never negative
            return self._whole_power(operands[0], 2)
        step = (name, operands, constants)
        if step not in self._positions:
            self._positions[step] = len(self._steps)
            self._steps.append(step)
        return self._positions[step]

    def _number(self, value: float) -> int:
        return self._add("number", (), (value,))

    def _whole_power(self, base: int, exponent: int) -> int:
        if exponent < 0:
            return self._add("/", (self._number(1.0), self._whole_power(base, -exponent)))
        return base if exponent == 1 else self._add("whole_power", (base,), (exponent,))

    def _compile(self, expression: Expression, leaves: Mapping[str, int]) -> int:
        stack: list[int] = []
        for position, (kind, item) in enumerate(expression):
            if kind == "number":
                stack.append(self._number(float(item)))
            elif kind == "name":
                stack.append(leaves[str(item)])
            elif kind == "unary":
                stack.append(self._add("negative" if item == "-" else str(item), (stack.pop(),)))
            else:
                second, first = stack.pop(), stack.pop()
                if item == "^" and (exponent := whole_exponent(expression, position)):
                    stack.append(self._whole_power(first, exponent))
                else:
                    stack.append(self._add(str(item), (first, second)))
        return stack.pop()

    def _differentiate(self, signal: int) -> int:
        """The chain rule, forwards. Steps that do not depend on the signal get no derivative."""
        derivatives = {signal: self._one}
        for step, (_, operands, _) in enumerate(self._steps[: self._value_steps]):
            parts = [
                self._times(self._local_derivative(step, which), derivatives[operand])
                for which, operand in enumerate(operands)
                if operand in derivatives
            ]
            if parts:
                derivatives[step] = parts[0] if len(parts) == 1 else self._add("+", tuple(parts))
        return derivatives[self.value]

    def _local_derivative(self, step: int, which: int) -> int:
        name, operands, constants = self._steps[step]
        if name == "sign":
            return self._add("sign_slope", operands)
        if name == "whole_power":
            rule = f"{constants[0]}*a^{constants[0] - 1}"
        else:
            rule = _DERIVATIVES[name][which]
        leaves = {"f": step, **dict(zip("ab", operands, strict=False))}
        return self._compile(parse_expression(rule, leaves), leaves)

    def _times(self, first: int, second: int) -> int:
        if self._one in (first, second):
            return second if first == self._one else first
        return self._add("*", (first, second))
