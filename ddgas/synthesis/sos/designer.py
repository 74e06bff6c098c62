"""Running design requests: in pieces, wherever the mapper runs them, skipping what is cached."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ddgas.certificate.designs import SosDesigns
from ddgas.model.arrays import Bools, Floats
from ddgas.model.work import Mapper, pieces
from ddgas.synthesis.solvers import Program, Solver
from ddgas.synthesis.sos.cache import DesignCache
from ddgas.synthesis.sos.local import acceptable, design
from ddgas.synthesis.sos.request import Request
from ddgas.verification.chain import cost_of_local_proof

Designed = tuple[SosDesigns, Bools]  # and which of the designs are accepted


class Designer:
    """Designs members and counts them. `progress` is told how many are done, of how many."""

    def __init__(
        self,
        solver: Solver,
        mapper: Mapper = map,
        cache: DesignCache | None = None,
        progress: Callable[[int, int], None] | None = None,
    ) -> None:
        self.solver, self.mapper, self.cache, self.progress = solver, mapper, cache, progress
        self.solved: set[int] = set()  # the members for which the solver ran
        self._done = self._expected = 0

    def expect(self, members: int) -> None:
        """Announce that many more designs."""
        self._expected += members

    def advance(self, members: int) -> None:
        """Count that many as finished."""
        self._done += members
        if self.progress:
            self.progress(self._done, self._expected)

    def run(self, request: Request, final: bool = False) -> Designed:
        """The designs, in the request's order, and which are accepted. Trials are not `final`."""
        cuts = list(pieces(len(request.members), cost_of_local_proof(request.group)))
        cache, name = self.cache, self.solver.name
        tasks = ((request[cut], cache.load(request[cut], name) if cache else None) for cut in cuts)
        results = self.mapper(partial(_complete, solver=self.solver), tasks)
        parts = []
        for cut, (designs, accepted, fresh) in zip(cuts, results, strict=True):
            parts.append((designs, accepted))
            if cache and fresh.any():
                cache.store(request[cut][fresh], name, designs[fresh], accepted[fresh])
            self.solved.update(designs.members[fresh].tolist())
            self.advance(int(accepted.sum()) * final)
        return SosDesigns.join([each for each, _ in parts]), np.concatenate([ok for _, ok in parts])


def _complete(
    task: tuple[Request, Designed | None], solver: Solver
) -> tuple[SosDesigns, Bools, Bools]:
    """A piece's designs, which are accepted, and which had to be solved for."""
    request, cached = task
    parts, fresh = [], np.ones(len(request.members), dtype=bool)
    if cached and (sound := _confirmed(request, *cached)).any():
        parts.append((cached[0][sound], cached[1][sound]))
        fresh = ~np.isin(request.members, cached[0].members[sound])
    if fresh.any():
        parts.append(
            design(request, solver) if fresh.all() else _design_some(request, fresh, solver)
        )
    return *_joined(parts), fresh


def _design_some(request: Request, some: Bools, solver: Solver) -> Designed:
    """Those members' designs, to the last bit as a cold run gives them.

    NumPy's order of summation depends on the shape of the batch, so the piece keeps its shape:
    the other rows are filled with copies, which the solver skips.
    """
    rows = np.where(some, np.arange(len(some)), some.argmax())
    designs, accepted = design(request[rows], _SkippingCopies(solver))
    return designs[some], accepted[some]


@dataclass(frozen=True)
class _SkippingCopies:
    solver: Solver

    @property
    def name(self) -> str:
        return self.solver.name

    def solve(self, program: Program) -> Floats:
        seen: dict[bytes, int] = {}
        originals = [
            seen.setdefault(b"".join(block.tobytes() for block in blocks), row)
            for row, blocks in enumerate(zip(*program.blocks, strict=True))
        ]
        rows, places = np.unique(originals, return_inverse=True)
        return self.solver.solve(replace(program, blocks=[b[rows] for b in program.blocks]))[places]


def _confirmed(request: Request, designs: SosDesigns, accepted: Bools) -> Bools:
    """The cached designs that pass or fail as they claim to; a wrong one is designed again."""
    try:
        return acceptable(request[np.isin(request.members, designs.members)], designs) == accepted
    except (ValueError, LookupError):  # so wrong that the checker cannot read them
        return np.zeros_like(accepted)


def _joined(parts: list[Designed]) -> Designed:
    designs = SosDesigns.join([designs for designs, _ in parts])
    order = np.argsort(designs.members)
    return designs[order], np.concatenate([accepted for _, accepted in parts])[order]
