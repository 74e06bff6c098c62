"""Whether holding the input for one step raises V_i where continuous feedback lowers it.

This is a test on the fitted model, one member at a time. It is a warning and never a proof.
"""

from dataclasses import replace

import numpy as np

from ddgas.model.arrays import Bools, Floats
from ddgas.simulation.fitted import LocalLoops

_SUBSTEPS = (4, 16, 64)  # of the Runge-Kutta method, tried in turn on the states where V rose
_AGREEMENT = 0.02  # between two such results, for the later one to stand
_STABLE_STEP = 2.5  # the method is stable while substep * |eigenvalue| is below this


def raises_v(loops: LocalLoops, x: Floats, step: Floats) -> Bools:
    """Whether V(x(step)) > V(x) under u = k(x) held, although V' <= -kappa V / 2 at x.

    x is (members, points, states) and `step` is (members,); the result is (members, points).
    """
    if loops.like.unknown_offset:  # the constant pushes V up near the target, hold or no hold
        loops = replace(loops, theta=loops.theta * [bool(t.signals) for t in loops.like.terms])
    u, before = loops.inputs(x), loops.lyapunov(x)
    slope = 2 * np.einsum("mki,mki->mk", x @ loops.P, loops.dynamics(x, u))
    after = loops.lyapunov(_runge_kutta(loops, x, u, step, 1))
    raised = (slope < -loops.kappa[:, None] * before / 2) & ~(after <= before)

    # A coarse step on a fast plant also raises V, so each rise is confirmed with finer ones.
    row, column = np.nonzero(raised)
    earlier = after[row, column]
    for substeps in _SUBSTEPS:
        if not len(row):
            return raised
        part, at = loops[row], (row[:, None], column[:, None])
        after = part.lyapunov(_runge_kutta(part, x[at], u[at], step[row], substeps))[:, 0]
        rises = ~(after <= before[row, column])
        raised[row, column] = rises
        unsure = rises & ~(np.abs(after / earlier - 1) < _AGREEMENT)
        row, column, earlier = row[unsure], column[unsure], after[unsure]
    # What is left escapes within the step, unless the plant is too stiff to be followed.
    if len(row):
        raised[row, column] = _fastest_mode(loops[row]) * step[row] < _STABLE_STEP * _SUBSTEPS[-1]
    return raised


def _runge_kutta(loops: LocalLoops, x: Floats, u: Floats, step: Floats, substeps: int) -> Floats:
    """The state after `step` with u held, by the classical fourth-order method."""
    h = step[:, None, None] / substeps
    for _ in range(substeps):
        k1 = loops.dynamics(x, u)
        k2 = loops.dynamics(x + h / 2 * k1, u)
        k3 = loops.dynamics(x + h / 2 * k2, u)
        k4 = loops.dynamics(x + h * k3, u)
        x = x + h / 6 * (k1 + 2 * k2 + 2 * k3 + k4)
    return x


def _fastest_mode(loops: LocalLoops) -> Floats:
    """The largest |eigenvalue| of each member's open loop, linearised at its operating point."""
    point = loops.point[:, 0]
    gradients = np.stack([term.gradient(0 * point, point) for term in loops.like.terms], 1)
    jacobian = (loops.theta @ gradients)[..., : loops.P.shape[-1]]
    return np.abs(np.linalg.eigvals(np.nan_to_num(jacobian))).max(1)
