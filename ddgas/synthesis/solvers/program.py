"""The one kind of problem that design code states."""

from dataclasses import dataclass
from typing import Protocol

from ddgas.model.arrays import Floats


@dataclass(frozen=True, eq=False)
class Program:
    """For each member, minimise |weights * v| subject to F_0 + sum_i v_i F_i >= 0 in every block.

    A block has shape (members, 1 + variables, size, size). There are no equalities: callers
    eliminate them, since CVXOPT fails on the redundant ones that coefficient matching gives.
    """

    blocks: list[Floats]
    weights: Floats
    is_rough: bool = False  # its blocks are sparse, and a few digits suffice


class Solver(Protocol):
    """Solves each member's program on its own."""

    @property
    def name(self) -> str:
        """As reports and `--solver` spell it."""

    def solve(self, program: Program) -> Floats:
        """The variables (members, variables); NaN for a member with no solution."""
