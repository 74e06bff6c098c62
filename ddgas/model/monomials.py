"""Monomials as tuples of exponents, one per state."""

import re
from collections.abc import Sequence
from functools import cache, lru_cache
from itertools import combinations_with_replacement

import numpy as np

from ddgas.model.arrays import Floats

Monomial = tuple[int, ...]

_REMEMBERED = 4096  # a network of many like groups spells the same monomials again and again
_FACTOR = re.compile(r"\s*([^\s^*]+)\s*(?:\^\s*([0-9]{1,3})\s*)?")


@cache
def monomials(states: int, lowest: int, highest: int) -> tuple[Monomial, ...]:
    """All monomials with a degree in [lowest, highest], by degree.

    >>> monomials(2, 1, 2)
    ((1, 0), (0, 1), (2, 0), (1, 1), (0, 2))
    """
    return tuple(
        tuple(factors.count(k) for k in range(states))
        for degree in range(lowest, highest + 1)
        for factors in combinations_with_replacement(range(states), degree)
    )


def times(a: Monomial, b: Monomial) -> Monomial:
    """The product of two monomials."""
    return tuple(i + j for i, j in zip(a, b, strict=True))


def shifted(monomial: Monomial, state: int, by: int) -> Monomial:
    """The monomial with one exponent changed by `by`."""
    return tuple(power + by * (k == state) for k, power in enumerate(monomial))


def factors(monomial: Monomial) -> list[int]:
    """The states that multiply to the monomial, with repeats.

    >>> factors((2, 0, 1))
    [0, 0, 2]
    """
    return [k for k, power in enumerate(monomial) for _ in range(power)]


def format_monomial(monomial: Monomial, states: Sequence[str]) -> str:
    """The monomial as specs and certificates spell it.

    >>> format_monomial((2, 1), ["x1", "x2"])
    'x1^2*x2'
    """
    return _format(tuple(monomial), tuple(states))


@lru_cache(_REMEMBERED)
def _format(monomial: Monomial, states: tuple[str, ...]) -> str:
    return "*".join(
        name if power == 1 else f"{name}^{power}"
        for name, power in zip(states, monomial, strict=True)
        if power
    )


def parse_monomial(text: str, states: Sequence[str]) -> Monomial:
    """Read a product of powers of states; anything else raises ValueError.

    >>> parse_monomial("x2 * x1**2", ["x1", "x2"])
    (2, 1)
    """
    return _parse(text, tuple(states))


@lru_cache(_REMEMBERED)
def _parse(text: str, states: tuple[str, ...]) -> Monomial:
    powers = [0] * len(states)
    for factor in text.replace("**", "^").split("*"):
        match = _FACTOR.fullmatch(factor)
        if not match or match[1] not in states:
            raise ValueError(f"{text!r} is not a product of powers of {', '.join(states)}")
        powers[states.index(match[1])] += int(match[2] or 1)
    if not any(powers):
        raise ValueError(f"{text!r} is constant, and the plant must rest at its operating point")
    return tuple(powers)


def evaluate(terms: Sequence[Monomial], x: Floats) -> Floats:
    """The terms at points x of shape (..., states), as an array (..., terms)."""
    signals = np.ascontiguousarray(np.moveaxis(x, -1, 0))  # whole rows are faster than columns
    values = np.ones((len(terms), *x.shape[:-1]))
    for row, term in enumerate(terms):
        for k in factors(term):
            values[row] *= signals[k]
    return np.ascontiguousarray(np.moveaxis(values, 0, -1))
