"""One PICOS model, for MOSEK and for CVXOPT."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ddgas.model.arrays import Floats
from ddgas.synthesis.solvers.mosek import require_licence
from ddgas.synthesis.solvers.program import Program


@dataclass(frozen=True)
class Picos:
    """PICOS with the solver of that name."""

    name: str

    def solve(self, program: Program) -> Floats:
        """See `Solver`."""
        import picos

        if self.name == "mosek":
            require_licence()  # a worker may lack the licence that the client has
        solutions = np.full((len(program.blocks[0]), len(program.weights)), np.nan)
        for member in range(len(solutions)):
            blocks = [block[member] for block in program.blocks]
            if not all(np.isfinite(block).all() for block in blocks):
                continue
            problem, variables = model(blocks, program.weights)
            try:
                solution = problem.solve(solver=self.name, primals=None, max_iterations=60)
            except (picos.SolutionFailure, ArithmeticError, ValueError):
                continue  # CVXOPT raises the last two when its iterates leave the cone
            if variables.valued and solution.claimedStatus != "infeasible":
                solutions[member] = np.ravel(variables.np)
        return solutions


def model(blocks: list[Floats], weights: Floats) -> tuple[Any, Any]:
    """One member's program as a PICOS problem, and its variables."""
    import picos

    variables = picos.RealVariable("v", len(weights))
    problem = picos.Problem()
    for block in blocks:
        size = block.shape[-1]
        linear = picos.Constant(block[1:].reshape(len(weights), -1).T) * variables
        matrix = linear.reshaped((size, size)) + picos.Constant(block[0])
        problem.add_constraint(matrix >> 0 if size > 1 else matrix >= 0)
    problem.set_objective("min", abs(picos.Constant(np.diag(weights)) * variables))
    return problem, variables
