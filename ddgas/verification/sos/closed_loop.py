"""The closed loop A F(x) + B u(x), for every plant in a box, split by how it is handled."""

from collections.abc import Sequence

import numpy as np

from ddgas.certificate.designs import Form, controller_terms
from ddgas.model.arrays import Bools, Floats
from ddgas.model.ball import Ball
from ddgas.model.group import SubsystemGroup
from ddgas.model.monomials import Monomial, monomials
from ddgas.verification.sos.polynomials import bound_terms


def drift(group: SubsystemGroup, plant: Floats, terms: Sequence[Monomial]) -> Floats:
    """The matrix A of [A B], with its columns laid out by `terms`."""
    spread = np.zeros((*plant.shape[:-1], len(terms)))
    places = [terms.index(term) for term in group.dictionary]
    spread[..., places] = plant[..., : len(places)]
    return spread


def linear_part(group: SubsystemGroup, plant: Floats) -> Floats:
    """The columns of [A B] that multiply the states themselves, then those of the inputs."""
    states = len(group.states)
    linear = drift(group, plant, monomials(states, 1, group.degree))[..., :states]
    return np.concatenate([linear, plant[..., len(group.dictionary) :]], -1)


def nonlinear_parts(
    group: SubsystemGroup, form: Form, box: Ball, gains: Floats
) -> tuple[Ball, Floats]:
    """The closed loop's nonlinear terms: those kept for every x, and the sizes of the rest.

    The first has the monomials of degrees 2 to d; the damping's share of it is left to
    `domination`. The second has all the controller's nonlinear terms.
    """
    states, terms = len(group.states), controller_terms(group, form)
    count = len(monomials(states, 1, group.degree))
    set_aside = form.absent_mask(group) if form.dominated else np.ones_like(group.mask)

    def closed(chosen: Bools, stop: int) -> Ball:
        if not chosen.any():
            return Ball(np.zeros((len(gains), states, stop - states)))
        plant = box.rearranged(lambda entries: np.where(chosen, entries, 0.0))
        loop = plant.rearranged(lambda entries: drift(group, entries, terms)[..., states:stop])
        return loop + plant[..., len(group.dictionary) :] @ gains[..., states:stop]

    return closed(~set_aside, count), closed(set_aside, len(terms)).magnitude()


def sector(sizes: Floats, terms: Sequence[Monomial], extent: Floats) -> Floats:
    """S with sum_c sizes[k, c] |x^c| <= sum_j S[k, j] |x_j| wherever all |x_j| <= extent_j.

    |x^c| <= |x_j| extent^c / extent_j for each factor x_j; this averages over the factors.
    """
    powers = np.array(terms, dtype=float).reshape(len(terms), extent.shape[-1])
    shares = Ball(powers.sum(1, keepdims=True)).reciprocal() * powers
    at_extent = Ball(sizes) * bound_terms(terms, extent)[:, None, :]
    return ((at_extent @ shares) * Ball(extent).reciprocal()[:, None, :]).magnitude()
