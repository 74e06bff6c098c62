"""What is known of the network without its plant: sizes, dictionaries, error bounds, coupling."""

from bisect import bisect_right
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from ddgas.model.arrays import Bools
from ddgas.model.graph import Graph
from ddgas.model.monomials import Monomial, format_monomial

Verdict = Literal["regional", "conditional", "global"]
VERDICTS: tuple[Verdict, ...] = ("regional", "conditional", "global")
STRENGTH: dict[str, int] = {verdict: rank for rank, verdict in enumerate(VERDICTS)}
Hold = Literal["constant", "linear"]


@dataclass(frozen=True)
class Noise:
    """Declared bounds on the error in the samples, per state; None where none is declared."""

    derivative: tuple[float, ...] | None = None  # on each sample of x'
    state: tuple[float, ...] | None = None  # on each sample of x
    energy: tuple[tuple[float, ...], ...] | None = None  # Lambda: Delta Delta' <= Lambda Lambda'
    quadrature: tuple[float, ...] | None = None  # on the trapezoid rule's mean of x' over a step

    @property
    def is_zero(self) -> bool:
        """Whether the declared bounds leave rounding as the only error."""
        bounds = (self.derivative, self.state, self.energy, self.quadrature)
        return not any(np.any(bound) for bound in bounds if bound is not None)


@dataclass(frozen=True)
class SubsystemGroup:
    """Consecutive subsystems x' = A F(x) + B u + coupling with the same dictionary F.

    x and u are deviations from the operating point. `allowed[k][j]` says whether the
    equation of state k may hold regressor j; the regressors are the dictionary, then the inputs.
    """

    name: str
    first: int
    count: int
    states: tuple[str, ...]
    inputs: tuple[str, ...]
    dictionary: tuple[Monomial, ...]
    allowed: tuple[tuple[bool, ...], ...]
    state_offset: tuple[float, ...]
    input_offset: tuple[float, ...]
    noise: Noise = Noise()
    hold: Hold = "constant"  # how inputs move between samples

    @property
    def degree(self) -> int:
        """The highest degree in the dictionary."""
        return max(map(sum, self.dictionary))

    @cached_property
    def mask(self) -> Bools:
        """`allowed` as an array (states, regressors)."""
        return np.array(self.allowed, dtype=bool)

    @cached_property
    def regressors(self) -> tuple[str, ...]:
        """The names of the columns of [A B]."""
        return tuple(format_monomial(term, self.states) for term in self.dictionary) + self.inputs

    def member_name(self, member: int) -> str:
        """The name of the subsystem whose number in the network is `member`."""
        return self.name if self.count == 1 else f"{self.name}[{member - self.first}]"

    def label(self, member: int) -> str:
        """A member as messages name it."""
        return f"subsystem {member} ({self.member_name(member)})"


@dataclass(frozen=True, eq=False)
class Network:
    """Groups, whose members are numbered from 0 in order, and the graph between the members."""

    name: str
    groups: tuple[SubsystemGroup, ...]
    graph: Graph

    @property
    def size(self) -> int:
        """The number of subsystems, M."""
        return self.graph.size

    def position_of(self, member: int) -> int:
        """The position of the group that holds a member."""
        return bisect_right(self.groups, member, key=lambda group: group.first) - 1

    def group_of(self, member: int) -> SubsystemGroup:
        """The group that holds a member."""
        return self.groups[self.position_of(member)]

    def label(self, member: int) -> str:
        """A member as messages name it."""
        return self.group_of(member).label(member)
