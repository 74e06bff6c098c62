"""Polynomials whose coefficients are balls, along the last axis, in `monomials` order."""

from collections.abc import Sequence
from functools import cache, reduce
from operator import mul

import numpy as np

from ddgas.model.arrays import Floats, Ints
from ddgas.model.ball import Ball, concatenate
from ddgas.model.monomials import Monomial, factors, monomials, shifted


def enclose_terms(terms: Sequence[Monomial], x: Ball) -> Ball:
    """The terms at points x of shape (..., states), as a ball (..., terms)."""
    padded = concatenate([x, Ball(np.ones((*x.mid.shape[:-1], 1)))], -1)
    return reduce(mul, [padded[..., row] for row in _factor_table(tuple(terms))])


@cache
def _factor_table(terms: tuple[Monomial, ...]) -> Ints:
    """Column c lists the states that multiply to term c, and -1 where it has no more of them."""
    table = np.full((max([1, *map(sum, terms)]), len(terms)), -1)
    for column, term in enumerate(terms):
        table[: sum(term), column] = factors(term)
    return table


def bound_terms(terms: Sequence[Monomial], extent: Floats) -> Floats:
    """Upper bounds on the terms' sizes where |x_k| <= extent_k."""
    return enclose_terms(terms, Ball(extent)).magnitude()


@cache
def quotients(states: int, lowest: int, highest: int) -> Ints:
    """Entry [k, c]: where (monomial c of the next degrees) / x_k is among these; -1 if nowhere."""
    place = {term: index for index, term in enumerate(monomials(states, lowest, highest))}
    products = monomials(states, lowest + 1, highest + 1)
    return np.array([[place.get(shifted(c, k, -1), -1) for c in products] for k in range(states)])


def dot_with_states(vector: Ball, lowest: int, highest: int) -> Ball:
    """sum_k x_k p_k(x), for polynomials p (..., states, terms) of degrees lowest to highest."""
    states = vector.mid.shape[-2]
    index = quotients(states, lowest, highest)
    rows = np.arange(states)[:, None]
    return vector.rearranged(lambda p: np.where(index >= 0, p[..., rows, index], 0.0)).sum(-2)


def substituted(polynomials: Ball, change: Floats, degree: int) -> Ball:
    """p(change @ y) as polynomials in y, for p (members, rows, terms) of degrees 2 to `degree`."""
    states = change.shape[-1]
    if (change == np.eye(states)).all():
        return polynomials
    result = Ball(np.empty_like(polynomials.mid))
    images, start = Ball(change), 0  # row c: monomial c of the current degree, written in y
    for current in range(2, degree + 1):
        index = quotients(states, current - 1, current - 1)
        factor = (index >= 0).argmax(0)
        lower = images[:, index[factor, np.arange(len(factor))]]
        spread = lower[:, :, None, :] * change[:, factor, :, None]
        images = dot_with_states(spread, current - 1, current - 1)
        block = np.s_[..., start : start + len(factor)]
        result[block] = polynomials[block] @ images
        start += len(factor)
    return result
