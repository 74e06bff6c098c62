"""The sum-of-squares part of the local inequality."""

from functools import cache

import numpy as np

from ddgas.model.arrays import Bools, Floats
from ddgas.model.ball import Ball
from ddgas.model.monomials import Monomial, monomials, times


@cache
def gram_entries(states: int, basis: tuple[Monomial, ...]) -> dict[Monomial, list[tuple[int, int]]]:
    """For each monomial above degree 2, the Gram entries that yield it, diagonal first."""
    full = monomials(states, 1, 1) + basis
    pairs = [(i, j) for i in range(len(full)) for j in range(len(full)) if max(i, j) >= states]
    entries: dict[Monomial, list[tuple[int, int]]] = {}
    for i, j in sorted(pairs, key=lambda pair: pair[0] != pair[1]):
        entries.setdefault(times(full[i], full[j]), []).append((i, j))
    return entries


def gram_matrix(
    quadratic: Ball, higher: Ball, degree: int, basis: tuple[Monomial, ...], proposal: Floats
) -> tuple[Ball, Bools]:
    """G with b(y)' G b(y) = y' quadratic y + higher(y), for b = (y, basis); and where it exists.

    `higher` has the terms of degrees 3 to degree + 1. For each monomial, one entry of the
    proposal is replaced by whatever makes the coefficient match.
    """
    states = quadratic.mid.shape[-1]
    gram = Ball(proposal.copy())
    gram[:, :states, :states] = quadratic
    column = {term: c for c, term in enumerate(monomials(states, 3, degree + 1))}
    for term, (first, *others) in gram_entries(states, basis).items():
        wanted = higher[:, column.pop(term)] if term in column else Ball(np.zeros(len(proposal)))
        for i, j in others:
            wanted = wanted - proposal[:, i, j]
        gram[:, first[0], first[1]] = wanted
    return gram, (higher.magnitude()[:, list(column.values())] == 0).all(1)
