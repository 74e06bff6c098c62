"""A set of nonlinear plants as a set of linear ones, by the slopes of their terms."""

from dataclasses import dataclass

import numpy as np

from ddgas.certificate.designs import nonlinear_columns
from ddgas.certificate.plants import Plants
from ddgas.model.arrays import Floats
from ddgas.model.ball import Ball
from ddgas.model.group import SubsystemGroup
from ddgas.model.terms import slopes_of_all


@dataclass(frozen=True, eq=False)
class Inclusion:
    """Each plant's right side, but for its neighbours' push, is M phi + p + w for phi = (x, u).

    M is in `slopes` (members, states, signals), and may vary with phi. p_k^2 <= phi' S_k phi for
    an S_k in `ellipsoid` (members, states or 0, signals, signals), and |w| <= `disturbance`
    (members, states). Where the controller cancels terms, u is only its linear part.
    """

    slopes: Ball
    ellipsoid: Ball
    disturbance: Floats


def term_slopes(group: SubsystemGroup, reach: Floats, points: Floats) -> Ball:
    """The slopes (members, terms, signals) of the group's terms on the boxes `reach`."""
    return slopes_of_all(group.terms, reach, points)


def include(
    group: SubsystemGroup, plants: Plants, slopes: Ball, cancelling: Floats | None, linked: Ball
) -> Inclusion:
    """The inclusion for the `term_slopes` of some box.

    `cancelling` (members, inputs, nonlinear terms) holds the controller's other gains, if any.
    `linked` (members, states, states) is what the learned links add through the member's own state.
    """
    centre = np.where(group.mask, plants.centre, group.known_entries)
    radius = np.where(group.mask, plants.radius, 0.0)
    nominal, regressors = Ball(centre), slopes
    if cancelling is None:  # a term that no equation holds need not have finite slopes
        used = (group.mask | (group.known_entries != 0)).any(0)[:, None]
        slopes = regressors = slopes.rearranged(lambda values: np.where(used, values, 0.0))
    else:
        # The centre's terms cancel before their slopes apply; the rest of the set sees all of u.
        columns, inputs = nonlinear_columns(group), group.input_columns
        nominal = Ball(centre.copy())
        nominal[..., columns] = Ball(centre[..., inputs]) @ cancelling + centre[..., columns]
        regressors = slopes.rearranged(np.copy)
        regressors[:, inputs] = slopes[:, inputs] + cancelling @ slopes[:, columns]
    middle = regressors.mid[:, None]
    shapes = (
        plants.ellipsoid
        * (group.mask[:, None] & group.mask[..., None])[: plants.ellipsoid.shape[1]]
    )
    # An ellipsoid covers the middle of the slopes, and the box the rest.
    boxed = regressors.rad if shapes.size else regressors.magnitude()
    total = (nominal @ slopes).widened((Ball(radius) @ boxed).magnitude())
    total[..., : len(group.states)] = total[..., : len(group.states)] + linked
    disturbance = Ball(
        np.zeros(centre.shape[:2]) + (group.disturbance.max if group.disturbance else 0)
    )
    if group.unknown_offset:
        disturbance = disturbance + Ball(centre[..., -1], radius[..., -1]).magnitude()
    return Inclusion(total, middle.mT @ Ball(shapes) @ middle, disturbance.magnitude())
