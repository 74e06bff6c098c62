"""The local inequality  2 x'P (A F(x) + B u(x)) <= -kappa V - x'P Pi P x  for a box of plants."""

import numpy as np

from ddgas.certificate.designs import SosDesigns, controller_terms
from ddgas.model.arrays import Floats, diagonal
from ddgas.model.ball import Ball
from ddgas.verification.conditions import Conditions
from ddgas.verification.matrices import inverse_bound, is_positive_definite
from ddgas.verification.sos import domination
from ddgas.verification.sos.closed_loop import linear_part, nonlinear_parts, sector
from ddgas.verification.sos.gram import gram_matrix


@np.errstate(all="ignore")
def local_conditions(designs: SosDesigns, box: Ball) -> Conditions:
    """Everything that the local inequality rests on."""
    group, form, P = designs.group, designs.form, designs.P
    states, degree = len(group.states), group.degree
    box = box.rearranged(lambda entries: np.where(group.mask, entries, 0.0))
    Xi = inverse_bound(P)
    frame = domination.coordinates(form, P, designs.surface)
    signed = [
        designs.kappa,
        designs.level,
        designs.crossover,
        designs.row_scale,
        designs.column_scale,
    ]
    holds = {
        "P is not symmetric and positive definite": ((P.mT == P) & np.isfinite(Xi.rad)).all((1, 2)),
        "a rate, level or multiplier is not positive": (np.column_stack(signed) > 0).all(1),
        "P does not split exactly along the actuated states": frame.valid,
    }

    kept, bounded = nonlinear_parts(group, form, box, designs.gains)
    uncertainty = Ball(linear_part(group, box.rad))
    if bounded.any():
        extent = (Xi.rearranged(diagonal) * designs.level[:, None]).root()
        slopes = sector(bounded, controller_terms(group, form)[states:], extent)
        uncertainty[..., :states] = uncertainty[..., :states] + slopes

    rate, higher = Ball(designs.kappa), Ball(np.zeros((len(P), 0)))
    if degree > 1:
        higher = domination.growth(kept, frame, degree)
    if form.actuated:
        mu = domination.reserve(higher, frame, form, degree, designs.crossover)
        beta = domination.damping_needed(P, degree, mu, designs.crossover)
        holds["the controller's damping does not dominate the nonlinear terms"] = (
            domination.damping_suffices(group, form, box, frame, designs.gains, beta)
        )
        rate, higher = rate + mu, domination.undominated(higher, form, states, degree)

    quadratic = slack(designs, box.mid, rate) - _petersen(designs, uncertainty)
    in_y = frame.backward.mT @ quadratic @ frame.backward
    gram, matched = gram_matrix(in_y, -higher, degree, form.gram_basis, designs.gram)
    holds["a nonlinear term of V' is neither dominated nor in the Gram matrix"] = matched
    holds["the local ISS inequality does not follow"] = is_positive_definite(gram)
    return holds


def slack(designs: SosDesigns, centre: Floats, rate: Ball) -> Ball:
    """The matrix of  -(V' + rate V + x'P Pi P x)  for the linear part of the box's centre."""
    P = designs.P
    loop = Ball(linear_part(designs.group, centre)) @ signals(designs)
    return -(P @ (loop * 2.0 + Ball(designs.Pi) @ P) + rate[:, None, None] * P)


def signals(designs: SosDesigns) -> Floats:
    """The map from x to phi = (x, Kx), which is what the linear part of [A B] multiplies."""
    identity = np.broadcast_to(np.eye(designs.P.shape[-1]), designs.P.shape)
    return np.concatenate([identity, designs.linear_gains], 1)


def _petersen(designs: SosDesigns, uncertainty: Ball) -> Ball:
    """A quadratic form above 2 sum_kj uncertainty[k, j] |(Px)_k| |phi_j|."""
    a, b = designs.row_scale[..., None], designs.column_scale[..., None]
    on_rows = (uncertainty @ b) * Ball(a).reciprocal()
    on_columns = (uncertainty.mT @ a) * Ball(b).reciprocal()
    phi = signals(designs)
    return designs.P @ (on_rows * designs.P) + phi.mT @ (on_columns * phi)
