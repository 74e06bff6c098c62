"""`auto` with a MOSEK licence: each program goes to the solver that suits it."""

from dataclasses import dataclass, replace

import numpy as np

from ddgas.errors import EnvironmentProblem
from ddgas.model.arrays import Bools, Floats
from ddgas.synthesis.solvers.clarabel import Clarabel
from ddgas.synthesis.solvers.picos import Picos
from ddgas.synthesis.solvers.program import Program

# PICOS takes some 10 ms to build a task, and Clarabel solves a small program in less than 1 ms.
# Clarabel's time grows with the sixth power of a block's size, and passes that well before here.
LARGE_BLOCK = 24


@dataclass(frozen=True)
class Automatic:
    """MOSEK for large programs and those on which Clarabel stalls, and Clarabel for the rest.

    The choice depends on the member's own program and never on the size of its batch, so the
    certificate does not depend on --jobs or on the cache.
    """

    name: str = "clarabel+mosek"

    def solve(self, program: Program) -> Floats:
        """See `Solver`."""
        if max(block.shape[-1] for block in program.blocks) >= LARGE_BLOCK:
            solutions = _by_mosek(program)
            missing = np.isnan(solutions[:, 0])
            if missing.any():
                solutions[missing] = Clarabel().solve(_of_members(program, missing))
            return solutions
        solutions, stalled = Clarabel().attempt(program)
        if stalled.any():
            second = _by_mosek(_of_members(program, stalled))
            solutions[stalled] = np.where(np.isnan(second), solutions[stalled], second)
        return solutions


def _by_mosek(program: Program) -> Floats:
    """MOSEK's solutions, or none if it fails: a worker may lack the client's licence."""
    try:
        return Picos("mosek").solve(program)
    except EnvironmentProblem:
        return np.full((len(program.blocks[0]), len(program.weights)), np.nan)


def _of_members(program: Program, members: Bools) -> Program:
    return replace(program, blocks=[block[members] for block in program.blocks])
