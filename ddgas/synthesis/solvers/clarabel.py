"""Clarabel, called directly."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from itertools import groupby
from types import SimpleNamespace
from typing import Any

import numpy as np

from ddgas.model.arrays import Bools, Floats
from ddgas.synthesis.solvers.program import Program

_SMALL_BLOCK = 12  # past this, a supernodal factorisation pays for its set-up
_UNSPLIT_BLOCK = 9  # past this, splitting a sparse block into cliques pays
_SOLVED = ("Solved", "AlmostSolved")
_CLEAR = ("Solved", "PrimalInfeasible")
_NO_SOLUTION = ("PrimalInfeasible", "AlmostPrimalInfeasible")


@dataclass(frozen=True)
class Clarabel:
    """The embedded solver, which needs no licence."""

    name: str = "clarabel"

    def solve(self, program: Program) -> Floats:
        """See `Solver`."""
        return self.attempt(program)[0]

    def attempt(self, program: Program) -> tuple[Floats, Bools]:
        """The solutions, and the members on which it stalled: neither solved nor infeasible."""
        import clarabel

        packed = np.concatenate([_packed(block) for block in program.blocks], -1)
        sizes = [block.shape[-1] for block in program.blocks]
        cones = _cones(clarabel, sizes)
        objective = _columns(np.diag(program.weights**2))
        linear = [0.0] * len(program.weights)
        # Iterative refinement takes a quarter of the time, and is seldom needed for a clear answer.
        tries = [_settings(clarabel, max(sizes), program.is_rough, refine=False)]
        if not program.is_rough:
            tries.append(_settings(clarabel, max(sizes), is_rough=False, refine=True))
        solutions = np.full((len(packed), len(linear)), np.nan)
        stalled = np.zeros(len(packed), dtype=bool)
        # Two threads that redirect at once could leave the standard error shut for good.
        may_redirect = threading.current_thread() is threading.main_thread()
        for member in np.flatnonzero(np.isfinite(packed).all((1, 2))):
            constant, columns = packed[member, 0].tolist(), _columns(-packed[member, 1:])
            with _without_stderr() if may_redirect else nullcontext():
                for settings in tries:
                    status, x = _solved(
                        clarabel, (objective, linear, columns, constant, cones), settings
                    )
                    if status in _CLEAR:
                        break
            if status not in _NO_SOLUTION:
                solutions[member], stalled[member] = x, status not in _SOLVED
        return solutions, stalled


def _solved(clarabel: Any, problem: tuple[Any, ...], settings: Any) -> tuple[str, Any]:
    """Clarabel's status and its values."""
    try:
        result = clarabel.DefaultSolver(*problem, settings).solve()
    except BaseException as error:
        # A failed factorisation is a Rust panic, whose class cannot be imported.
        if type(error).__name__ != "PanicException":
            raise
        return "Panic", np.nan
    return str(result.status), result.x


@contextmanager
def _without_stderr() -> Iterator[None]:
    """A search poses many infeasible programs, and Rust prints a panic before Python catches it."""
    try:
        original = os.dup(2)
    except OSError:  # it is closed
        yield
        return
    try:
        with open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), 2)
        yield
    finally:
        os.dup2(original, 2)
        os.close(original)


def _cones(clarabel: Any, sizes: list[int]) -> list[Any]:
    """A semidefinite cone for each block; neighbouring 1 by 1 blocks share one linear cone."""
    cones = []
    for size, alike in groupby(sizes):
        count = len(list(alike))
        if size == 1:
            cones.append(clarabel.NonnegativeConeT(count))
        else:
            cones += [clarabel.PSDTriangleConeT(size)] * count
    return cones


def _settings(clarabel: Any, largest_block: int, is_rough: bool, refine: bool) -> Any:
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.max_threads = 1
    settings.max_iter = 40 if is_rough else 60
    settings.direct_solve_method = "qdldl" if largest_block <= _SMALL_BLOCK else "faer"
    # Feasibility matters; the last digits of the smallest gain do not.
    settings.tol_gap_abs = settings.tol_gap_rel = 1e-3
    settings.tol_feas = 1e-6
    if is_rough:
        settings.tol_infeas_abs = settings.tol_infeas_rel = 1e-7
    settings.presolve_enable = False
    settings.iterative_refinement_enable = refine
    settings.chordal_decomposition_enable = is_rough and largest_block > _UNSPLIT_BLOCK
    settings.chordal_decomposition_complete_dual = False
    return settings


def _packed(block: Floats) -> Floats:
    """Upper triangles by column, scaled to keep inner products, as the cone expects."""
    if block.shape[-1] == 1:
        return block[..., 0]
    column, row = np.tril_indices(block.shape[-1])
    return block[..., row, column] * np.where(row == column, 1.0, np.sqrt(2.0))


def _columns(transposed: Floats) -> SimpleNamespace:
    """What Clarabel reads of a scipy.sparse.csc_matrix, which is slower to build than to solve."""
    column, row = transposed.nonzero()
    return SimpleNamespace(
        shape=transposed.shape[::-1],
        data=transposed[column, row].tolist(),
        indices=row.tolist(),
        indptr=column.searchsorted(np.arange(len(transposed) + 1)).tolist(),
        has_canonical_format=True,
    )
