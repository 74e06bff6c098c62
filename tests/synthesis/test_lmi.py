"""Matrix expressions against plain NumPy, and a program against its known optimum."""

import numpy as np
import pytest

from ddgas.synthesis.lmi import Problem, block, diag, he, stack
from ddgas.synthesis.solvers import choose_solver


def test_expressions_evaluate_as_numpy_does():
    rng = np.random.default_rng(0)
    problem = Problem()
    Q, Y = problem.symmetric(3, zeros={(0, 2)}), problem.matrix(2, 3)
    t, s = problem.vector(2), problem.scalar()
    A, B, rate = rng.normal(size=(4, 3, 3)), rng.normal(size=(3, 2)), rng.normal(size=(4, 1, 1))
    corner = -he(A @ Q + B @ Y) - rate * Q + s * np.eye(3)
    lower = block([[corner], [Y @ A / 2, 1.0 - diag(t)], [Q[1], 0, 3.0]])
    upper = block([[corner, (Y @ A / 2).T, Q[:, 1]], [1.0 - diag(t.T), None], [3.0]])

    values = rng.normal(size=(4, len(problem.weights)))
    q, y, tt, ss = (each.at(values) for each in (Q, Y, t, s))
    assert (q == q.mT).all()
    assert not q[:, 0, 2].any()
    assert np.allclose(stack([Q, A, Y]).at(values), np.concatenate([q, A, y], 1))
    for k in range(4):
        closed, side = A[k] @ q[k] + B @ y[k], y[k] @ A[k] / 2
        expected = np.block(
            [
                [-closed - closed.T - rate[k] * q[k] + ss[k] * np.eye(3), side.T, q[k][:, [1]]],
                [side, 1 - np.diag(tt[k, :, 0]), np.zeros((2, 1))],
                [q[k][[1]], np.zeros((1, 2)), 3.0],
            ]
        )
        assert np.allclose(lower.at(values)[k], expected)
        assert np.allclose(upper.at(values)[k], expected)


def test_the_least_gain_for_a_scalar_plant_is_found():
    a = np.array([1.0, 3.0]).reshape(2, 1, 1)
    problem = Problem()
    q, y = problem.symmetric(1), problem.matrix(1, 1, weight=1.0)
    problem.require_nonnegative(q - 1.0)
    problem.require(block([[-he(a * q + y) - 2 * q], [problem.matrix(0, 1), np.eye(0)]]))
    values = problem.solve(choose_solver("clarabel"))
    assert np.allclose(y.at(values) / q.at(values), -(a + 1), rtol=1e-2)


def test_a_block_of_the_wrong_shape_is_refused():
    Q = Problem().symmetric(2)
    with pytest.raises(ValueError, match="wrong shape"):
        block([[Q], [Q[0], Q]])
