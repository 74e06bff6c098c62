"""One PICOS model, for MOSEK and for CVXOPT."""

from dataclasses import dataclass
from importlib.util import find_spec
from typing import Any

import numpy as np

from ddgas.errors import EnvironmentProblem
from ddgas.model.arrays import Floats
from ddgas.synthesis.solvers.mosek import environment, mosek_errors
from ddgas.synthesis.solvers.program import Program

# Work is split by process, so more threads would only compete for the same cores.
_MOSEK_OPTIONS = {"mosek_params": {"MSK_IPAR_NUM_THREADS": 1}}


def require_picos() -> None:
    """Raise EnvironmentProblem where PICOS is missing, as it is on platforms with no wheels."""
    if missing := [name for name in ("picos", "cvxopt") if find_spec(name) is None]:
        raise EnvironmentProblem(
            f"this solver needs {' and '.join(missing)}, which ddgas installs only where there "
            "are wheels. Run: pip install picos cvxopt; or use --solver clarabel."
        )


@dataclass(frozen=True)
class Picos:
    """PICOS with the solver of that name."""

    name: str

    def solve(self, program: Program) -> Floats:
        """See `Solver`."""
        try:
            from picos.solvers.solver_mosek import MOSEKSolver
        except ImportError as error:
            require_picos()  # a cluster's worker may lack what the client has
            raise EnvironmentProblem(
                f"PICOS cannot be imported ({error}). Install it again, or use --solver clarabel."
            ) from error
        if self.name != "mosek":
            return self._solve_each(program, {})
        with mosek_errors():
            MOSEKSolver.mosekEnvironment = environment()  # or PICOS opens a second one
            return self._solve_each(program, _MOSEK_OPTIONS)

    def _solve_each(self, program: Program, options: dict[str, Any]) -> Floats:
        import picos

        solutions = np.full((len(program.blocks[0]), len(program.weights)), np.nan)
        for member in range(len(solutions)):
            blocks = [block[member] for block in program.blocks]
            if not all(np.isfinite(block).all() for block in blocks):
                continue
            problem, variables = model(blocks, program.weights)
            try:
                solution = problem.solve(
                    solver=self.name, primals=None, max_iterations=60, **options
                )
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
        if (size := block.shape[-1]) > 1:
            linear = picos.Constant(block[1:].reshape(len(weights), -1).T) * variables
            problem.add_constraint(linear.reshaped((size, size)) + picos.Constant(block[0]) >> 0)
    if scalars := [block[:, 0, 0] for block in blocks if block.shape[-1] == 1]:
        rows = np.array(scalars)  # as one constraint, since PICOS is slow to build each
        problem.add_constraint(
            picos.Constant(rows[:, 1:]) * variables + picos.Constant(rows[:, :1]) >= 0
        )
    problem.set_objective("min", abs(picos.Constant(np.diag(weights)) * variables))
    return problem, variables
