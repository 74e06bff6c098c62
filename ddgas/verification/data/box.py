"""From the equations to a box around every plant that satisfies them."""

import numpy as np

from ddgas.model.arrays import Floats
from ddgas.model.ball import Ball
from ddgas.model.group import SubsystemGroup
from ddgas.verification.data.least_squares import left_inverse, rows_by_mask
from ddgas.verification.data.system import Equations, energy_per_state


def enclose(group: SubsystemGroup, system: Equations, guess: Floats, residual: Ball) -> Ball:
    """A box around every plant that satisfies the equations; NaN where they do not confine it.

    For any G, the error e of the guess obeys e = G r + (I - G Z) e, with r its residual. So
    |e| <= v for any v with |G r| + |I - G Z| v < v. The guess must be zero outside the mask.
    It and the box are (members, states, columns), and the residual (members, equations, states).
    """
    box = Ball(guess.copy())
    for rows, columns in rows_by_mask(system.mask):
        place = np.s_[:, np.array(rows)[:, None], columns]
        if system.regressors.mid.shape[1] < len(columns):
            box.rad[place] = np.nan
            continue
        regressors = system.regressors[..., columns]
        inverse = left_inverse(regressors.mid, residual.rad[..., rows])
        shift = inverse @ residual[..., rows]
        if group.noise.energy is not None:
            reach = Ball((Ball(inverse) * inverse).sum(-1).root()[..., None])
            shift = shift.widened((reach * energy_per_state(group)[rows]).magnitude())
        leak = (inverse @ regressors - np.eye(len(columns))).magnitude()
        least = bound = shift.magnitude()
        for _ in range(12):
            bound = 1.05 * (least + leak @ bound)
        leaked = Ball(leak) @ bound
        confined = (bound - leaked - least).is_positive().all(1, keepdims=True)
        error = shift.widened(np.where(confined, leaked.magnitude(), np.nan))
        box[place] = error.mT + guess[place]
    return box
