"""The box and the ellipsoid to store: the checker's own, with room for another processor."""

import numpy as np

from ddgas.identification.witness import least_sum_of_squares
from ddgas.model.arrays import Floats, diagonal, symmetric
from ddgas.model.ball import Ball
from ddgas.model.group import SubsystemGroup
from ddgas.verification.data.ellipsoid import ellipsoids
from ddgas.verification.data.system import Equations
from ddgas.verification.data.weights import square_systems

_ELLIPSOID_ROOM = 1.002  # on its half-widths
_MOST_WEIGHTED = 100  # members; finding the weights costs as much as many fits


def wants_ellipsoid(group: SubsystemGroup, system: Equations) -> bool:
    """Under a bound on squares; and for past outputs, whose near-collinearity a box loses."""
    has_errors = group.disturbance is not None or not group.noise.is_zero
    is_collinear = group.history > 1 and has_errors and group.count <= _MOST_WEIGHTED
    return system.squares is not None or is_collinear


def with_room(centre: Floats, radius: Floats, room: float = 1.02) -> Floats:
    """A radius (members, states, columns) that holds when `verify` derives it with other rounding.

    A radius that is itself mostly rounding varies the most.
    """
    tiny = radius < 1e-6 * np.abs(centre).max(-1, keepdims=True)
    return radius * np.where(tiny, 1.25, room) + 2.0**-51 * np.abs(centre)


def fit_ellipsoids(
    system: Equations, residual: Ball, box: Ball, terms: int
) -> tuple[Floats, Floats, Floats]:
    """The box's centre and radius, and the ellipsoids' matrices over the first `terms` columns.

    The centre is the least-squares plant, and the box is at most the ellipsoids' hull.
    """
    systems = square_systems(system, residual)
    centre = sum(map(least_sum_of_squares, systems), np.zeros(box.mid.shape))
    matrices, hull = ellipsoids(systems, centre, box, terms)
    hull_radius = with_room(centre, hull, _ELLIPSOID_ROOM)
    radius = np.minimum(hull_radius, with_room(centre, (box - centre).magnitude())) * system.mask
    growth = np.nan_to_num(hull_radius / hull, posinf=0.0)[..., :terms].max(-1)[..., None, None]
    # The added diagonal covers the rounding of a long, thin ellipsoid's entries.
    sizes = diagonal(matrices.mid)[..., None] * np.eye(terms)
    return centre, radius, symmetric(matrices.mid) * growth**2 + sizes * 2.0**-47 * terms**2
