"""Polynomials whose coefficients are balls, along the last axis, in `monomials` order."""

from collections.abc import Sequence
from functools import cache, reduce
from operator import mul

import numpy as np

from ddgas.model.arrays import Floats, Ints
from ddgas.model.ball import Ball
from ddgas.model.monomials import Monomial, factors, monomials, shifted


def enclose_terms(terms: Sequence[Monomial], x: Ball) -> Ball:
    """The terms at points x of shape (..., states), as a ball (..., terms)."""
    states = x.rearranged(lambda values: np.ascontiguousarray(np.moveaxis(values, -1, 0)))
    values = Ball(np.empty((len(terms), *x.mid.shape[:-1])))
    for row, term in enumerate(terms):
        values[row] = reduce(mul, [states[k] for k in factors(term)] or [Ball(1.0)])
    return values.rearranged(lambda array: np.moveaxis(array, 0, -1))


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
