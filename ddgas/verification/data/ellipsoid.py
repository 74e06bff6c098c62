"""From a bound on the sum of squared errors to an ellipsoid around every plant that obeys it."""

import numpy as np

from ddgas.model.arrays import Bools, Floats, diagonal, everywhere
from ddgas.model.ball import Ball
from ddgas.verification.data.least_squares import rows_by_mask, triangular_inverse
from ddgas.verification.data.system import Equations
from ddgas.verification.matrices import is_positive_definite

_PASSES = 2


def ellipsoids(system: Equations, centre: Floats, box: Ball, terms: int) -> tuple[Ball, Floats]:
    """Ellipsoids around `centre` that hold every plant in the box that obeys `system.squares`.

    Returned are their matrices over the first `terms` columns, (members, states, terms, terms), and
    the half-widths of their hulls, (members, states, columns); NaN where the data is too poor.

    Z and y are the weighted midpoints. A bound on |theta| turns their errors into a larger bound R
    on |y - Z theta|. For guessed axes W, put theta = centre + W a, Q = Z W and r = y - Z centre.
    Then |Q a|^2 <= R^2 - |r|^2 + 2 (Q'r).a, which bounds |a| by some t; the matrix is t^2 W W'.
    """
    squares, (members, states, _) = system.squares, centre.shape
    assert squares is not None
    Z, weights = system.regressors, squares.weights[:, None]
    residual = (Ball(squares.targets.mid) - Z.mid @ Ball(centre.mT)) * weights
    matrices, hull = Ball(np.zeros((members, states, terms, terms))), np.zeros(centre.shape)
    for rows, columns in rows_by_mask(system.mask):
        place, r = np.s_[:, np.array(rows)[:, None], columns], residual[..., rows]
        z = Ball(Z.mid[..., columns]) * weights
        W = triangular_inverse(np.linalg.qr(np.nan_to_num(z.mid), mode="r"))
        Q, lengths = z @ W, _norms(Ball(W), -1)[:, None]
        least, pull, used = _least_eigenvalue(Q.mT @ Q), _norms(Q.mT @ r, 1), (r * r).sum(1)
        largest = box[place].magnitude()
        for _ in range(_PASSES):  # each hull bounds |theta| more tightly for the next pass
            blur = (
                Z.rad[..., columns] @ Ball(largest.mT) + squares.targets.rad[..., rows]
            ) * weights
            R = Ball(_norms(blur, 1)) + squares.size[rows]
            t = _largest_root(least, Ball(pull), R * R - used)
            hull[place] = (Ball(t[..., None]) * lengths).magnitude()
            largest = np.fmin(largest, Ball(centre[place], hull[place]).magnitude())
        own = np.array([c for c in columns if c < terms], dtype=np.int64)
        axes = Ball(W[:, None, : len(own)]) * t[..., None, None]
        matrices[:, np.array(rows)[:, None, None], own[:, None], own] = axes @ axes.mT
    return matrices, hull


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
    return everywhere((stored == stored.mT) & ~(known & (stored != 0))) & everywhere(
        diagonal(stored) >= 0
    )
