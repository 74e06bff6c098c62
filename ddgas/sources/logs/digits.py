"""How many decimal digits it takes to write each double of an array."""

from typing import NamedTuple

import numpy as np

from ddgas.model.arrays import Bools, Floats, Ints

SURE = 15  # every decimal this long survives a trip through a double
LONG = SURE + 1  # stands for "16 or 17"

_LOWEST = -323
_TENS = np.array([float(f"1e{power}") for power in range(_LOWEST, 309)])
_EXACT_POWER = 22  # 10^22 is the last power of ten that a double holds exactly


class Digits(NamedTuple):
    """Per value, its significant digits (0 for zero, at most LONG) and floor(log10 |value|)."""

    significant: Ints
    exponent: Ints


def ten_to(power: Ints) -> Floats:
    """The doubles nearest to powers of ten, the same on every processor."""
    return _TENS[np.clip(power - _LOWEST, 0, len(_TENS) - 1)]


def count_digits(values: Floats) -> Digits:
    """The shortest decimal spelling of each finite value.

    >>> count_digits(np.array([2.108999999999999986e01, 1500.0, 0.0, 1 / 3]))[0].tolist()
    [4, 2, 0, 16]
    """
    zero = values == 0
    size = np.where(zero, 1.0, np.abs(values))
    exponent = np.searchsorted(_TENS, size, side="right") - 1 + _LOWEST
    mantissa, rounded = _round(size, SURE - 1 - exponent)
    short: Bools = rounded == size
    # 3 * 0.1 is 0.3 but for its last bit. Past 12 digits, a full double does that by chance.
    short |= (mantissa % 1000 == 0) & (np.abs(rounded - size) <= size * 2.0**-52)
    count = np.full(values.shape, LONG)
    count[short] = np.maximum(SURE - _trailing_zeros(mantissa[short]), 1)
    count[zero] = 0
    return Digits(count, exponent)


def _round(size: Floats, places: Ints) -> tuple[Ints, Floats]:
    """The values times 10^places as integers, and those decimals read back as doubles."""
    extreme = np.abs(places) > _EXACT_POWER
    up, down = ten_to(np.where(extreme, 0, places).clip(0)), ten_to((-places).clip(0))
    with np.errstate(over="ignore"):
        mantissa = np.rint(size * up / down)
        rounded = mantissa / up * down  # one of the two is 1, so this rounds once
    if extreme.any():
        texts = [f"{value:.{SURE - 1}e}" for value in size[extreme].tolist()]
        mantissa[extreme] = [int(text[0] + text[2 : SURE + 1]) for text in texts]
        rounded[extreme] = list(map(float, texts))
    return mantissa.astype(np.int64), rounded


def _trailing_zeros(numbers: Ints) -> Ints:
    zeros = np.zeros_like(numbers)
    for step in (8, 4, 2, 1):
        quotient, remainder = np.divmod(numbers, 10**step)
        numbers = np.where(remainder == 0, quotient, numbers)
        zeros += step * (remainder == 0)
    return zeros
