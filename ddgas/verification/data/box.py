"""From the equations to a box around every plant that satisfies them."""

import numpy as np

from ddgas.model.arrays import Bools, Floats, diagonal, everywhere
from ddgas.model.ball import Ball
from ddgas.model.group import SubsystemGroup
from ddgas.verification.data.equations import Equations


def rows_by_mask(mask: Bools) -> list[tuple[list[int], list[int]]]:
    """The equations that may hold the same regressors, with those regressors."""
    rows: dict[tuple[int, ...], list[int]] = {}
    for k, allowed in enumerate(mask):
        rows.setdefault(tuple(np.flatnonzero(allowed).tolist()), []).append(k)
    return [(states, list(columns)) for columns, states in rows.items() if columns]


def left_inverse(regressors: Floats, errors: Floats) -> Floats:
    """A guess at G with G Z = I that leans on the samples with the smallest errors."""
    scale = (errors / errors.mean(1, keepdims=True)).mean(2, keepdims=True)
    scale = np.maximum(scale, 1e-12)
    q, r = np.linalg.qr(np.nan_to_num(regressors / scale))
    singular = ~(np.abs(diagonal(r)) > 1e-280).all(-1)
    r[singular], q[singular] = np.eye(r.shape[-1]), 0.0
    return np.linalg.inv(r) @ (q / scale).mT


def enclose(group: SubsystemGroup, system: Equations, guess: Floats, residual: Ball) -> Ball:
    """A box around every [A B] that satisfies the equations; NaN where they do not confine it.

    For any G, the error e of the guess obeys e = G r + (I - G Z) e, with r its residual. So
    |e| <= v for any v with |G r| + |I - G Z| v < v. The guess must respect the group's `terms`.
    """
    box = Ball(guess.copy())
    for rows, columns in rows_by_mask(group.mask):
        place = np.s_[:, np.array(rows)[:, None], columns]
        if system.regressors.mid.shape[1] < len(columns):
            box.rad[place] = np.nan
            continue
        regressors = system.regressors[..., columns]
        inverse = left_inverse(regressors.mid, residual.rad[..., rows])
        shift = inverse @ residual[..., rows]
        if group.noise.energy is not None:
            reach = Ball((Ball(inverse) * inverse).sum(-1).root()[..., None])
            shift = shift.widened((reach * _energy_per_state(group)[rows]).magnitude())
        leak = (inverse @ regressors - np.eye(len(columns))).magnitude()
        least = bound = shift.magnitude()
        for _ in range(12):
            bound = 1.05 * (least + leak @ bound)
        leaked = Ball(leak) @ bound
        confined = (bound - leaked - least).is_positive().all(1, keepdims=True)
        error = shift.widened(np.where(confined, leaked.magnitude(), np.nan))
        box[place] = error.mT + guess[place]
    return box


def _energy_per_state(group: SubsystemGroup) -> Floats:
    factor = np.array(group.noise.energy)
    return (Ball(factor) * factor).sum(-1).root()


def fits(group: SubsystemGroup, residual: Ball) -> Bools:
    """Where (members, states) a plant's residual is not shown to exceed the error bound.

    Soundness does not rest on this test. It refuses a claim about no plant at all.
    """
    if group.noise.energy is None:
        return np.asarray(residual.may_be_zero().all(1))
    excess = np.sign(residual.mid) * np.maximum(np.abs(residual.mid) - residual.rad, 0)
    factor = np.array(group.noise.energy)
    over = Ball(excess.mT) @ excess - Ball(factor) @ factor.T
    finite = everywhere(np.isfinite(over.rad))[:, None]
    worst = np.linalg.eigh(np.where(finite[..., None], over.mid, 0.0))[1][..., -1:]
    alone = over.rearranged(diagonal).is_positive() | ~finite
    # Blame every state only if none is at fault on its own.
    together = (worst.mT @ over @ worst).is_positive()[:, 0] & ~alone.any(1, keepdims=True)
    return ~(alone | together)
