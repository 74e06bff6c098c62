"""What every kind of term provides."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from ddgas.model.arrays import Floats
from ddgas.model.ball import Ball


class Language(Protocol):
    """How exported code spells the parts of a term. All languages share + - * / and brackets."""

    def deviation(self, signal: int) -> str:
        """A signal less its operating point."""

    def logged(self, signal: int) -> str:
        """A signal as it is measured."""

    def point(self, signal: int) -> str:
        """A signal's operating point."""

    def number(self, value: float, /) -> str:
        """Exactly this double, which is not negative."""

    def call(self, function: str, *arguments: str) -> str:
        """A function of the spec language; or `power` or `whole_power`, of base and exponent."""


class Term(Protocol):
    """A scalar function psi(d) of the deviation d of some signals from an operating point.

    The signals are a subsystem's states and then its inputs; for a link, the driven subsystem's
    states and then the driver's. `deviation` has shape (..., signals), and `point`, in logged
    coordinates, broadcasts against it. Signals past the last one used may be left out of both.
    Every term but the constant has psi(0) = 0. Terms are immutable and hashable.
    """

    @property
    def name(self) -> str:
        """As specs and certificates spell it."""

    @property
    def signals(self) -> tuple[int, ...]:
        """The positions of the signals that it depends on."""

    @property
    def is_linear(self) -> bool:
        """Whether it is just one signal's deviation."""

    def evaluate(self, deviation: Floats, point: Floats) -> Floats:
        """psi(d), of shape (...), in plain floating point."""

    def gradient(self, deviation: Floats, point: Floats) -> Floats:
        """The partial derivatives of psi, of shape (..., signals), in plain floating point."""

    def enclose(self, deviation: Ball, point: Floats) -> Ball:
        """A ball (...) that holds psi(d) for all d in the ball; not finite where undefined."""

    def slopes(self, reach: Floats, point: Floats) -> Ball:
        """A ball S (..., signals): wherever all |d_j| <= reach_j, psi(d) - psi(0) = s . d, s in S.

        `reach` may be infinite. S is not finite unless psi is Lipschitz on all of that box, and
        is exactly zero for signals that psi does not depend on.
        """

    def code(self, language: Language) -> str:
        """psi as an expression in exported code."""

    def __hash__(self) -> int:
        """Equal terms hash alike, so that results can be cached by term."""


def evaluate_all(terms: Sequence[Term], deviation: Floats, point: Floats) -> Floats:
    """The terms at deviations (..., signals), as an array (..., terms)."""
    values = np.empty((len(terms), *deviation.shape[:-1]))  # whole rows are faster than columns
    for row, term in enumerate(terms):
        values[row] = term.evaluate(deviation, point)
    return np.ascontiguousarray(np.moveaxis(values, 0, -1))


def enclose_all(terms: Sequence[Term], deviation: Ball, point: Floats) -> Ball:
    """The terms at deviations (..., signals), as a ball (..., terms)."""
    values = Ball(np.empty((len(terms), *deviation.mid.shape[:-1])))
    for row, term in enumerate(terms):
        values[row] = term.enclose(deviation, point)
    return values.rearranged(lambda array: np.moveaxis(array, 0, -1))


def slopes_of_all(terms: Sequence[Term], reach: Floats, point: Floats) -> Ball:
    """The terms' slopes on boxes (..., signals), as a ball (..., terms, signals)."""
    slopes = Ball(np.zeros((*reach.shape[:-1], len(terms), reach.shape[-1])))
    for row, term in enumerate(terms):
        slopes[..., row, :] = term.slopes(reach, point)
    return slopes
