"""Ball arithmetic encloses exact results, from the subnormal numbers up to overflow."""

import operator
from fractions import Fraction

import numpy as np
import pytest

from ddgas.model.ball import Ball
from ddgas.model.monomials import monomials
from ddgas.verification.sos.closed_loop import sector
from ddgas.verification.sos.polynomials import dot_with_states, enclose_terms, substituted
from tests.true_plant import value

# Ranges of binary exponents: ordinary, wide, products that underflow, and subnormal.
RANGES = [(-2, 2), (-60, 60), (-560, -470), (-1074, -1010), (-1074, 500)]


def exact(array):
    return np.vectorize(Fraction, otypes=[object])(array)


def doubles(rng, shape, exponents):
    values = np.ldexp(rng.uniform(-1, 1, shape), rng.integers(*exponents, shape))
    return values * (rng.random(shape) > 0.1)


def ball_and_member(rng, shape, exponents=(-2, 2)):
    """A ball, with radii from zero to wide, and one of its corners."""
    mid = doubles(rng, shape, exponents)
    rad = np.abs(mid) * rng.choice([0, 0, 1e-16, 1e-3, 2], shape)
    return Ball(mid, rad), exact(mid) + exact(rad) * rng.choice([-1, 1], shape).astype(object)


def holds(ball, truth):
    return (abs(truth - exact(ball.mid)) <= exact(ball.rad)).all()


@pytest.mark.parametrize("exponents", RANGES)
@pytest.mark.parametrize("operation", [operator.add, operator.sub, operator.mul, operator.matmul])
def test_operations_enclose(operation, exponents):
    rng = np.random.default_rng(0)
    (a, x), (b, y) = (ball_and_member(rng, (12, 4, 4), exponents) for _ in range(2))
    assert holds(operation(a, b), operation(x, y))
    assert holds(operation(a.mid, b), operation(exact(a.mid), y))
    assert holds(operation(a, b.mid), operation(x, exact(b.mid)))


@pytest.mark.parametrize("exponents", RANGES)
def test_sums_roots_and_reciprocals_enclose(exponents):
    a, x = ball_and_member(np.random.default_rng(1), (10, 40), exponents)
    assert holds(a.sum(1), x.sum(1))
    assert (exact(a.magnitude()) >= abs(x)).all()
    assert (exact(a.root()) ** 2 >= abs(x)).all()
    with np.errstate(all="ignore"):
        inverse = a.reciprocal()
    defined = np.isfinite(inverse.rad)
    assert defined.any() and (x[defined] > 0).all()
    assert holds(inverse[defined], 1 / x[defined])


def test_small_terms_that_a_long_sum_drops_are_enclosed():
    terms = np.array([1.0] + [2.0**-54] * 5000)
    total = Ball(terms).summed(lambda values: np.cumsum(values)[-1:], len(terms))
    assert total.mid == 1 and holds(total, exact(terms).sum())


def test_an_exact_zero_stays_exact_and_an_underflow_does_not():
    zero = (Ball(np.zeros((2, 2))) @ np.full((2, 2), 1e300) + 0.0) * 3.0
    assert not zero.magnitude().any()
    assert (Ball([1e-200]) * 1e-200).magnitude() > 0


@np.errstate(all="ignore")
def test_overflow_and_nan_pass_no_test():
    overflowed = Ball([1e160]) * 1e150  # its rounding allowance is finite
    for ball in (overflowed, overflowed - 1.0, Ball([np.nan]), Ball([0.0], np.array([np.inf]))):
        assert not ball.is_positive() and not ball.may_be_zero()
        assert not np.isfinite(ball.reciprocal().rad)


def evaluated(coefficients, terms, point):
    return value(dict(zip(terms, coefficients, strict=True)), point)


def test_monomials_are_enclosed():
    terms = monomials(3, 1, 4)
    a, x = ball_and_member(np.random.default_rng(2), (5, 3), (-300, 100))
    truth = np.array([[value({term: 1}, point) for term in terms] for point in x])
    assert holds(enclose_terms(terms, a), truth)


@pytest.mark.parametrize("seed", range(3))
def test_polynomial_operations_agree_with_evaluation(seed):
    rng = np.random.default_rng(seed)
    terms, products = monomials(3, 2, 3), monomials(3, 3, 4)
    # Whole numbers, so that the midpoints are exact.
    p, change, y = (rng.integers(-9, 9, s) * 1.0 for s in [(1, 3, len(terms)), (1, 3, 3), 3])
    in_y = substituted(Ball(p), change, 3).mid[0]
    assert [evaluated(row, terms, y) for row in in_y] == [
        evaluated(row, terms, change[0] @ y) for row in p[0]
    ]
    dotted = dot_with_states(Ball(p), 2, 3).mid[0]
    assert evaluated(dotted, products, y) == y @ [evaluated(row, terms, y) for row in p[0]]


def test_the_sector_bounds_the_nonlinear_terms_inside_the_extent():
    rng, terms = np.random.default_rng(3), monomials(3, 2, 4)
    sizes, extent = rng.random((1, 3, len(terms))), np.array([[0.01, 3.0, 700.0]])
    slopes = exact(sector(sizes, terms, extent)[0])
    for x in exact(extent * np.vstack([np.ones(3), np.eye(3), rng.random((10, 3)) ** 3])):
        assert ([evaluated(row, terms, x) for row in exact(sizes[0])] <= slopes @ x).all()
