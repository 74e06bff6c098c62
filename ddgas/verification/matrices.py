"""Proofs about stacks of small matrices."""

import numpy as np

from ddgas.model.arrays import Bools, Floats, symmetric
from ddgas.model.ball import Ball


def whitener(matrices: Floats) -> Floats:
    """A guess at W with W'AW = I, by Cholesky's method; NaN where A is not positive definite."""
    rest = symmetric(matrices)
    size = rest.shape[-1]
    basis = np.broadcast_to(np.eye(size), rest.shape).copy()
    for k in range(size):
        pivot = np.sqrt(np.where(rest[:, k, k] > 0, rest[:, k, k], np.nan))[:, None]
        row = rest[:, k, k + 1 :] / pivot
        basis[:, :, k] /= pivot
        basis[:, :, k + 1 :] -= basis[:, :, k, None] * row[:, None, :]
        rest[:, k + 1 :, k + 1 :] -= row[:, :, None] * row[:, None, :]
    return basis


def _whitened(matrices: Ball) -> tuple[Floats, Floats]:
    """W and e with x'W'AWx >= (1 - e) |x|^2, by Gershgorin's theorem."""
    basis = whitener(matrices.mid)
    error = basis.mT @ matrices @ basis - np.eye(basis.shape[-1])
    return basis, Ball(((error + error.mT) * 0.5).magnitude()).sum(-1).magnitude().max(-1)


def is_positive_definite(matrices: Ball) -> Bools:
    """Where x'Ax > 0 for every x != 0 and every A in the ball."""
    return _whitened(matrices)[1] < 1


def inverse_bound(matrices: Floats) -> Ball:
    """A ball holding some X >= inverse(A), for symmetric A; NaN unless A is positive definite."""
    basis, error = _whitened(Ball(matrices))
    return (Ball(basis) @ basis.mT) * (1 - Ball(error)).reciprocal()[:, None, None]


def exact_product(a: Floats, b: Floats) -> tuple[Floats, Bools]:
    """a @ b, and where it was computed with no rounding at all.

    Dekker's product and Knuth's sum give each operation's error exactly, in the range tested.
    """
    exact = _is_moderate(a) & _is_moderate(b)
    total = np.zeros((*a.shape[:-1], b.shape[-1]))
    for k in range(a.shape[-1]):
        left, right = a[:, :, k, None], b[:, None, k, :]
        (left_hi, left_lo), (right_hi, right_lo) = _halves(left), _halves(right)
        term = left * right
        lost = left_hi * right_hi - term + left_hi * right_lo + left_lo * right_hi
        before, total = total, total + term
        carried = total - before
        dropped = (before - (total - carried)) + (term - carried)
        exact &= ((lost + left_lo * right_lo == 0) & (dropped == 0)).all((1, 2))
    return total, exact


def _halves(values: Floats) -> tuple[Floats, Floats]:
    spread = values * (2.0**27 + 1)
    high = spread - (spread - values)
    return high, values - high


def _is_moderate(values: Floats) -> Bools:
    size = np.abs(values)
    return ((size == 0) | ((size > 2.0**-450) & (size < 2.0**450))).all((1, 2))
