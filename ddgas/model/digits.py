"""Shortening numbers in a known direction."""

from decimal import ROUND_CEILING, ROUND_FLOOR, Context


def rounded_down(value: float, digits: int) -> float:
    """The value cut to that many significant digits, never above it.

    >>> rounded_down(0.99999, 3), rounded_down(0.3, 3)
    (0.999, 0.3)
    """
    return float(Context(digits, ROUND_FLOOR).create_decimal(repr(float(value))))


def rounded_up(value: float, digits: int) -> float:
    """The value cut to that many significant digits, never below it."""
    return float(Context(digits, ROUND_CEILING).create_decimal(repr(float(value))))
