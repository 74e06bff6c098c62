"""Levels of the V_i: those that the network stays below, and those that it settles below."""

import numpy as np

from ddgas.certificate.designs import Designs, by_member
from ddgas.model.arrays import Floats
from ddgas.synthesis.composition.gains import Gains
from ddgas.synthesis.composition.weights import MOST_SPREAD, least_above, step_limit
from ddgas.verification.region import half_widths
from ddgas.verification.small_gain import inverse_bounds

_ROOM = 1e-6  # the checker's inequalities are strict
_UNDISTURBED = 1e-16  # of the largest level, for members that no disturbance reaches


def settling_levels(gains: Gains, designs: tuple[Designs, ...]) -> Floats | None:
    """Nearly the least b with forcing + inflow(b) < kappa b; zeros if nothing is disturbed."""
    own = by_member(designs, [batch.forcing for batch in designs]) / gains.kappa
    if not any(batch.group.is_disturbed for batch in designs):
        return own
    floor = own + _UNDISTURBED * (own.max() or 1.0)
    return least_above(
        lambda b: floor + gains.inflow(b) / gains.kappa, floor, MOST_SPREAD, step_limit(gains)
    )[0]


def invariant_levels(
    gains: Gains, designs: tuple[Designs, ...], largest_eigenvalue: Floats, settled: Floats
) -> tuple[float, Floats] | None:
    """The radius of balls that lie in an invariant product of proved level sets, and its levels.

    A level set of the summed V would lose a factor of sqrt(M). The proved levels serve if they
    are invariant as they stand; otherwise the levels are `settled` plus a multiple of one shape.
    """

    def image(levels: Floats) -> Floats:
        return gains.inflow(levels) / gains.kappa

    proved = by_member(designs, [np.where(b.form.is_global, np.inf, b.level) for b in designs])
    levels = proved * (1 - _ROOM)
    forcing = by_member(designs, [batch.forcing for batch in designs]) / gains.kappa
    if not (np.isfinite(levels).all() and ((image(levels) + forcing) * (1 + _ROOM) < levels).all()):
        shape, _ = least_above(image, largest_eigenvalue, MOST_SPREAD, step_limit(gains))
        if shape is None or not (settled < levels).all():
            return None
        levels = settled + shape * ((levels - settled) / shape).min()
    return float(np.sqrt((levels / largest_eigenvalue).min())) * (1 - _ROOM), levels


def widths(designs: tuple[Designs, ...], levels: Floats, width: int) -> Floats:
    """The half-widths (M, width) of the sets V_i <= level_i, with room for other processors."""
    return half_widths(inverse_bounds(designs, width), levels) * 1.001
