"""The operations of formulas, and a way to run many alike at once on a few members."""

import operator
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from ddgas.model.arrays import Floats
from ddgas.model.expression import FUNCTIONS

Operation = tuple[int, Callable[..., Any], int, int | None]  # result, function, operands: slots

_HIGHEST_PRODUCT = 1024


def power(base: Any, exponent: Any) -> Any:
    """Whole powers by multiplication, since `pow` rounds differently on different machines."""
    bits = None if isinstance(exponent, np.ndarray) else _bits(exponent)
    if bits is None:
        return np.power(base, exponent)
    result = base
    for bit in bits:
        result = result * result * base if bit == "1" else result * result
    return result if exponent > 0 else 1.0 / result


@lru_cache(maxsize=256)
def _bits(exponent: float) -> str | None:
    """The binary digits of a whole exponent, after the first; None for any other."""
    if not 1 <= abs(exponent) <= _HIGHEST_PRODUCT or exponent % 1:
        return None
    return f"{abs(int(exponent)):b}"[1:]


UNARY = {"-": operator.neg} | {name: getattr(np, name) for name in FUNCTIONS}
BINARY = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": power,
}


class Stacked:
    """Operations that are alike and independent, each set done in one NumPy call.

    For a few members with many states, the time goes into the calls and not into the arithmetic.
    Only + - * / and whole powers are stacked, whose bits do not depend on the arrays' layout.
    """

    def __init__(self, operations: Sequence[Operation], constants: Sequence[Any]) -> None:
        depth = [0] * len(constants)
        alike: dict[tuple[Any, ...], list[tuple[int, ...]]] = {}
        for result, function, first, second in operations:
            operands = (first,) if second is None else (first, second)
            depth[result] = 1 + max(depth[slot] for slot in operands)
            exponent: tuple[Any, ...] = ()
            if function is power:
                operands, exponent = operands[:1], (constants[operands[-1]],)
            alike.setdefault((depth[result], function, exponent), []).append((result, *operands))
        self.steps = [
            (function, exponent, *np.array(slots).T.copy())
            for (_, function, exponent), slots in sorted(alike.items(), key=lambda s: s[0][0])
        ]
        self._constants = constants
        self._tables: dict[int, Floats] = {}

    @staticmethod
    def applies(operations: Sequence[Operation], constants: Sequence[Any]) -> bool:
        """Whether all the operations are of the kinds that may be stacked."""
        exponents = [constants[op[3] or 0] for op in operations if op[1] is power]
        whole = all(isinstance(each, float) and _bits(each) is not None for each in exponents)
        return whole and not any(isinstance(op[1], np.ufunc) for op in operations)

    def run(self, x: Floats, u: Floats) -> Floats:
        """Every slot's value, (slots, members); the first slots are the columns of x and u."""
        if len(x) not in self._tables:
            self._tables[len(x)] = np.array(
                [np.full(len(x), 0.0 if value is None else value) for value in self._constants]
            )
        table, states = self._tables[len(x)].copy(), x.shape[1]
        table[:states], table[states : states + u.shape[1]] = x.T, u.T
        for function, exponent, results, *operands in self.steps:
            table[results] = function(*[table.take(slots, 0) for slots in operands], *exponent)
        return table
