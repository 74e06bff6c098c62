"""A bound on the work spent on advice. It counts sizes and not seconds, so that runs repeat."""

from ddgas.model.arrays import Floats
from ddgas.synthesis.solvers import Program, Solver


class OutOfEffort(Exception):
    """The solver has done as much as it was allowed."""


class RationedSolver:
    """A solver that raises OutOfEffort once its programs add up to `effort`.

    A small program counts as 1, which takes some milliseconds.
    """

    def __init__(self, solver: Solver, effort: float) -> None:
        self._solver, self._left = solver, effort

    @property
    def name(self) -> str:
        """See `Solver`."""
        return self._solver.name

    def solve(self, program: Program) -> Floats:
        """See `Solver`."""
        self._left -= 1 + (len(program.weights) / 22) ** 2.5
        if self._left < 0:
            raise OutOfEffort
        return self._solver.solve(program)
