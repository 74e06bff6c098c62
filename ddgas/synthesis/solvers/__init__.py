"""Semidefinite solvers behind one interface. A solver only proposes; the checker decides."""

from contextlib import suppress

from ddgas.errors import EnvironmentProblem, InputError
from ddgas.synthesis.solvers.program import Program, Solver

NAMES = ("auto", "mosek", "cvxopt", "clarabel")

__all__ = ["NAMES", "Program", "Solver", "choose_solver"]


def choose_solver(name: str = "auto") -> Solver:
    """The named solver. `auto` is Clarabel, helped by MOSEK if a licence checks out."""
    from ddgas.synthesis.solvers.automatic import Automatic
    from ddgas.synthesis.solvers.clarabel import Clarabel
    from ddgas.synthesis.solvers.mosek import require_licence
    from ddgas.synthesis.solvers.picos import Picos, require_picos

    if name not in NAMES:
        raise InputError(f"unknown solver {name!r}. Choose one of {', '.join(NAMES)}.")
    if name == "auto":
        with suppress(EnvironmentProblem):
            require_licence(solving=True)
            require_picos()
            return Automatic()
    if name in ("auto", "clarabel"):
        return Clarabel()
    if name == "mosek":
        require_licence()
    require_picos()
    return Picos(name)
