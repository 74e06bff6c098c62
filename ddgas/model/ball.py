"""Midpoint-radius interval arithmetic on arrays (Rump, BIT 39, 1999).

Every result encloses the exact result for all members of its operands, given IEEE 754 doubles
rounded to nearest with gradual underflow, and matrix products that add the plain products in any
order. An exact zero stays an exact zero. Overflow gives an infinite or NaN midpoint or radius,
which no test passes.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from ddgas.model.arrays import Bools, Floats

# A little over the unit roundoff 2^-53; the excess pays for second-order terms and underflow.
_UNIT = 2.0**-53 * 1.01
_FLOOR = 2.0**-480


def round_up(bound: Any, operations: Any = 0) -> Floats:
    """Inflate a sum of non-negative terms past the error of that many operations, plus four."""
    return bound * (1 + (operations + 4) * 2.0**-52)


class Ball:
    """The real arrays within `rad` of `mid`, entry by entry."""

    __slots__ = ("mid", "rad")
    __array_ufunc__ = None  # so that `array * ball` comes here

    def __init__(self, mid: Any, rad: Any = None) -> None:
        self.mid: Floats = np.asarray(mid, dtype=float)
        self.rad: Floats = np.zeros(self.mid.shape) if rad is None else rad

    def rearranged(self, move: Callable[[Floats], Floats]) -> "Ball":
        """Apply a function that only moves, copies or zeroes entries."""
        return Ball(move(self.mid), move(self.rad))

    def __getitem__(self, index: Any) -> "Ball":
        return Ball(self.mid[index], self.rad[index])

    def __setitem__(self, index: Any, value: "Ball") -> None:
        self.mid[index], self.rad[index] = value.mid, value.rad

    @property
    def mT(self) -> "Ball":
        """Each matrix transposed."""
        return Ball(self.mid.mT, self.rad.mT)

    def magnitude(self) -> Floats:
        """An upper bound on the absolute value."""
        return round_up(np.abs(self.mid) + self.rad)

    def is_positive(self) -> Bools:
        """Where every member is above zero."""
        # A product can overflow while its rounding allowance does not.
        return (self.mid > self.rad) & (self.mid < np.inf)

    def may_be_zero(self) -> Bools:
        """Where zero is a member."""
        return (np.abs(self.mid) <= self.rad) & np.isfinite(self.rad)

    def widened(self, by: Any) -> "Ball":
        """The ball with a non-negative amount added to its radius."""
        return Ball(self.mid, round_up(self.rad + by))

    def __neg__(self) -> "Ball":
        return Ball(-self.mid, self.rad)

    def __add__(self, other: Any) -> "Ball":
        other = _ball(other)
        mid = self.mid + other.mid
        return Ball(mid, round_up(self.rad + other.rad + _UNIT * np.abs(mid)))

    def __sub__(self, other: Any) -> "Ball":
        return self + -_ball(other)

    def __rsub__(self, other: Any) -> "Ball":
        return -self + other

    def __mul__(self, other: Any) -> "Ball":
        return _product(np.multiply, self, other, 1)

    def __matmul__(self, other: Any) -> "Ball":
        return _product(np.matmul, self, other, self.mid.shape[-1])

    def __rmatmul__(self, other: Floats) -> "Ball":
        return _product(np.matmul, other, self, other.shape[-1])

    __radd__ = __add__
    __rmul__ = __mul__

    def summed(self, add: Callable[[Floats], Floats], terms: Any) -> "Ball":
        """Apply a function each of whose results is a sum of at most `terms` entries."""
        error = add(self.rad) + terms * _UNIT * _floored(add(np.abs(self.mid)))
        return Ball(add(self.mid), round_up(error, terms))

    def sum(self, axis: int) -> "Ball":
        """The sum along an axis."""
        return self.summed(lambda values: values.sum(axis), self.mid.shape[axis])

    def reciprocal(self) -> "Ball":
        """1 / x where x is positive; NaN elsewhere."""
        least = np.where(self.is_positive(), self.mid - self.rad, np.nan)
        mid = 1 / self.mid
        return Ball(mid, round_up((self.rad / least + _UNIT) * _floored(mid), 4))

    def root(self) -> Floats:
        """An upper bound on the square root of the absolute value."""
        return round_up(np.sqrt(self.magnitude()))


def concatenate(balls: list[Ball], axis: int) -> Ball:
    """Join balls along an axis."""
    return Ball(
        np.concatenate([b.mid for b in balls], axis), np.concatenate([b.rad for b in balls], axis)
    )


def _ball(value: Any) -> Ball:
    return value if isinstance(value, Ball) else Ball(value)


def _floored(size: Floats) -> Floats:
    # With no factor between 0 and the floor, a product's rounding allowance cannot underflow.
    return np.maximum(size, (size > 0) * _FLOOR)


def _product(multiply: Any, a: Any, b: Any, terms: int) -> Ball:
    (a_mid, a_rad, a_size), (b_mid, b_rad, b_size) = _parts(a), _parts(b)
    slack = terms * _UNIT * b_size
    error = multiply(a_size, slack if b_rad is None else slack + b_rad)
    if a_rad is not None:
        error += multiply(a_rad, b_size)
    return Ball(multiply(a_mid, b_mid), round_up(error, terms + 2))


def _parts(value: Any) -> tuple[Floats, Floats | None, Floats]:
    if isinstance(value, Ball):
        return value.mid, value.rad, _floored(np.abs(value.mid) + value.rad)
    return value, None, _floored(np.abs(value))
