"""The paper's ISS theorem as printed, in PICOS with CVXOPT.

With Xi = inverse(P), Phi(x) = Phi_0 + sum_k x_k Phi_k of size T x n, and X the derivatives
less the coupling, it asks that J Phi(x) = aleph(x) Xi, and that

    -(X Phi(x) + Phi(x)'X' + pi I + kappa Xi)

be a sum of squares. That matrix has degree 1, so it is one exactly when its constant part is
semidefinite and its other parts vanish: the smallest program that states the theorem.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import picos

from ddgas.model.arrays import Floats
from ddgas.model.monomials import Monomial, factors

_LEAST_XI = 1e-6  # stands for Xi > 0
_ITERATIONS = 30  # a solve takes under ten; PICOS would let a stalled one take a million
_TOLERANCE = 1e-6  # on a solution's residuals, relative to Xi


@dataclass(frozen=True, eq=False)
class Instance:
    """One system's data, with a column per sample, and a dictionary of degree at most 2."""

    dictionary: Sequence[Monomial]
    J: Floats
    X: Floats
    kappa: float
    pi: float

    def aleph(self) -> Floats:
        """The coefficients of 1, x_1, ... in aleph(x). A product goes in its last state's column,
        which is a choice that is feasible on all the reference networks."""
        n = len(self.X)
        parts = np.zeros((1 + n, len(self.dictionary), n))
        for row, term in enumerate(self.dictionary):
            *others, column = factors(term)
            parts[1 + others[0] if others else 0, row, column] = 1.0
        return parts


@dataclass(frozen=True, eq=False)
class Solution:
    """Xi, and the coefficients of Phi(x)."""

    Xi: Floats
    Phi: Floats


def solve(instance: Instance) -> Solution | None:
    """Build and solve the program; None unless CVXOPT claims a solution."""
    n, samples = instance.X.shape
    # Phi in units that suit the data: without them CVXOPT stalls on many of the Lu systems.
    unit = 1 / np.abs(instance.J).max()
    J, X = picos.Constant(instance.J * unit), picos.Constant(instance.X * unit)
    Xi = picos.SymmetricVariable("Xi", n)
    Phi = [picos.RealVariable(f"Phi{k}", (samples, n)) for k in range(1 + n)]
    problem = picos.Problem()
    problem.add_constraint(Xi >> _LEAST_XI * picos.I(n))
    for k, aleph in enumerate(instance.aleph()):
        problem.add_constraint(J * Phi[k] == picos.Constant(aleph) * Xi)
        closed_loop = X * Phi[k]
        part = closed_loop + closed_loop.T
        if k:
            problem.add_constraint(part.trilvec == 0)
        else:
            problem.add_constraint(part + instance.pi * picos.I(n) + instance.kappa * Xi << 0)
    try:
        # By default PICOS first tries Cholesky, which always fails here and only adds time.
        result = problem.solve(
            solver="cvxopt", cvxopt_kktsolver="ldl", max_iterations=_ITERATIONS, primals=None
        )
    except (picos.SolutionFailure, ArithmeticError, ValueError):
        return None
    if result.claimedStatus != "optimal":
        return None
    return Solution(Xi.np2d, unit * np.array([each.np2d for each in Phi]))


def satisfies(instance: Instance, solution: Solution | None) -> bool:
    """Whether the solver's answer meets the conditions in floating point. It is not a proof."""
    if solution is None:
        return False
    Xi, closed_loop = solution.Xi, instance.X @ solution.Phi
    constant, *others = closed_loop + closed_loop.mT
    excess = constant + instance.pi * np.eye(len(Xi)) + instance.kappa * Xi
    residuals = (
        np.abs(instance.J @ solution.Phi - instance.aleph() @ Xi).max(),
        np.abs(others).max(),
        np.linalg.eigvalsh(excess)[-1],
    )
    return bool(np.linalg.eigvalsh(Xi)[0] > 0 and max(residuals) <= _TOLERANCE * np.abs(Xi).max())
