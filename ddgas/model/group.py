"""What is known of a group of subsystems without its plant."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from ddgas.model.arrays import Bools, Floats, Ints
from ddgas.model.monomials import Monomial, parse_monomial
from ddgas.model.terms import MonomialTerm, Term

Hold = Literal["constant", "linear"]
Ranges = tuple[tuple[float, float], ...]  # lowest and highest, as logged; infinite where open


@dataclass(frozen=True)
class Noise:
    """Declared bounds on the error in the samples, per state; None where none is declared."""

    derivative: tuple[float, ...] | None = None  # on each sample of x', or of the next state
    state: tuple[float, ...] | None = None  # on each sample of x
    energy: tuple[tuple[float, ...], ...] | None = None  # Lambda: Delta Delta' <= Lambda Lambda'
    quadrature: tuple[float, ...] | None = None  # on the trapezoid rule's mean of x' over a step

    @property
    def is_zero(self) -> bool:
        """Whether the declared bounds leave rounding as the only error."""
        bounds = (self.derivative, self.state, self.energy, self.quadrature)
        return not any(np.any(bound) for bound in bounds if bound is not None)


@dataclass(frozen=True)
class Disturbance:
    """Bounds, per state, on a term w that acts on the plant, in the log and in closed loop."""

    max: tuple[float, ...]  # on |w| at every instant
    rms: tuple[float, ...] | None = None  # on its root mean square over the log


@dataclass(frozen=True, eq=False)
class OperatingPoint:
    """States and then inputs, as logged: one row for all the members, or a row for each."""

    rows: Floats

    def __eq__(self, other: object) -> bool:
        return isinstance(other, OperatingPoint) and np.array_equal(self.rows, other.rows)

    def __hash__(self) -> int:
        return hash(self.rows.shape)

    @property
    def is_shared(self) -> bool:
        """Whether one row serves all the members."""
        return len(self.rows) == 1


@dataclass(frozen=True)
class SubsystemGroup:
    """Consecutive subsystems x' = Theta psi(x, u) + coupling + w, with the same terms psi.

    In discrete time the left side is the next state. x and u are deviations from the operating
    point, and each member has its own unknown Theta. Its columns are the `monomials`, the inputs,
    the `functions` and, with an unknown offset, the constant 1; the first two are the paper's
    [A B]. `allowed[k][c]` says whether entry (k, c) is unknown; the others are `known_entries`.

    With a `history` above 1, `states` holds the measured outputs, their earlier values and the
    earlier inputs. Every per-state value has an entry for each of those, zero where it has no use.
    """

    name: str
    first: int
    count: int
    states: tuple[str, ...]
    inputs: tuple[str, ...]
    dictionary: tuple[Monomial, ...]  # the monomials, in the states
    allowed: tuple[tuple[bool, ...], ...]
    operating_point: OperatingPoint
    noise: Noise = Noise()
    hold: Hold = "constant"  # how inputs moved between the logged samples
    functions: tuple[Term, ...] = ()  # in the states and inputs
    unknown_offset: bool = False
    disturbance: Disturbance | None = None
    discrete: bool = False  # the same for all the groups of a network
    history: int = 1
    input_limits: Ranges | None = None
    domain: Ranges | None = None
    sample_time: float | None = None  # the longest that the controller's output is held
    every: int = 1  # the samples are every so many rows of the log,
    span: tuple[float, float] | None = None  # from between these times

    @property
    def degree(self) -> int:
        """The highest degree among the monomials."""
        return max(map(sum, self.dictionary))

    @cached_property
    def mask(self) -> Bools:
        """`allowed` as an array (states, terms)."""
        return np.array(self.allowed, dtype=bool)

    @cached_property
    def terms(self) -> tuple[Term, ...]:
        """psi: the term of each column of Theta."""
        n = len(self.states)
        return (
            *(MonomialTerm.of(powers, self.states) for powers in self.dictionary),
            *(MonomialTerm(name, (n + j,)) for j, name in enumerate(self.inputs)),
            *self.functions,
            *[MonomialTerm("1", ())] * self.unknown_offset,
        )

    @cached_property
    def regressors(self) -> tuple[str, ...]:
        """The names of the `terms`."""
        return tuple(term.name for term in self.terms)

    @property
    def input_columns(self) -> slice:
        """The columns of Theta that are B."""
        return slice(len(self.dictionary), len(self.dictionary) + len(self.inputs))

    @property
    def measured(self) -> tuple[str, ...]:
        """The states that a log holds: all of them, unless there is a `history`."""
        earlier_inputs = (self.history - 1) * len(self.inputs)
        return self.states[: (len(self.states) - earlier_inputs) // self.history]

    @cached_property
    def delayed(self) -> tuple[int, ...]:
        """For each state past the `measured` ones, the signal whose last value it is."""
        n, outputs, m = len(self.states), len(self.measured), len(self.inputs)
        first_input = outputs * self.history
        earlier_inputs = [*range(n, n + m), *range(first_input, n)][: n - first_input]
        return (*range(first_input - outputs), *earlier_inputs)

    @cached_property
    def known_entries(self) -> Floats:
        """Theta (states, terms) where it is not `allowed` to be unknown: zeros, and delays."""
        known, signals = np.zeros(self.mask.shape), self.states + self.inputs
        for row, signal in enumerate(self.delayed, len(self.measured)):
            known[row, self.regressors.index(signals[signal])] = 1.0
        return known

    @property
    def is_disturbed(self) -> bool:
        """Whether the operating point is no equilibrium, so that the claim is `practical`."""
        return self.disturbance is not None or self.unknown_offset

    @property
    def is_constrained(self) -> bool:
        """Whether it has input limits, a domain or a sample time."""
        return (self.input_limits, self.domain, self.sample_time) != (None, None, None)

    @property
    def is_held(self) -> bool:
        """Whether it has an input that is held between samples of the state."""
        return self.sample_time is not None and bool(self.inputs) and not self.discrete

    @property
    def has_nonlinear_inputs(self) -> bool:
        """Whether one of the `functions` depends on an input."""
        return any(k >= len(self.states) for term in self.functions for k in term.signals)

    @property
    def allows_cancellation(self) -> bool:
        """Whether a sector proof can cover a controller with nonlinear terms."""
        bounded = self.is_held or self.has_nonlinear_inputs or self.input_limits
        return not bounded and not any(map(self._reads_as_a_monomial, self.functions))

    def _reads_as_a_monomial(self, function: Term) -> bool:
        """Whether a reader of a control law could take `x^3` for the cube of the deviation."""
        try:
            parse_monomial(function.name, self.states)
        except ValueError:
            return False
        return bool(self.operating_point.rows[:, list(function.signals)].any())

    @property
    def is_ideal(self) -> bool:
        """Whether it is the paper's plant: polynomial, continuous, undisturbed, unconstrained."""
        return not (self.functions or self.discrete or self.is_disturbed or self.is_constrained)

    def points(self, members: Ints) -> Floats:
        """The operating points (members, states + inputs) of members, numbered in the network."""
        shared = self.operating_point.is_shared
        return self.operating_point.rows[members * 0 if shared else members - self.first]

    def member_name(self, member: int) -> str:
        """The name of the subsystem whose number in the network is `member`."""
        return self.name if self.count == 1 else f"{self.name}[{member - self.first}]"

    def label(self, member: int) -> str:
        """A member as messages name it."""
        return f"subsystem {member} ({self.member_name(member)})"


def with_history(
    outputs: tuple[str, ...], inputs: tuple[str, ...], history: int
) -> tuple[str, ...]:
    """The names of the states: the outputs, their earlier values, then the earlier inputs.

    >>> with_history(("y",), ("u",), 3)
    ('y', 'y_lag1', 'y_lag2', 'u_lag1', 'u_lag2')
    """
    return outputs + tuple(
        f"{name}_lag{lag}"
        for names in (outputs, inputs)
        for lag in range(1, history)
        for name in names
    )
