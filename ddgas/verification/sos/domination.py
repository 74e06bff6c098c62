"""The nonlinear part of V' in coordinates y = (I + L) x, and the damping that dominates it.

The actuated entries s of y vanish exactly where the inputs cannot change V'. Terms of V' with
a factor from s are dominated here; the others go to the Gram matrix.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from ddgas.certificate.designs import Form
from ddgas.model.arrays import Bools, Floats, diagonal
from ddgas.model.ball import Ball
from ddgas.model.group import SubsystemGroup
from ddgas.model.monomials import monomials
from ddgas.verification.matrices import exact_product, inverse_bound, is_positive_definite
from ddgas.verification.sos.polynomials import (
    bound_terms,
    dot_with_states,
    enclose_terms,
    substituted,
)


@dataclass(frozen=True, eq=False)
class Coordinates:
    """y = forward @ x and x = backward @ y, with x'Px = y' metric y."""

    forward: Floats
    backward: Floats
    metric: Floats
    valid: Bools  # all this holds exactly, and the metric does not mix s with the rest


def coordinates(form: Form, P: Floats, surface: Floats) -> Coordinates:
    """The coordinates that L = `surface` defines; L maps unactuated states to actuated ones."""
    identity = np.eye(P.shape[-1])
    actuated = np.isin(np.arange(len(identity)), form.actuated)
    across = actuated[:, None] & ~actuated
    forward, backward = identity + surface, identity - surface  # L @ L = 0
    metric, valid = P, (surface[:, ~across] == 0).all(1)
    if surface.any():
        half, first = exact_product(P, backward)
        metric, second = exact_product(backward.mT, half)
        valid &= first & second | (surface == 0).all((1, 2))
    return Coordinates(forward, backward, metric, valid & (metric[:, across] == 0).all(1))


def growth(kept: Ball, frame: Coordinates, degree: int) -> Ball:
    """The terms of degrees 3 to d + 1 that the kept nonlinear dynamics add to V', in y."""
    velocity = substituted(frame.forward @ kept, frame.backward, degree)
    return dot_with_states(frame.metric @ velocity, 2, degree) * 2.0


@cache
def has_actuated_factor(states: int, degree: int, actuated: tuple[int, ...]) -> Bools:
    """Which terms of `growth` have a factor from s."""
    return np.array([any(c[k] for k in actuated) for c in monomials(states, 3, degree + 1)])


def undominated(terms: Ball, form: Form, states: int, degree: int) -> Ball:
    """The terms of `growth` with no factor from s."""
    dominated = has_actuated_factor(states, degree, form.actuated)
    return terms.rearranged(lambda values: np.where(dominated, 0.0, values))


def reserve(terms: Ball, frame: Coordinates, form: Form, degree: int, crossover: Floats) -> Floats:
    """mu: the terms with a factor from s are at most mu V, as long as V <= crossover^2."""
    states = frame.metric.shape[-1]
    extent = inverse_bound(frame.metric).rearranged(diagonal).root()
    sizes = bound_terms(
        monomials(states, 3, degree + 1), (Ball(extent) * crossover[:, None]).magnitude()
    )
    mixed = terms.magnitude() * has_actuated_factor(states, degree, form.actuated)
    return ((Ball(mixed) * sizes).sum(-1) * (Ball(crossover) * crossover).reciprocal()).magnitude()


def damping_needed(P: Floats, degree: int, mu: Floats, crossover: Floats) -> Ball:
    """beta = (mu / 4) c / crossover^(2d - 2), where V^(d - 1) <= c q(x) and q = sum x_k^(2d - 2).

    c is the lesser of two such constants. As sqrt(V) <= nu max |x_k| with nu = sum sqrt(P_kk),
    nu^(2d - 2) is one. As V <= lambda |x|^2 with lambda the largest row sum of |P|, and
    |x|^(2d - 2) <= n^(d - 2) q by Jensen's inequality, lambda^(d - 1) n^(d - 2) is another.
    """
    per_level = (Ball(crossover) * crossover).reciprocal()
    nu = Ball(Ball(diagonal(P)).root()).sum(-1)
    row_sum = Ball(Ball(np.abs(P)).sum(-1).magnitude().max(-1))
    by_diagonal, by_rows = (
        enclose_terms([(degree - 1,)], (each * per_level)[:, None])[:, 0]
        for each in (nu * nu, row_sum)
    )
    by_rows = by_rows * float(P.shape[-1] ** (degree - 2))  # exact, as 24^7 < 2^53
    return Ball(np.minimum(by_diagonal.magnitude(), by_rows.magnitude())) * mu * 0.25


def damping_suffices(
    group: SubsystemGroup, form: Form, box: Ball, frame: Coordinates, gains: Floats, beta: Ball
) -> Bools:
    """Whether the controller's top terms are exactly q(x) H s, with H strong enough.

    q is the sum of x_k^(2d-2), and H must give -2 s' metric B H s >= beta s' metric s.
    """
    states, s = len(group.states), list(form.actuated)
    blocks = gains[..., -(states**2) :].reshape(len(gains), -1, states, states)
    top = blocks[:, :, 0]
    H = top[..., s]
    rebuilt, exact = exact_product(H, frame.forward[:, s])
    shaped = exact & (rebuilt == top).all((1, 2)) & (blocks == top[:, :, None]).all((1, 2, 3))

    inputs = np.s_[len(group.dictionary) :]
    may_act = (group.mask & ~form.absent_mask(group))[:, inputs]
    confined = not np.delete(may_act, s, axis=0).any()
    metric = frame.metric[:, s][:, :, s]
    margin = metric @ (box[:, s, inputs] @ H) * -2.0 - beta[:, None, None] * metric
    idle = (H == 0).all((1, 2)) & (beta.magnitude() == 0)
    return shaped & (idle | (confined & is_positive_definite(margin)))
