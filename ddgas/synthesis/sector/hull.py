"""One uncertain linear plant that covers several members, so that one design serves them all."""

from dataclasses import dataclass

import numpy as np

from ddgas.model.arrays import Floats, Ints, diagonal
from ddgas.model.ball import Ball
from ddgas.synthesis.sector.family import Family
from ddgas.verification.sector.inclusion import Inclusion


@dataclass(frozen=True, eq=False)
class Hull:
    """The members' inclusions as one, with each member's inputs times its `input_scale`.

    The neighbours' load is Lambda = sum_r F_r Xi F_r' + p `promised`, with F = `like`.
    """

    inclusion: Inclusion  # of one member
    room: Floats  # (states + inputs,)
    like: Floats  # (any, states, states)
    promised: Floats  # (states, states)

    @property
    def is_finite(self) -> bool:
        """Whether every slope is."""
        return bool(np.isfinite(self.inclusion.slopes.rad).all())

    @property
    def is_coupled(self) -> bool:
        """Whether some link drives a member."""
        return bool(self.like.any() or self.promised.any())


def hull_of(family: Family, rows: Ints, box: Floats, cancels: bool) -> Hull:
    """The hull of the members' slopes on a box (states + inputs,)."""
    each, n, coupling = family.inclusion(rows, box, cancels), family.n, family.coupling
    scale = np.hstack([np.ones((len(rows), n)), family.input_scale[rows]])
    mid, rad = each.slopes.mid / scale[:, None], each.slopes.rad / scale[:, None]
    low, high = (mid - rad).min(0), (mid + rad).max(0)
    slopes = (
        Ball(mid, rad) if len(rows) == 1 else Ball((low + high)[None] / 2, (high - low)[None] / 2)
    )
    shapes = each.ellipsoid.mid / scale[:, None, None] / scale[:, None, :, None]
    ellipsoid = np.reshape([above_all(s) for s in shapes.swapaxes(0, 1)], (1, *shapes.shape[1:]))
    factors = square_root(above_all(coupling.like[rows]))
    like = np.zeros((len(factors), n, n))
    like[:, coupling.entries[:, 0], coupling.entries[:, 1]] = factors
    return Hull(
        Inclusion(slopes, Ball(ellipsoid), each.disturbance.max(0, keepdims=True)),
        np.full(len(box), np.inf) if family.is_linearised else (family.room[rows] * scale).min(0),
        like,
        above_all(coupling.promised[rows]),
    )


def above_all(matrices: Floats) -> Floats:
    """A multiple of the mean of positive semidefinite matrices that lies above each of them."""
    mean = matrices.mean(0)
    if len(matrices) == 1 or not mean.any() or not np.isfinite(mean).all():
        return mean
    sizes = np.sqrt(np.where(diagonal(mean) > 0, diagonal(mean), 1.0))
    inverse = np.linalg.pinv(square_root(mean) / sizes) / sizes[:, None]
    return mean * np.linalg.eigvalsh(inverse.T @ matrices @ inverse).max()


def square_root(matrix: Floats) -> Floats:
    """F (rank, size) with F'F = the positive semidefinite matrix, but for rounding dust."""
    sizes = np.sqrt(np.where(diagonal(matrix) > 0, diagonal(matrix), 1.0))
    values, vectors = np.linalg.eigh(np.nan_to_num(matrix / np.outer(sizes, sizes)))
    kept = values > 1e-13
    return (vectors[:, kept] * np.sqrt(values[kept])).T * sizes
