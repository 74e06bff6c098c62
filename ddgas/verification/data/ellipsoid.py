"""From a bound on the sum of squared errors to an ellipsoid around every plant that obeys it."""

import numpy as np

from ddgas.model.arrays import Bools, Floats, diagonal, everywhere
from ddgas.model.ball import Ball
from ddgas.verification.data.least_squares import rows_by_mask, triangular_inverse
from ddgas.verification.data.system import Equations
from ddgas.verification.matrices import is_positive_definite

_PASSES = 2


def ellipsoids(
    systems: list[Equations], centre: Floats, box: Ball, terms: int
) -> tuple[Ball, Floats]:
    """Ellipsoids around `centre` that hold every plant in the box that obeys the `squares`.

    Returned are their matrices over the first `terms` columns, (members, states, terms, terms), and
    the half-widths of their hulls, (members, states, columns); NaN where the data is too poor.
    """
    matrices, hull = Ball(np.zeros((*centre.shape[:2], terms, terms))), np.zeros(centre.shape)
    for system in systems:
        for rows, columns in rows_by_mask(system.mask):
            states, own = np.array(rows)[:, None], np.array([c for c in columns if c < terms], int)
            axes = _axes(system, rows, columns, centre, box)
            hull[:, states, columns] = _norms(axes, -1)
            axes = axes[:, :, : len(own)]
            matrices[:, states[..., None], own[:, None], own] = axes @ axes.mT
    return matrices, hull


def _axes(
    system: Equations, rows: list[int], columns: list[int], centre: Floats, box: Ball
) -> Ball:
    """t W (members, rows, columns, columns): each such row of Theta is centre + t W a, |a| <= 1.

    Z and y are the weighted midpoints. A bound on |theta| turns their errors into a larger bound R
    on |y - Z theta|. For guessed axes W, put theta = centre + W a, Q = Z W and r = y - Z centre.
    Then |Q a|^2 <= R^2 - |r|^2 + 2 (Q'r).a, which bounds |a| by some t.
    """
    squares = system.squares
    assert squares is not None
    place, weights = np.s_[:, np.array(rows)[:, None], columns], squares.weights[..., None]
    Z, y, middle = system.regressors[..., columns], squares.targets[..., rows], centre[place]
    z, r = Ball(Z.mid) * weights, (y.mid - Z.mid @ Ball(middle.mT)) * weights
    W = triangular_inverse(np.asarray(np.linalg.qr(np.nan_to_num(z.mid), mode="r")))
    Q, lengths = z @ W, _norms(Ball(W), -1)[:, None]
    least, pull, used = _least_eigenvalue(Q.mT @ Q), _norms(Q.mT @ r, 1), (r * r).sum(1)
    largest = box[place].magnitude()
    for _ in range(_PASSES):  # each ellipsoid bounds |theta| more tightly for the next pass
        blur = (Z.rad @ Ball(largest.mT) + y.rad) * weights
        R = Ball(_norms(blur, 1)) + squares.size[rows]
        t = Ball(_largest_root(least, Ball(pull), R * R - used)[..., None])
        largest = np.fmin(largest, (t * lengths + np.abs(middle)).magnitude())
    return t[..., None] * W[:, None]


def _norms(vectors: Ball, axis: int) -> Floats:
    """Upper bounds on the 2-norms along an axis."""
    return (vectors * vectors).sum(axis).root()


def _least_eigenvalue(gram: Ball) -> Ball:
    """Gershgorin's lower bound (members, 1), for matrices close to the identity."""
    off = Ball((gram - np.eye(gram.mid.shape[-1])).magnitude()).sum(-1).magnitude()
    return 1 - Ball(off.max(-1, keepdims=True))


def _largest_root(least: Ball, g: Ball, s: Ball) -> Floats:
    """A bound on any t with least t^2 <= s + 2 g t; NaN unless least > 0."""
    top = np.maximum(np.nextafter(s.mid + s.rad, np.inf), 0.0)
    return ((g + (g * g + least * top).root()) * least.reciprocal()).magnitude()


def covers(stored: Floats, derived: Ball, mask: Bools) -> Bools:
    """For each member, whether S - E is positive definite on the unknowns of every equation."""
    holds = np.ones(len(stored), dtype=bool)
    for k in np.flatnonzero(mask.any(1)):
        unknown = np.flatnonzero(mask[k])
        block = np.s_[:, k, unknown[:, None], unknown]
        holds &= is_positive_definite(stored[block] - derived[block])
    return holds


def is_well_formed(stored: Floats, mask: Bools) -> Bools:
    """For each member, whether its matrices are symmetric, and zero for entries that are known."""
    known = ~(mask[:, :, None] & mask[:, None, :])
    shaped = (stored == stored.mT) & ~(known & (stored != 0))
    return everywhere(shaped) & everywhere(diagonal(stored) >= 0)
