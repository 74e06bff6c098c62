"""The box and the ellipsoid to store: the checker's own, with room for another processor."""

import numpy as np

from ddgas.certificate.plants import no_ellipsoid
from ddgas.identification.witness import least_sum_of_squares
from ddgas.model.arrays import Bools, Floats, diagonal, symmetric
from ddgas.model.ball import Ball
from ddgas.model.group import SubsystemGroup
from ddgas.verification.data.ellipsoid import ellipsoids
from ddgas.verification.data.system import Equations
from ddgas.verification.data.weights import square_systems

_ELLIPSOID_ROOM = 1.002  # on its half-widths
_MOST_TERMS = 100  # each equation's matrix holds the square of that many numbers
_MOST_WEIGHTED = 100  # members; finding the weights costs as much as many fits


def stored_sets(
    group: SubsystemGroup, system: Equations, witness: Floats, box: Ball
) -> tuple[Floats, Floats, Floats]:
    """The centre and the radius (members, states, columns), and the field `ellipsoid` of `Plants`.

    With an ellipsoid, the centre is the least-squares plant. Under a declared bound on squares, the
    box is then at most the ellipsoid's hull.
    """
    terms = len(group.terms)
    box_alone = box.mid, _with_room(box.mid, box.rad), no_ellipsoid(group, len(witness))
    if terms > _MOST_TERMS or not (system.squares or _is_collinear(group)):
        return box_alone
    systems = square_systems(system, system.residual(witness))
    centre = sum(map(least_sum_of_squares, systems), np.zeros(box.mid.shape))
    derived, hull = ellipsoids(systems, centre, box, terms)
    hull_radius = _with_room(centre, hull, _ELLIPSOID_ROOM)
    growth = np.nan_to_num(hull_radius / hull, posinf=0.0)[..., :terms].max(-1)[..., None, None]
    # The added diagonal covers the rounding of a long, thin ellipsoid's entries.
    sizes = diagonal(derived.mid)[..., None] * np.eye(terms)
    matrices = symmetric(derived.mid) * growth**2 + sizes * 2.0**-47 * terms**2
    radius = _with_room(centre, (box - centre).magnitude()) * system.mask
    if system.squares is not None:
        return centre, np.minimum(radius, hull_radius), matrices
    is_smaller = _log_volume_ratio(matrices, box.rad[..., :terms], group.mask) < 0
    return (centre, radius, matrices) if is_smaller else box_alone


def _is_collinear(group: SubsystemGroup) -> bool:
    """Whether to try a weighted ellipsoid: past outputs move together, which a box cannot show."""
    has_errors = group.disturbance is not None or not group.noise.is_zero
    return group.history > 1 and has_errors and group.count <= _MOST_WEIGHTED


def _log_volume_ratio(matrices: Floats, radius: Floats, mask: Bools) -> float:
    """Summed over all equations: the ellipsoid against the least one that holds the box."""
    total = 0.0
    for k in np.flatnonzero(mask.any(1)):
        own = np.linalg.slogdet(matrices[:, k][:, mask[k]][..., mask[k]])[1] / 2
        total += (own - np.log(np.sqrt(mask[k].sum()) * radius[:, k, mask[k]]).sum(-1)).sum()
    return total


def _with_room(centre: Floats, radius: Floats, room: float = 1.02) -> Floats:
    """A radius that still holds when `verify` derives it with another processor's rounding.

    A radius that is itself mostly rounding varies the most.
    """
    tiny = radius < 1e-6 * np.abs(centre).max(-1, keepdims=True)
    return radius * np.where(tiny, 1.25, room) + 2.0**-51 * np.abs(centre)
