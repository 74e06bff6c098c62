"""Proofs about matrices, against exact elimination and exact products."""

import numpy as np
import pytest

from ddgas.model.ball import Ball
from ddgas.verification.matrices import exact_product, inverse_bound, is_positive_definite
from tests import oracle
from tests.model.test_ball import doubles, exact

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


def nearly_singular(rng, count, size, least):
    """Symmetric matrices with a given least eigenvalue, then in very unequal units."""
    Q = np.linalg.qr(rng.normal(size=(count, size, size)))[0]
    spectrum = np.column_stack([least * np.ones(count), rng.uniform(0.5, 2, (count, size - 1))])
    A = Q * spectrum[:, None] @ Q.mT
    units = 2.0 ** rng.integers(-80, 80, (count, size, 1))
    return (A + A.mT) * units * units.mT


@pytest.mark.parametrize("size", [2, 3, 6])
def test_definiteness_is_never_claimed_wrongly_and_seldom_missed(size):
    rng = np.random.default_rng(size)
    least = rng.choice([-1, 1], 150) * 10 ** rng.uniform(-18, -10, 150)
    A = nearly_singular(rng, 150, size, least)
    proved = is_positive_definite(Ball(A))
    assert all(oracle.is_positive_definite(each) for each in A[proved].tolist())
    assert proved[least > 1e-13].all() and proved.any()


@pytest.mark.parametrize(
    ("mid", "rad", "expected"),
    [
        ([[1, 0.5], [0.5, 1]], 0.1, True),
        ([[1, 0.5], [0.5, 1]], 0.25, False),  # holds a singular matrix
        ([[1, 9], [-9, 1]], 0, True),  # only the symmetric part counts
        ([[1, 3], [0, 1]], 0, False),
        ([[1, 1], [1, 1]], 0, False),
        ([[0, 0], [0, 0]], 0, False),
        ([[np.inf, 0], [0, 1]], 0, False),
        ([[1, 0], [0, 1]], np.nan, False),
    ],
)
def test_definiteness_of_a_ball(mid, rad, expected):
    assert is_positive_definite(Ball([mid], np.full((1, 2, 2), float(rad))))[0] == expected


def test_the_inverse_bound_is_above_the_inverse():
    A = nearly_singular(np.random.default_rng(0), 30, 3, 1e-9)
    bound = inverse_bound(A)
    one = np.eye(3, dtype=int)
    for matrix, mid, rad in zip(A, exact(bound.mid), exact(bound.rad), strict=True):
        # Every X in the ball is below mid + this diagonal (Gershgorin, in X's own units).
        units = exact(np.sqrt(np.diag(mid).astype(float)))
        above = mid + np.diag((rad + rad.T) @ (1 / units) * units / 2)
        assert oracle.is_positive_definite(np.block([[above, one], [one, exact(matrix)]]).tolist())
    assert np.isnan(inverse_bound(np.array([[[1.0, 2.0], [2.0, 1.0]]])).rad).all()


@pytest.mark.parametrize("exponents", [(-3, 3), (-30, 30), (-545, -440), (440, 500)])
def test_a_product_is_called_exact_only_if_it_is(exponents):
    rng = np.random.default_rng(0)
    bits = 2.0 ** rng.integers(10, 34, (300, 1, 1))
    fractions, powers = np.frexp(doubles(rng, (2, 300, 2, 2), exponents))
    a, b = np.ldexp(np.round(fractions * bits) / bits, powers)
    product, flagged = exact_product(a, b)
    truly = (exact(product) == exact(a) @ exact(b)).all((1, 2))
    assert truly[flagged].all() and not truly.all()
    if exponents == (-3, 3):
        assert (flagged == truly).all() and flagged.any()
