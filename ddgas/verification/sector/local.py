"""The ISS inequality V' <= -kappa V + s + forcing, for every plant of an inclusion.

Each uncertain part d of the right side obeys 2 z'd <= z' Pi_d z + phi' N_d phi + c_d for all z
(Young's inequality, as in Petersen's lemma). These add up, and one matrix is left to test.
"""

import numpy as np

from ddgas.certificate.designs import SectorDesigns
from ddgas.certificate.plants import Plants
from ddgas.model.arrays import Bools, Floats, everywhere
from ddgas.model.ball import Ball
from ddgas.verification import time
from ddgas.verification.conditions import Conditions
from ddgas.verification.constraints import constraint_conditions
from ddgas.verification.matrices import is_positive_definite
from ddgas.verification.sector.inclusion import Inclusion, include, term_slopes


@np.errstate(all="ignore")
def sector_conditions(designs: SectorDesigns, plants: Plants, linked: Ball) -> Conditions:
    """Everything that the inequality rests on; `linked` is as for `include`."""
    group, form, inclusion = designs.group, designs.form, inclusion_of(designs, plants, linked)
    signed = [designs.kappa, designs.level, designs.entry_scale]
    signed += [designs.ellipsoid_scale, designs.disturbance_scale]
    cost = disturbance_cost(inclusion, designs.disturbance_scale)
    holds = {
        "P is not symmetric and positive definite": _is_metric(designs.P),
        "a rate, level or multiplier is not positive": np.all(
            [everywhere(v > 0) for v in signed], 0
        ),
        "its controller may not hold nonlinear terms": np.full(
            len(cost), not form.cancels or group.allows_cancellation
        ),
        "a term has no finite slope on its region": everywhere(np.isfinite(inclusion.slopes.rad)),
        "its disturbance costs more than is stated": cost <= designs.disturbance_cost,
    }
    if group.is_held:
        holds["the weight of its hold is not positive definite"] = _is_metric(designs.hold_weight)
    holds["the local ISS inequality does not follow"] = is_positive_definite(
        margin(designs, inclusion)
    )
    return holds | constraint_conditions(designs)


def inclusion_of(designs: SectorDesigns, plants: Plants, linked: Ball) -> Inclusion:
    """The members' plants under their controllers, on their `slope_box`."""
    group = designs.group
    slopes = term_slopes(group, slope_box(designs), group.points(designs.members))
    cancelling = designs.gains[..., len(group.states) :] if designs.form.cancels else None
    return include(group, plants, slopes, cancelling, linked)


def slope_box(designs: SectorDesigns) -> Floats:
    """The half-widths (members, states + inputs) of the box on which slopes are taken."""
    return np.full_like(designs.reach, np.inf) if designs.form.is_global else designs.reach


def disturbance_cost(inclusion: Inclusion, scale: Floats) -> Floats:
    """c = sum_k w_k / t_k, from 2 |z_k| w_k <= w_k (t_k z_k^2 + 1 / t_k)."""
    return (Ball(scale).reciprocal() * inclusion.disturbance).sum(-1).magnitude()


def margin(designs: SectorDesigns, inclusion: Inclusion) -> Ball:
    """Q - 2 Z'M Phi - Z' Pi Z - Phi' N Phi, for the middle M of the slopes.

    With t the multipliers, a slope's radius U_kj adds U_kj t_kj to Pi_kk and U_kj / t_kj to N_jj.
    An ellipsoid adds t_k to Pi_kk and S_k / t_k to N.
    """
    form, spread = time.decrease(designs), inclusion.slopes.rad
    Z, Phi, (n, signals) = form.costate, form.signals, spread.shape[1:]
    on_rows = (Ball(spread) * designs.entry_scale).sum(-1)
    on_rows = on_rows + Ball(inclusion.disturbance) * designs.disturbance_scale
    N = (Ball(designs.entry_scale).reciprocal() * spread).sum(-2)[:, None] * np.eye(signals)
    if inclusion.ellipsoid.mid.size:
        on_rows = on_rows + designs.ellipsoid_scale
        per_scale = Ball(designs.ellipsoid_scale).reciprocal()[..., None, None]
        N = N + (inclusion.ellipsoid * per_scale).sum(1)
    Pi = on_rows[:, None] * np.eye(n) + designs.Pi
    return form.Q - Z.mT @ (Ball(inclusion.slopes.mid) @ Phi * 2.0 + Pi @ Z) - Phi.mT @ N @ Phi


def _is_metric(matrices: Floats) -> Bools:
    return everywhere(matrices == matrices.mT) & is_positive_definite(Ball(matrices))
