"""Choosing the norms, one per group, in which couplings are measured.

Euclidean norms give the least overshoot. But states may come in very different units, and a
strong coupling into an unactuated state can only be met by a P that is far from round.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ddgas.model.arrays import Floats
from ddgas.model.goals import Goals
from ddgas.model.graph import Graph
from ddgas.model.network import Network
from ddgas.synthesis.sos.designer import Designer
from ddgas.synthesis.tuning.budget import Budget, make_budget
from ddgas.synthesis.tuning.family import Family, Tuning
from ddgas.synthesis.tuning.search import AMPLE, MARGINS, THIN, Candidate, Search, search_on_median

_WORTHWHILE = 1.15  # a shape must let this much more coupling through
_LOPSIDED = 16.0  # couplings that look this much larger in the user's units than in the samples'
_MOST_REFINEMENTS = 5


@dataclass(frozen=True, eq=False)
class _Trial:
    budget: Budget
    searches: list[Search]
    designs: list[Candidate | None]

    @property
    def share(self) -> float:
        """The geometric mean of the share of their coupling that the representatives withstand."""
        shares = [
            min(1.0, found.tuning.cap / (search.budget.strength[search.member] or 1.0))
            if found
            else 1e-9
            for search, found in zip(self.searches, self.designs, strict=True)
        ]
        return float(np.exp(np.log(shares).mean()))

    def shapes_of(self, designs: list[Candidate | None]) -> list[Floats]:
        """The budget's shapes, with each representative's Xi in place of its group's."""
        shapes = list(self.budget.shapes)
        for search, found in zip(self.searches, designs, strict=True):
            if found:
                Xi = np.linalg.inv(found.design.P[0])
                shapes[search.family.index] = Xi / np.linalg.eigvalsh(Xi)[-1]
        return shapes


def first_budget(
    network: Network, families: list[Family], goals: Goals, designer: Designer, balanced: bool
) -> Budget:
    """The budget under which the representatives withstand the most of their coupling."""

    def attempt(shapes: list[Floats] | None) -> _Trial:
        budget = make_budget(network, goals, shapes, balanced)
        searches = [
            search_on_median(family, family.members, budget, designer) for family in families
        ]
        searches = [search for search in searches if budget.strength[search.member]] or searches[:1]
        return _Trial(budget, searches, [_most_withstood(search) for search in searches])

    def better(trial: _Trial, than: _Trial) -> bool:
        return trial.share >= min(1.0, _WORTHWHILE * than.share)

    # The paper's rho is Euclidean.
    if goals.composition == "column_sum" or any(goals.pi) or not len(network.graph.source):
        return make_budget(network, goals)
    guesses: list[list[Floats] | None] = [None, _sampled_shapes(network, families)]
    round_, sampled = (make_budget(network, goals, each).strength.sum() for each in guesses)
    if sampled < round_ / _LOPSIDED:
        guesses.reverse()
    best = attempt(guesses[0])
    if best.share == 1 or not any(best.designs):
        return best.budget
    for headroom in (1.5, None, 1.05):
        shapes = guesses[1]
        if headroom:
            alike = [
                _with_like_neighbours(search, network.graph, headroom) for search in best.searches
            ]
            shapes = best.shapes_of(alike)
        if better(trial := attempt(shapes), best):
            best = trial
        if best.share == 1:
            break
    # A design at its limit has a smaller Xi than it promised, so its neighbours need less.
    for _ in range(_MOST_REFINEMENTS):
        if best.share == 1 or not better(trial := attempt(best.shapes_of(best.designs)), best):
            break
        best = trial
    return best.budget


def _likely_tunings(search: Search) -> Iterator[Tuning]:
    """All but the thinnest margin, for the likeliest structure that works with no coupling."""
    structures = search.family.structures
    for structure in dict.fromkeys(structures[:2] + structures[-1:]):
        if search.alone(structure, THIN):
            return search.tunings(structure, MARGINS[:4])
    return iter(())


def _most_withstood(search: Search) -> Candidate | None:
    if found := search.first(search.tunings(search.family.structures[0], AMPLE)):
        return found
    tunings = list(_likely_tunings(search))
    if found := search.first(iter(tunings)):
        return found
    base = search.first(replace(each, cap=0.0) for each in tunings[len(tunings) // 2 :])
    return base and search.capacity(base.tuning, 0.0, 1.1)


def _sampled_shapes(network: Network, families: list[Family]) -> list[Floats]:
    """Each state measured against its size in the samples."""
    shapes: list[Floats] = [np.eye(len(group.states)) for group in network.groups]
    for family in families:
        sizes = np.exp2(np.round(np.log2(family.extent / family.extent.max() + 1e-12)))
        shapes[family.index] = np.diag(np.nan_to_num(sizes, nan=1.0) ** 2)
    return shapes


def _with_like_neighbours(search: Search, graph: Graph, headroom: float) -> Candidate | None:
    """A design for neighbours that have the member's own Xi, which the program can then choose."""
    n, kappa = len(search.family.group.states), search.family.kappa
    links = graph.kind[:1] if graph.complete else graph.kind[graph.target == search.member]
    D = graph.couplings[links, :n, :n] * (graph.size - 1 if graph.complete else 1) * headroom
    sizes = np.linalg.norm(D, 2, axis=(1, 2))
    D, sizes = D[sizes > 0], sizes[sizes > 0]
    if not len(D):
        return None
    # However many links there are, n^2 matrices give the same sum of D Xi D' / share.
    flat = D.reshape(len(D), -1) * np.sqrt(sizes.sum() / sizes)[:, None]
    couplings = np.linalg.qr(flat).R.ravel()
    usual = max(np.abs(np.linalg.eigvals(D)).max(1).sum(), sizes.sum() / 1000)
    allowances = [usual, 4 * usual, 32 * usual] if kappa is None else [0.4 * kappa]

    def allowing_for(tuning: Tuning, allowance: float) -> Tuning:
        settings = replace(
            tuning.settings, like_couplings=tuple((couplings / np.sqrt(allowance)).tolist())
        )
        return replace(tuning, settings=settings, rate=tuning.rate + allowance, cap=0.0)

    return search.first(
        allowing_for(tuning, allowance)
        for tuning in _likely_tunings(search)
        for allowance in allowances
    )
