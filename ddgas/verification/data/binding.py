"""Narrowing a box of plants to what the samples that bind each coefficient allow."""

import numpy as np

from ddgas.model.arrays import Bools, Floats, Ints
from ddgas.model.ball import Ball
from ddgas.model.group import SubsystemGroup
from ddgas.verification.data.system import Equations


def binding_columns(mask: Bools) -> int:
    """An equation with p unknowns has p upper and then p lower bounds, of p samples each."""
    return int((2 * mask.sum(1) ** 2).sum())


def narrowed(
    group: SubsystemGroup,
    system: Equations,
    guess: Floats,
    residual: Ball,
    box: Ball,
    binding: Ints,
) -> Ball:
    """The part of the box that the named equations allow; the box itself if too few are named.

    For any row g, the error e of the guess obeys e_j = g r + (I_j - g Z) e, where r and Z hold
    only the named equations. That needs a bound on each error, so not an energy bound.
    The shapes are those of `enclose`, and `binding` is (members, `binding_columns` or more).
    """
    needed = binding_columns(system.mask)
    if binding.shape[1] < needed or not residual.mid.size or group.noise.energy is not None:
        return box
    result, start = Ball(box.mid.copy(), box.rad.copy()), 0
    members = np.arange(len(guess))[:, None, None]
    for k in np.flatnonzero(system.mask.any(1)):
        allowed, p = system.mask[k], int(system.mask[k].sum())
        named = binding[:, start : start + 2 * p * p].reshape(-1, 2 * p, p) % residual.mid.shape[1]
        start += 2 * p * p
        Z = system.regressors[..., allowed][members, named]
        unit = np.tile(np.eye(p), (2, 1))[:, None]
        g = unit @ _inverse(Z.mid)
        error = (box[:, k, allowed] - guess[:, k, allowed])[:, None, :, None]
        ends = (g @ residual[members, named, k][..., None] + (unit - g @ Z) @ error)[..., 0, 0]
        ends = ends + np.tile(guess[:, k, allowed], 2)
        # fmin and fmax skip the NaN of a useless choice of equations.
        high = np.fmin(_top(ends[:, :p]), _top(box[:, k, allowed]))
        low = np.fmax(-_top(-ends[:, p:]), -_top(-box[:, k, allowed]))
        middle = (Ball(high) + low) * 0.5
        result[:, k, allowed] = middle.widened(((Ball(high) - low) * 0.5).magnitude())
    return result


def _top(values: Ball) -> Floats:
    top = np.nextafter(values.mid + values.rad, np.inf)
    return np.where(np.isfinite(values.mid), top, np.nan)


def _inverse(matrices: Floats) -> Floats:
    """A guess at the inverses; the identity stands in for a singular matrix."""
    regular = np.isfinite(np.linalg.slogdet(matrices)[1])[..., None, None]
    return np.linalg.inv(np.where(regular, matrices, np.eye(matrices.shape[-1])))
