"""The elementary functions on intervals, with no use of the platform's mathematical library.

Each reduces its argument, sums a Taylor series by Horner's rule, and widens the result by a
proved bound, in units of u = 2^-53. Only operations that IEEE 754 defines to the last bit are
used: + - * /, sqrt, rounding to a whole number, and scaling by a power of two. Every series is
cut off where the rest is below u / 100. docs/functions.md derives the bounds.
"""

from collections.abc import Sequence
from math import factorial
from typing import Any

import numpy as np

from ddgas.model.arrays import Floats
from ddgas.model.terms.interval import UNIT, Interval

_PI = 3.141592653589793  # within 1.11 u of pi
_LN2 = 0.6931471805599453  # within 0.21 u of log 2

_SINH_SERIES = [1 / factorial(2 * i + 1) for i in range(12)]  # sinh(t) / t, in powers of t^2
_ATANH_SERIES = [1 / (2 * i + 1) for i in range(12)]  # atanh(t) / t, in powers of t^2
_EXP_SERIES = [1 / factorial(i) for i in range(15)]


def sin(x: Interval) -> Interval:
    """sin x."""
    return _sinusoid(x, 0.0)


def cos(x: Interval) -> Interval:
    """cos x = sin(x + pi/2)."""
    return _sinusoid(x, 0.5)


def tan(x: Interval) -> Interval:
    """sin x / cos x, which increases wherever cos x keeps its sign."""
    ends = Interval.exactly(x.ends)
    at_ends = sin(ends) / cos(ends)
    lower, upper = at_ends.lower.reshape(2, -1)[0], at_ends.upper.reshape(2, -1)[1]
    return Interval(np.array([lower, upper])).only(cos(x).excludes_zero() & (lower <= upper))


def atan(x: Interval) -> Interval:
    """atan x."""
    return Interval.within_units(_atan(x.ends), 16)


def asin(x: Interval) -> Interval:
    """asin x = 2 atan(x / (1 + sqrt(1 - x^2))); the argument adds 4.5 u to the error of atan."""
    t = x.ends
    angle = 2 * _atan(t / (1 + np.sqrt((1 - t) * (1 + t))))
    return Interval.within_units(angle, 21).only(abs(x).upper <= 1)


def acos(x: Interval) -> Interval:
    """acos x = 2 atan(sqrt((1 - x) / (1 + x))); the argument adds 2.5 u to the error of atan."""
    t = x.ends[::-1]
    angle = 2 * _atan(np.sqrt((1 - t) / (1 + t)))
    return Interval.within_units(angle, 19).clipped(0.0).only(abs(x).upper <= 1)


def exp(x: Interval) -> Interval:
    """exp x. Beyond 750 in size, it overflows or underflows just as it does at 750."""
    t = x.clipped(-750.0, 750.0).ends
    return Interval.within_units(_exp(t), 7 + 1.5 * np.abs(t)).clipped(0.0)


def sinh(x: Interval) -> Interval:
    """sinh x."""
    t = x.clipped(-750.0, 750.0).ends
    return Interval.within_units(_sinh(t), 12 + 2 * np.abs(t))


def cosh(x: Interval) -> Interval:
    """cosh x = h + 1 / (4 h) with h = exp|x| / 2, which adds 2 u to the error of exp."""
    t = abs(x).clipped(0.0, 750.0).ends
    half = _exp(t, doublings=-1)
    return Interval.within_units(half + 0.25 / half, 9 + 1.5 * t).clipped(1.0)


def tanh(x: Interval) -> Interval:
    """tanh x = s / sqrt(1 + s^2) with s = sinh x. Beyond 20 it changes by less than u / 10."""
    s = _sinh(x.clipped(-20.0, 20.0).ends)
    return Interval.within_units(s / np.sqrt(1 + s * s), 16).clipped(-1.0, 1.0)


def log(x: Interval) -> Interval:
    """log x, for x > 0."""
    return _log(x).only(x.lower > 0)


def sqrt(x: Interval) -> Interval:
    """sqrt x, for x >= 0."""
    return Interval.rounded(np.sqrt(x.ends)).only(x.lower >= 0)


def sign(x: Interval) -> Interval:
    """-1, 0 or 1."""
    return Interval(np.sign(x.ends))


def sign_slope(x: Interval) -> Interval:
    """The derivative of sign x: zero, but undefined at the jump."""
    return Interval(np.zeros(x.ends.shape)).only(x.excludes_zero())


