"""Semidefinite solvers behind one interface. A solver only proposes; the checker decides."""

from ddgas.errors import EnvironmentProblem, InputError
from ddgas.synthesis.solvers.program import Program, Solver

NAMES = ("auto", "mosek", "cvxopt", "clarabel")

__all__ = ["NAMES", "Program", "Solver", "choose_solver"]


def choose_solver(name: str = "auto") -> Solver:
    """The named solver; `auto` is MOSEK if a licence checks out, and Clarabel otherwise."""
    from ddgas.synthesis.solvers.clarabel import Clarabel
    from ddgas.synthesis.solvers.mosek import require_licence
    from ddgas.synthesis.solvers.picos import Picos

    if name not in NAMES:
        raise InputError(f"unknown solver {name!r}. Choose one of {', '.join(NAMES)}.")
    if name in ("auto", "mosek"):
        try:
            require_licence()
            return Picos("mosek")
        except EnvironmentProblem:
            if name == "mosek":
                raise
    return Picos("cvxopt") if name == "cvxopt" else Clarabel()
