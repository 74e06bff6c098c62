"""From a bound on the sum of squared errors to an ellipsoid around every plant that obeys it."""

import numpy as np

from ddgas.model.arrays import Bools, Floats, diagonal, everywhere
from ddgas.model.ball import Ball, round_up
from ddgas.verification.data.least_squares import rows_by_mask, triangular_inverse
from ddgas.verification.data.system import Equations
from ddgas.verification.matrices import is_positive_definite


def ellipsoids(system: Equations, centre: Floats, box: Ball, terms: int) -> tuple[Ball, Floats]:
    """Ellipsoids around `centre` that hold every plant in the box that obeys `system.squares`.

    Returned are their matrices over the first `terms` columns, (members, states, terms, terms), and
    the half-widths of their hulls, (members, states, columns); NaN where the data is too poor.

    The box turns the errors in Z and y into a larger bound R on |y - Z theta|, with Z and y now the
    weighted midpoints. For guessed axes W, put theta = centre + W a, Q = Z W and r = y - Z centre.
    Then |Q a|^2 <= R^2 - |r|^2 + 2 (Q'r).a, so l |a|^2 <= s + 2 g |a| if Q'Q >= l I, g >= |Q'r|
    and s >= R^2 - |r|^2. Hence |a| <= t = (g + sqrt(g^2 + l s)) / l, and the matrix is t^2 W W'.
    """
    squares, (members, states, _) = system.squares, centre.shape
    assert squares is not None
    Z, weights = system.regressors, squares.weights[:, None]
    blur = (Ball(Z.rad) @ box.magnitude().mT + squares.targets.rad) * weights
    R = Ball((blur * blur).sum(1).root()) + squares.size
    residual = (Ball(squares.targets.mid) - Z.mid @ Ball(centre.mT)) * weights
    room = R * R - (residual * residual).sum(1)
    s = Ball(np.maximum(np.nextafter(room.mid + room.rad, np.inf), 0.0))

    matrices, hull = Ball(np.zeros((members, states, terms, terms))), np.zeros(centre.shape)
    for rows, columns in rows_by_mask(system.mask):
        z = Ball(Z.mid[..., columns]) * weights
        W = triangular_inverse(np.linalg.qr(np.nan_to_num(z.mid), mode="r"))
        Q = z @ W
        # By Gershgorin's theorem; l > 0 also shows that W is invertible.
        skew = Ball((Q.mT @ Q - np.eye(len(columns))).magnitude()).sum(-1).magnitude()
        least = 1 - Ball(skew.max(-1, keepdims=True))
        pull = Q.mT @ residual[..., rows]
        g = Ball((pull * pull).sum(1).root())
        t = ((g + (g * g + least * s[:, rows]).root()) * least.reciprocal()).magnitude()
        lengths = (Ball(W) * W).sum(-1).root()
        hull[:, np.array(rows)[:, None], columns] = round_up(t[..., None] * lengths[:, None])
        own = np.array([c for c in columns if c < terms], dtype=np.int64)
        axes = Ball(W[:, None, : len(own)]) * t[..., None, None]
        matrices[:, np.array(rows)[:, None, None], own[:, None], own] = axes @ axes.mT
    return matrices, hull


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
