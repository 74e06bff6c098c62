"""One member's equations in plain floating point, to try explanations on. No proof rests on it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ddgas.model.arrays import Bools, Floats, Ints

# Advice may be lost to these. Any other exception is a fault in the program, and is let through.
NUMERICAL_FAILURES = (np.linalg.LinAlgError, ArithmeticError)

_SLACK = 1.2  # least squares overshoots a bound that a minimax fit would just meet
_SOLVE_ROUNDING = 2.0**-48


@dataclass(frozen=True, eq=False)
class Regression:
    """targets = regressors @ Theta' + error, with a bound on the error of every entry.

    Shapes: regressors (N, p), targets (N, states), mask (states, p), samples (N,), which holds the
    sample where each equation starts, and rms_bound (states,), infinite where none is declared.
    """

    regressors: Floats
    regressor_error: Floats
    targets: Floats
    target_error: Floats
    mask: Bools
    samples: Ints
    rms_bound: Floats

    def __len__(self) -> int:
        return len(self.samples)

    def __getitem__(self, equations: Ints | Bools | slice) -> "Regression":
        names = ("regressors", "regressor_error", "targets", "target_error", "samples")
        return replace(self, **{name: getattr(self, name)[equations] for name in names})

    def with_columns(self, columns: Floats, mask: Bools) -> "Regression":
        """With more regressors (N, q), allowed where `mask` (states, q) says.

        They are taken to be as precise, for their size, as the least precise of the others.
        """
        precision = (self.regressor_error.mean(0) / (rms(self.regressors) + 1e-300)).max()
        error = np.broadcast_to(min(precision, 0.01) * rms(columns), columns.shape)
        return replace(
            self,
            regressors=np.hstack([self.regressors, columns]),
            regressor_error=np.hstack([self.regressor_error, error]),
            mask=np.hstack([self.mask, mask]),
        )

    def only(self, state: int) -> "Regression":
        """The equation of one state."""
        one = slice(state, state + 1)
        return replace(
            self,
            targets=self.targets[:, one],
            target_error=self.target_error[:, one],
            mask=self.mask[one],
            rms_bound=self.rms_bound[one],
        )

    @cached_property
    def coefficients(self) -> Floats:
        """The least-squares Theta, (states, p)."""
        theta = np.zeros(self.mask.shape)
        for k, allowed in enumerate(self.mask):
            theta[k, allowed] = solve(self.regressors[:, allowed], self.targets[:, k])
        return theta

    @cached_property
    def residual(self) -> Floats:
        """What least squares leaves, (N, states)."""
        return self.targets - self.regressors @ self.coefficients.T

    @cached_property
    def bound(self) -> Floats:
        """The error bound on each entry of the residual."""
        size = np.abs(self.coefficients.T)
        rounding = _SOLVE_ROUNDING * (np.abs(self.regressors) @ size).max(0, initial=0.0)
        return self.target_error + self.regressor_error @ size + rounding

    @cached_property
    def fitting(self) -> Bools:
        """Which states' residuals are within their bounds, or nearly so."""
        allowed = _SLACK * np.maximum(self.bound, self.bound.mean(0))
        return (np.abs(self.residual) <= allowed).all(0) & (rms(self.residual) <= self.rms_bound)

    @property
    def freedom(self) -> Ints:
        """The degrees of freedom of each state's residual."""
        return len(self) - self.mask.sum(1)

    def basis(self, state: int) -> Floats:
        """Orthonormal columns that span the regressors of a state's equation."""
        columns = unit_columns(self.regressors[:, self.mask[state]])
        left, singular, _ = np.linalg.svd(columns, full_matrices=False)
        return left[:, singular > 1e-14]


def rms(values: Floats) -> Floats:
    """The root mean square of each column."""
    return np.sqrt((values**2).sum(0) / max(1, len(values)))


def unit_columns(columns: Floats) -> Floats:
    """The columns scaled to length 1; zero where one is zero or not finite."""
    return np.nan_to_num(columns / np.linalg.norm(columns, axis=0), posinf=0.0, neginf=0.0)


def solve(columns: Floats, target: Floats) -> Floats:
    """The least-squares c of columns @ c = target, refined once so that exact data fits exactly."""
    length = np.linalg.norm(columns, axis=0) + 1e-300
    inverse = np.linalg.pinv(unit_columns(columns), 1e-14) / length[:, None]
    first = inverse @ target
    return first + inverse @ (target - columns @ first)
