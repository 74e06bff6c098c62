"""Pseudoinverses of thousands of small matrices, where LAPACK's cost per call would dominate."""

import numpy as np

from ddgas.model.arrays import Floats

_MANY = 200  # matrices, from which working across them is quicker than one SVD each
_WIDE = 100  # columns, from which a QR factorisation is worth a try before the SVD
_WELL_CONDITIONED = 1e10


def pseudoinverses(z: Floats) -> Floats:
    """Z^+ of each matrix Z, where both are stored as (columns of Z, rows of Z, matrices).

    Z's columns are scaled to a peak of 1, and its singular values then raised to 1e-13 times the
    largest, so that a direction which the data hardly shows gets a huge entry and not a zero.
    """
    scale = np.abs(z).max(axis=1, keepdims=True) + 1e-100
    scaled = z / scale
    if z.shape[1] < z.shape[0] or (z.shape[2] < _MANY and z.shape[0] < _WIDE):
        return _by_svd(scaled) / scale
    inverse = _by_gram_schmidt(scaled) if z.shape[0] < _WIDE else _by_householder(scaled)
    condition = np.sqrt(np.einsum("ctn,ctn->n", inverse, inverse) * z.shape[0] * z.shape[1])
    doubtful = ~(condition < _WELL_CONDITIONED)
    inverse[..., doubtful] = _by_svd(scaled[..., doubtful])
    return inverse / scale


def _by_svd(z: Floats) -> Floats:
    left, values, right = np.linalg.svd(z.T, full_matrices=False)
    values = np.maximum(values, 1e-13 * values[:, :1] + 1e-100)
    return ((left / values[:, None]) @ right).T


def _by_householder(z: Floats) -> Floats:
    """Z^+ = R^-1 Q', by LAPACK; NaN if some Z is singular."""
    q, r = np.linalg.qr(z.T)
    try:
        return (q @ np.linalg.inv(r).mT).T
    except np.linalg.LinAlgError:
        return np.full_like(z, np.nan)


def _by_gram_schmidt(z: Floats) -> Floats:
    """Z^+ = R^-1 Q', where Z = Q R. Each column is orthogonalised twice, which makes Q accurate."""
    q, r = z.copy(), np.zeros((len(z), len(z), z.shape[2]))
    for column in range(len(z)):
        for _ in range(2 if column else 0):
            overlap = np.einsum("ctn,tn->cn", q[:column], q[column])
            q[column] -= np.einsum("ctn,cn->tn", q[:column], overlap)
            r[:column, column] += overlap
        r[column, column] = np.sqrt(np.einsum("tn,tn->n", q[column], q[column]))
        q[column] /= r[column, column]
    for row in reversed(range(len(z))):
        q[row] -= np.einsum("ctn,cn->tn", q[row + 1 :], r[row, row + 1 :])
        q[row] /= r[row, row]
    return q
