"""The controller's nonlinear terms: cancel what the inputs reach, and damp what is left of it."""

import numpy as np

from ddgas.certificate.designs import Form, controller_terms
from ddgas.model.arrays import Floats, symmetric
from ddgas.model.ball import Ball
from ddgas.model.monomials import evaluate, monomials
from ddgas.synthesis.sos.request import Request
from ddgas.synthesis.sos.rounding import shorten_damping
from ddgas.verification.matrices import whitener
from ddgas.verification.sos import domination
from ddgas.verification.sos.closed_loop import drift
from ddgas.verification.sos.polynomials import quotients, substituted

RESERVED_SLACK = 0.25  # the share of the slack that Young's inequality gets
_SHORTENING = 1e-3  # allows for the rounding of H to a short mantissa


def _plant(request: Request) -> tuple[Floats, Floats]:
    """The nominal A on the monomials of degrees 2 to d, and B."""
    group, nominal = request.group, request.nominal
    nominal = np.where(request.settings.structure.form.absent_mask(group), 0.0, nominal)
    n = len(group.states)
    A = drift(group, nominal, monomials(n, 1, group.degree))[..., n:]
    return A, nominal[..., len(group.dictionary) :]


def _gains(request: Request, nonlinear: Floats) -> Floats:
    """Gains on the controller's terms, with these on degrees 2 to d and zero on the others."""
    n = len(request.group.states)
    terms = controller_terms(request.group, request.settings.structure.form)
    gains = np.zeros((*nonlinear.shape[:2], len(terms)))
    gains[..., n : n + nonlinear.shape[-1]] = nonlinear
    return gains


def matched_cancellation(request: Request) -> Floats:
    """Gains that cancel as much of the nonlinear dynamics as lies along B."""
    A, B = _plant(request)
    scale = np.array(request.settings.scale)[:, None]
    B = np.where(request.box.may_be_zero()[..., len(request.group.dictionary) :], 0.0, B)
    return _gains(request, -np.linalg.pinv(B / scale) @ (A / scale))


def cancellation(request: Request, frame: domination.Coordinates) -> Floats:
    """Gains that remove every nonlinear term of the nominal V' that has a factor from s."""
    group, s = request.group, list(request.settings.structure.form.actuated)
    n, degree = len(group.states), group.degree
    A, B = _plant(request)
    # V' / 2 = sum_k y_k pull_k(y); the terms of other rows move to the first s that divides them.
    pull = frame.metric @ substituted(Ball(frame.forward @ A), frame.backward, degree).mid
    own, index = pull[:, s], quotients(n, 2, degree)
    owner = (index[s] >= 0).argmax(0)
    for k in set(range(n)) - set(s):
        moved = np.flatnonzero((index[s] >= 0).any(0) & (index[k] >= 0))
        own[:, owner[moved], index[s][owner[moved], moved]] += pull[:, k, index[k, moved]]
    in_x = substituted(Ball(own), frame.forward, degree).mid
    return _gains(request, -np.linalg.pinv(frame.metric[:, s][:, :, s] @ B[:, s]) @ in_x)


def decoupling(request: Request, frame: domination.Coordinates, quadratic: Floats) -> Floats:
    """Linear gains that remove the products of s with other states from the margin y'Qy.

    The SOS program vouches for the unactuated terms on the surface s = 0. As in backstepping,
    these gains keep s from spending the margin that the Gram matrix needs there.
    """
    s = list(request.settings.structure.form.actuated)
    across = symmetric(quadratic)[:, s]
    across[..., s] = 0.0
    return np.linalg.pinv(frame.metric[:, s][:, :, s] @ _plant(request)[1][:, s]) @ across


def damping(
    request: Request, form: Form, P: Floats, frame: domination.Coordinates, growth: Ball
) -> tuple[Floats, Floats, Floats]:
    """The crossover, the rate mu that it costs, and the gains of the damping q(x) H s.

    Below sqrt(V) = crossover the leftover terms are at most mu V; above it the damping outweighs
    them. H is proportional to mu / crossover^(2d - 2), so a larger mu gives a weaker damping.
    The shapes are (members,), (members,) and (members, inputs, states^2).
    """
    n, degree, s = P.shape[-1], request.group.degree, list(form.actuated)
    terms = monomials(n, 3, degree + 1)
    extent = np.linalg.norm(whitener(frame.metric), axis=-1)
    sizes = growth.magnitude() * evaluate(terms, extent)
    sizes *= domination.has_actuated_factor(n, degree, form.actuated)
    powers = np.array([sum(term) - 2 for term in terms])
    by_power = np.stack([sizes[:, powers == power].sum(1) for power in range(1, degree)], 1)
    settings = request.settings
    crossover = largest_root(by_power / (RESERVED_SLACK * settings.slack + settings.reserve))
    mu = domination.reserve(growth, frame, form, degree, crossover)
    beta = domination.damping_needed(P, degree, mu, crossover).magnitude()
    H = -beta[:, None, None] * _damping_direction(request, frame.metric[:, s][:, :, s])
    top = shorten_damping(H, P, form.actuated) @ frame.forward[:, s]
    return crossover, mu, np.tile(top, n)


def _damping_direction(request: Request, metric: Floats) -> Floats:
    """c B^+ for the actuated rows of B. The nominal B needs c > 1/2, and its box a little more."""
    s, columns = list(request.settings.structure.form.actuated), request.group.input_columns
    B = _plant(request)[1][:, s]
    inverse, unit = np.linalg.pinv(B), np.abs(whitener(metric))
    error = request.radius[:, s, columns] + np.abs(request.centre[:, s, columns] - B)
    relative = unit.mT @ np.abs(metric) @ (error + _SHORTENING * np.abs(B)) @ np.abs(inverse) @ unit
    return inverse * 0.55 / np.fmax(1 - relative.sum((1, 2), keepdims=True), 0.55)


def largest_root(coefficients: Floats) -> Floats:
    """A t just below the root of sum_k coefficients[:, k] t^(k+1) = 1, short of overflow."""
    powers = np.arange(1, coefficients.shape[1] + 1)
    t = np.minimum((coefficients ** (-1.0 / powers)).min(1), 10.0 ** (100 / (len(powers) + 1)))
    for _ in range(6):  # Newton's method, from above, in log t
        terms = coefficients * t[:, None] ** powers
        total = np.maximum(terms.sum(1), 1.0)
        t = t * total ** -(total / np.maximum((terms * powers).sum(1), total))
    return t
