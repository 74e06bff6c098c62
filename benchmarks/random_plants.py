"""Random polynomial subsystems whose stabilisability is known by construction.

Coefficients are short binary fractions and coordinates change by such fractions too, so the
formulas are exact: a mode that no input reaches stays out of reach.
"""

from collections import defaultdict
from dataclasses import dataclass
from random import Random

import numpy as np
from scipy.linalg import solve_continuous_are, solve_continuous_lyapunov

from ddgas.model.arrays import Floats
from ddgas.model.monomials import Monomial, factors, monomials, shifted

# Each has a stabilisable linear part. They differ in where the nonlinear terms are.
STABILISABLE = (
    "full",  # an input for each state
    "matched",  # a chain of integrators, nonlinear only where the inputs act
    "triangular",  # a chain whose state k is nonlinear in the states up to k
    "unmatched",  # a chain with nonlinear terms anywhere
    "stable_mode",  # a chain, and a first state that decays on its own
    "no_input",  # stable near the origin
)
UNSTABILISABLE = "unstable_mode"  # a chain, and a first state that does not decay


@dataclass
class Unit:
    """z' = A z + B u + nonlinear(z), observed as x = basis @ z."""

    A: Floats
    B: Floats
    nonlinear: list[dict[Monomial, float]]
    basis: Floats
    inverse: Floats

    def polynomials(self) -> list[dict[Monomial, float]]:
        """The drift in x, one polynomial per state."""
        n = len(self.A)
        rows: list[dict[Monomial, float]] = [defaultdict(float) for _ in range(n)]
        for k in range(n):
            linear = dict(zip(monomials(n, 1, 1), self.A[k], strict=True))
            for term, coefficient in (linear | self.nonlinear[k]).items():
                for image, share in self._in_x(term).items():
                    for row, weight in zip(rows, self.basis[:, k], strict=True):
                        row[image] += float(weight * coefficient * share)
        return [{term: c for term, c in row.items() if c} for row in rows]

    def _in_x(self, term: Monomial) -> dict[Monomial, float]:
        product: dict[Monomial, float] = {(0,) * len(term): 1.0}
        for k in factors(term):
            before, product = product, defaultdict(float)
            for partial, share in before.items():
                for j, entry in enumerate(self.inverse[k]):
                    product[shifted(partial, j, 1)] += share * entry
        return product

    def tolerated_coupling(self) -> float:
        """A norm of the whole coupling, in z, below which an LQR gain keeps the loop stable."""
        n, m = self.B.shape
        loop = self.A
        if m:
            loop = loop - self.B @ self.B.T @ solve_continuous_are(
                loop, self.B, np.eye(n), np.eye(m)
            )
        return float(0.5 / np.linalg.norm(solve_continuous_lyapunov(loop.T, -np.eye(n)), 2))


def number(draw: Random, low: float = 0.25, high: float = 2.0) -> float:
    """A short binary fraction of either sign, with its size in a range."""
    return draw.choice([-1, 1]) * round(draw.uniform(low, high) * 1024) / 1024


def random_unit(draw: Random, family: str, n: int, degree: int, mixed: bool, spread: int) -> Unit:
    """A subsystem with n states, in units that differ by up to 2^spread either way."""
    A, B = linear_part(draw, family, n)
    nonlinear: list[dict[Monomial, float]] = [{} for _ in range(n)]
    for k in range(n):
        choices = list(monomials(n, 2, degree))
        if family == "triangular":
            choices = [term for term in choices if not any(term[k + 1 :])]
        if family == "matched" and not B[k].any():
            continue
        for term in draw.sample(choices, min(len(choices), draw.randint(int(k == n - 1), 3))):
            nonlinear[k][term] = number(draw, 0.1, 1.5)

    shear = np.zeros((n, n))  # its square is zero, so the inverse is exact
    if mixed and n > 1:
        shear[: n // 2, n // 2 :] = draw.choice([-1, -0.5, 0.5, 1])
    order = np.eye(n)[draw.sample(range(n), n)]
    units = 2.0 ** np.array([draw.randint(-spread, spread) for _ in range(n)])
    basis = units[:, None] * order @ (np.eye(n) + shear)
    return Unit(A, B, nonlinear, basis, (np.eye(n) - shear) @ order.T / units)


def linear_part(draw: Random, family: str, n: int) -> tuple[Floats, Floats]:
    """A (n, n) and B (n, inputs) of one of the families."""
    A = np.array([[number(draw) * (draw.random() < 0.5) for _ in range(n)] for _ in range(n)])
    if family == "full":
        B = np.diag([number(draw, 0.5) for _ in range(n)])
        B[0, 1:] = number(draw) * (draw.random() < 0.5)
        return A, B
    if family == "no_input":
        return A - A.T - np.diag([abs(number(draw)) for _ in range(n)]), np.zeros((n, 0))

    A = np.tril(A) + np.diag([number(draw, 0.5) for _ in range(n - 1)], 1)
    inputs = 2 if n > 2 and draw.random() < 0.3 else 1
    B = np.eye(n)[:, n - inputs :] * number(draw, 0.5)
    if family == "stable_mode":
        A[0] = -abs(number(draw)) * np.eye(n)[0]
    if family == UNSTABILISABLE:
        A[0] = draw.choice([1.0, 2.0**-4, 2.0**-10, 2.0**-25, 0.0]) * np.eye(n)[0]
    return A, B
