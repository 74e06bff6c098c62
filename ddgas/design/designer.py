"""Running design requests: in pieces, wherever the mapper runs them, skipping what is cached."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ddgas.certificate.content import Designs
from ddgas.checker.chain import cost_of_local_proof
from ddgas.design.cache import DesignCache
from ddgas.design.local import design
from ddgas.design.request import Request
from ddgas.model.arrays import Bools
from ddgas.model.work import Mapper, pieces
from ddgas.solvers import Solver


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

    def run(self, request: Request, final: bool = False) -> tuple[Designs, Bools]:
        """The designs, in the request's order, and which are accepted. Trials are not `final`."""
        parts: list[tuple[Designs, Bools]] = []

        def keep(part: tuple[Designs, Bools]) -> None:
            parts.append(part)
            self.advance(int(part[1].sum()) * final)

        fresh = request
        if self.cache and (known := self.cache.load(request, self.solver.name)):
            keep(known)
            fresh = request[~np.isin(request.members, known[0].members)]
        cuts = list(pieces(len(fresh.members), cost_of_local_proof(request.group)))
        mapper = self.mapper if len(cuts) > 1 else map
        results = mapper(partial(design, solver=self.solver), (fresh[cut] for cut in cuts))
        for cut, result in zip(cuts, results, strict=True):
            keep(result)
            if self.cache:
                self.cache.store(fresh[cut], self.solver.name, *result)
        self.solved.update(fresh.members.tolist())

        designs = Designs.join([part[0] for part in parts])
        order = np.argsort(designs.members)
        return designs[order], np.concatenate([part[1] for part in parts])[order]
