"""Intervals by their two ends, which may be infinite. docs/functions.md has the proofs.

A `Ball` cannot hold a half-line, and slopes over all states need one: 1 / (1 + x^2) is bounded
only because 1 + x^2 lies in [1, inf). Callers silence NumPy's floating-point warnings.
"""

from typing import Any

import numpy as np

from ddgas.model.arrays import Bools, Floats
from ddgas.model.ball import Ball, round_up

UNIT = 2.0**-53  # the largest relative error of one rounding
_TINY = 2.0**-1022  # far more than all that underflow can lose in one function
_HUGE = float(np.finfo(float).max)
_OUTWARD = np.array([[-1.0], [1.0]])
_LEAST, _MOST = np.array([[-np.inf], [-_HUGE]]), np.array([[_HUGE], [np.inf]])


class Interval:
    """N intervals of real numbers: `ends` (2, N) holds the lower ends and then the upper ones.

    An infinite end means that there is no bound on that side. Both ends are NaN where the value
    may be undefined, and every operation passes that on.
    """

    __slots__ = ("ends",)

    def __init__(self, ends: Floats) -> None:
        self.ends = ends

    @classmethod
    def exactly(cls, values: Any) -> "Interval":
        """One finite number, or N of them."""
        return cls(np.array([values, values], dtype=float).reshape(2, -1))

    @classmethod
    def rounded(cls, ends: Floats) -> "Interval":
        """Ends that were rounded once, without underflow, each moved out past the next double."""
        ends = np.minimum(np.maximum(ends, _LEAST), _MOST)
        return cls(ends + np.abs(ends) * (2 * UNIT * _OUTWARD))

    @classmethod
    def within(cls, ends: Floats, error: Any) -> "Interval":
        """Ends that are each off by at most `error`, and by what underflow has lost."""
        return cls.rounded(ends + (error + _TINY) * _OUTWARD)

    @classmethod
    def within_units(cls, ends: Floats, units: Any) -> "Interval":
        """Ends with a relative error of at most `units` roundings; they may have overflowed."""
        ends = np.minimum(np.maximum(ends, -_HUGE), _HUGE)
        return cls.within(ends, np.abs(ends) * (units * UNIT))

    @classmethod
    def of_ball(cls, mid: Floats, rad: Floats) -> "Interval":
        """The numbers within `rad` (N,) of `mid` (N,)."""
        return cls.rounded(mid + rad * _OUTWARD).only(np.isfinite(mid))

    @property
    def lower(self) -> Floats:
        """The lower ends, (N,)."""
        return self.ends[0]

    @property
    def upper(self) -> Floats:
        """The upper ends, (N,)."""
        return self.ends[1]

    def ball(self) -> Ball:
        """Balls (N,) around the intervals: NaN with an infinite radius where there is none."""
        mid = self.lower / 2 + self.upper / 2
        rad = round_up(np.maximum(self.upper - mid, mid - self.lower))
        finite = np.isfinite(rad)
        return Ball(np.where(finite, mid, np.nan), np.where(finite, rad, np.inf))

    def only(self, defined: Bools) -> "Interval":
        """The same intervals where `defined` (N,), and undefined elsewhere."""
        return Interval(np.where(defined, self.ends, np.nan))

    def clipped(self, least: Any, most: Any = np.inf) -> "Interval":
        """The intervals cut down to a range that the true values are known to lie in."""
        return Interval(np.minimum(np.maximum(self.ends, least), most))

    def excludes_zero(self) -> Bools:
        """Where the value is defined and cannot be zero."""
        return (self.lower > 0) | (self.upper < 0)

    def __neg__(self) -> "Interval":
        return Interval(-self.ends[::-1])

    def __abs__(self) -> "Interval":
        least = np.maximum(np.maximum(self.lower, -self.upper), 0.0)
        return Interval(np.array([least, np.maximum(-self.lower, self.upper)]))

    def __add__(self, other: "Interval") -> "Interval":
        return Interval.rounded(self.ends + other.ends)

    def __sub__(self, other: "Interval") -> "Interval":
        return Interval.rounded(self.ends - other.ends[::-1])

    def __mul__(self, other: "Interval") -> "Interval":
        corners = (self.ends[:, None] * other.ends).reshape(4, -1)
        # fmin and fmax pass over 0 * inf, for which the other corners stand in.
        ends = np.array([np.fmin.reduce(corners), np.fmax.reduce(corners)])
        return Interval.within(ends, 0.0)._nonnegative_if(np.minimum(self.lower, other.lower) >= 0)

    def __truediv__(self, other: "Interval") -> "Interval":
        return self * other.reciprocal()

    def reciprocal(self) -> "Interval":
        """1 / x, which is undefined if x may be zero."""
        inverse = Interval.within(1 / self.ends[::-1], 0.0)
        return inverse._nonnegative_if(self.lower > 0).only(self.excludes_zero())

    def _nonnegative_if(self, known: Bools) -> "Interval":
        # Rounding must not push a lower end below zero, or sqrt(2*abs(x)) would be undefined.
        np.maximum(self.lower, 0.0, out=self.lower, where=known)
        return self