def power(base: Interval, exponent: Interval) -> Interval:
    """exp(exponent * log(base)), for a positive base, or a base of 0 and a positive exponent."""
    defined = (base.lower > 0) | ((base.lower == 0) & (exponent.lower > 0))
    return exp(exponent * _log(base).only(defined))


def whole_power(base: Interval, exponent: int) -> Interval:
    """base^n for a whole n >= 1, whose products make a relative error of less than n u."""
    if exponent % 2:
        return Interval.within_units(repeated_product(base.ends, exponent), exponent)
    return Interval.within_units(repeated_product(abs(base).ends, exponent), exponent).clipped(0.0)


def repeated_product(base: Any, exponent: int) -> Any:
    """base^n for a whole n >= 1 by squaring, since `pow` rounds differently on each machine."""
    result = base
    for bit in f"{exponent:b}"[1:]:
        result = result * result * base if bit == "1" else result * result
    return result


def _horner(coefficients: Sequence[float], z: Floats) -> Floats:
    total = coefficients[-1] * z
    for coefficient in coefficients[-2:0:-1]:
        total += coefficient
        total *= z
    return total + coefficients[0]


def _sinusoid(x: Interval, phase: float) -> Interval:
    """sin(x + phase pi) = (-1)^n sin r at each end, with r = x - k pi and k = n - phase.

    If |r| <= 1.6, the error is below (8 |r| + 5 |k|) u. Between the ends, the function is
    monotonic unless x / pi + phase - 1/2 passes a whole number: a peak if even, a trough if odd.
    """
    turns = x.ends / _PI
    n = np.rint(turns + phase)
    k = n - phase
    r = x.ends - k * _PI
    values = np.where(_is_even(n), r, -r) * _horner(_SINH_SERIES, -r * r)
    error = (8 * UNIT) * np.abs(r) + (5 * UNIT) * np.abs(k)
    ends = Interval.within(np.array([values.min(0), values.max(0)]), error.max(0)).ends

    passed = Interval.within(turns + (phase - 0.5), (4 * UNIT) * (np.abs(turns) + 1))
    first, last = np.ceil(passed.lower), np.floor(passed.upper)
    whole_range = (last > first) | ((np.abs(r) > 1.6) | (np.abs(turns) > 2.0**50)).any(0)
    one, is_peak = last == first, _is_even(first)
    ends[0, whole_range | (one & ~is_peak)] = -1.0
    ends[1, whole_range | (one & is_peak)] = 1.0
    return Interval(ends).clipped(-1.0, 1.0)


def _is_even(whole: Floats) -> Any:
    half = whole * 0.5
    return np.floor(half) == half


def _exp(t: Floats, doublings: int = 0) -> Floats:
    """2^doublings exp t = 2^(k + doublings) exp(t - k log 2), to (7 + 1.5 |t|) u."""
    k = np.rint(t / _LN2)
    shift = np.where(np.isnan(k), 0, k + doublings).astype(np.intc)
    return np.ldexp(_horner(_EXP_SERIES, t - k * _LN2), shift)


def _sinh(t: Floats) -> Floats:
    """The series up to |t| = 1, then h - 1 / (4 h) with h = exp|t| / 2; to (12 + 2 |t|) u."""
    half = _exp(np.abs(t), doublings=-1)
    near_zero = t * _horner(_SINH_SERIES, t * t)
    return np.where(np.abs(t) <= 1, near_zero, np.copysign(half - 0.25 / half, t))


def _atan(t: Floats) -> Floats:
    """Halve the angle three times, at 4 u each, and sum the series for |t| < 0.2; to 16 u."""
    t = np.minimum(np.maximum(t, -(2.0**100)), 2.0**100)
    for _ in range(3):
        t = t / (1 + np.sqrt(1 + t * t))
    return 8 * t * _horner(_ATANH_SERIES, -t * t)


def _log(x: Interval) -> Interval:
    """log(2^e m) = e log 2 + 2 atanh((m - 1) / (m + 1)) with m near 1, to 10 u; log 0 = -inf."""
    m, e = np.frexp(x.ends)
    is_small = m < 0.7071
    m, e = np.where(is_small, 2 * m, m), e - is_small
    t = (m - 1) / (m + 1)
    values = e * _LN2 + 2 * t * _horner(_ATANH_SERIES, t * t)
    values = np.where(x.ends == 0, -np.inf, np.where(x.ends == np.inf, np.inf, values))
    return Interval.within_units(values, 10)
