"""The samples that bind each coefficient, for a box that shrinks as samples are added.

With bounded noise the plants that fit form a polytope. The least-squares box around it stays
the same size however long the record is; the box through its extreme vertices does not.
"""

import numpy as np

from ddgas.identification.regression import orthonormal
from ddgas.model.arrays import Floats, Ints
from ddgas.model.ball import Ball
from ddgas.model.group import SubsystemGroup
from ddgas.verification.data.system import Equations

_STEPS_PER_UNKNOWN = 4
_MOST_UNKNOWNS = 24  # the work grows with their fourth power
_FEW_MEMBERS = 100
_VERY_FEW_MEMBERS = 20
_FEW_LINK_TERMS = 4


def find_binding(group: SubsystemGroup, system: Equations, residual: Ball) -> Ints:
    """Each member's binding equations, as the checker takes them; none where that does not pay."""
    found: list[Ints] = [np.zeros((len(residual.mid), 0), dtype=np.int32)]
    if _binding_pays(group, system):
        for k in np.flatnonzero(system.mask.any(1)):
            regressors = system.regressors.mid[..., system.mask[k]]
            chosen = binding_samples(regressors, residual.mid[..., k], residual.rad[..., k])
            found.append(chosen.reshape(len(chosen), -1))
    return np.concatenate(found, 1).astype(np.int32)


def _binding_pays(group: SubsystemGroup, system: Equations) -> bool:
    noise, unknowns = group.noise, system.mask.sum(1).max()
    if system.squares is not None or unknowns > _MOST_UNKNOWNS:
        return False
    of_links = system.mask[:, len(group.terms) :].sum(1).max()
    bounded = any((noise.derivative or ()) + (noise.state or ())) or group.disturbance is not None
    if group.count <= _FEW_MEMBERS:
        # A neighbour's terms are nearly collinear with the member's own, so every error counts.
        return bool(bounded or (of_links and group.count <= _VERY_FEW_MEMBERS))
    # With an input for each state, a wide box costs gain but not the verdict. A group's members
    # all store as many equations as the one with the most, so those with many links store none.
    underactuated = len(group.inputs) < len(group.states)
    return bool(bounded and underactuated and of_links <= _FEW_LINK_TERMS)


def binding_samples(regressors: Floats, residual: Floats, bound: Floats) -> Ints:
    """For each of the p upper, then p lower, bounds on the coefficients: the p samples it rests on.

    The regressors are (members, equations, p), the residual and the bound (members, equations),
    and the result (members, 2 p, p).

    Stiefel's exchange method, on all the small linear programs at once. Any p independent
    samples give a true bound, so stopping early costs width and nothing else.
    """
    rows, back = orthonormal(regressors / bound[..., None])
    target = residual / bound
    members, _, p = rows.shape
    each = np.arange(members)[:, None]
    start = _independent_rows(rows)
    chosen = np.repeat(start[:, None], 2 * p, 1)
    inverse = np.repeat(np.linalg.pinv(rows[each, start])[:, None], 2 * p, 1)
    dual = (np.concatenate([back, -back], 1)[:, :, None] @ inverse)[:, :, 0]
    side = np.where(dual < 0, -1.0, 1.0)
    for _ in range(_STEPS_PER_UNKNOWN * p):
        vertex = inverse @ (target[each[..., None], chosen] + side)[..., None]
        excess = vertex[..., 0] @ rows.mT - target[:, None]
        entering = np.abs(excess).argmax(-1)
        worst = np.take_along_axis(excess, entering[..., None], -1)[..., 0]
        m, b = np.nonzero(np.abs(worst) > 1.001)
        if not m.size:
            break
        sign, pair = np.sign(worst[m, b]), np.arange(len(m))
        mix = (rows[m, entering[m, b], None] @ inverse[m, b])[:, 0]
        push = mix * side[m, b] * sign[:, None]
        ratios = np.where(push > 1e-9, np.abs(dual[m, b]) / push, np.inf)
        leaving = ratios.argmin(-1)
        pivot = mix[pair, leaving]
        mix[pair, leaving] -= 1
        change = np.where(np.isfinite(ratios.min(-1))[:, None], mix / pivot[:, None], np.nan)
        inverse[m, b] -= inverse[m, b, :, leaving][..., None] * change[:, None]
        dual[m, b] -= dual[m, b, leaving][:, None] * change
        chosen[m, b, leaving], side[m, b, leaving] = entering[m, b], sign
    return chosen


def _independent_rows(rows: Floats) -> Ints:
    """p rows far from dependent, by Gram-Schmidt with pivoting."""
    rest, picked = rows.copy(), []
    for _ in range(rows.shape[-1]):
        picked.append((rest**2).sum(-1).argmax(-1))
        row = rest[np.arange(len(rest)), picked[-1]][:, None]
        rest -= (rest @ row.mT) * row / (row @ row.mT + 1e-300)
    return np.stack(picked, -1)
