"""Design every member, test, and redesign the members that make the test fail."""

from dataclasses import replace

import numpy as np

from ddgas.certificate.content import Designs, Form
from ddgas.composition.bottleneck import explain
from ddgas.composition.compose import Composed, compose
from ddgas.composition.gains import Gains
from ddgas.composition.loops import find_loops
from ddgas.design.designer import Designer
from ddgas.errors import NotProved
from ddgas.model.arrays import Bools, Floats, Ints
from ddgas.model.goals import Goals
from ddgas.model.network import Network
from ddgas.tuning.budget import Budget, make_budget
from ddgas.tuning.family import Family
from ddgas.tuning.refusal import refusal
from ddgas.tuning.scout import Scout

_MOST_ROUNDS = 16
_TOLERABLE_SPREAD = 1e8  # of the weights; past it, stronger neighbours are asked to make up


def tune(network: Network, families: list[Family], goals: Goals, designer: Designer) -> Composed:
    """Designs that pass the small-gain test; NotProved names the bottleneck if there are none."""
    outcome = _Tuner(network, families, goals, designer).run()
    # A global proof may pin entries of P that a regional one leaves free for the coupling.
    if isinstance(outcome, Gains) and any(f.structures[0].aleph for f in families):
        local = [replace(family, structures=family.structures[-1:]) for family in families]
        try:
            regional = _Tuner(network, local, goals, designer).run()
        except NotProved:
            regional = outcome
        outcome = regional if isinstance(regional, Composed) else outcome
    if isinstance(outcome, Gains):
        raise NotProved(*explain(network, outcome, goals))
    return outcome


class _Tuner:
    def __init__(
        self, network: Network, families: list[Family], goals: Goals, designer: Designer
    ) -> None:
        self.network, self.families, self.goals, self.designer = network, families, goals, designer
        self.budget = self._first_budget()
        self.batches: list[Designs] = []
        self.capped = np.zeros(network.size, dtype=bool)  # members that withstand no more

    def run(self) -> Composed | Gains:
        """The best composition, or the gains of the last failure."""
        best: Composed | None = None
        todo = np.ones(self.network.size, dtype=bool)
        for _ in range(_MOST_ROUNDS):
            self._design(todo)
            outcome = compose(self.network.graph, _merged(self.batches), self.goals)
            if isinstance(outcome, Composed):
                if best and outcome.bounds.overshoot > best.bounds.overshoot / 2:
                    break
                best = outcome
                if outcome.small_gain.weight.max() < _TOLERABLE_SPREAD:
                    break
            todo, boost = self._culprits(outcome)
            if not todo.any():
                break
            strength = np.where(todo, self.budget.strength * boost, self.budget.strength)
            self.budget = replace(self.budget, strength=strength)
        return best or outcome

    def _design(self, todo: Bools) -> None:
        kept = (batch[~todo[batch.members]] for batch in self.batches)
        self.batches = [batch for batch in kept if len(batch.members)]
        self.designer.expect(int(todo.sum()))
        for family in self.families:
            pending = family.members[todo[family.members]]
            while pending.size:
                scout = self._scout(family, pending, self.budget)
                if (found := scout.search()) is None:
                    raise refusal(scout)
                self.capped[pending] = self.budget.strength[pending] > found.recipe.cap
                self.batches.append(found.design)
                self.designer.advance(1)
                if (pending := pending[pending != scout.member]).size:
                    request = family.request(pending, found.recipe, self.budget)
                    designs, accepted = self.designer.run(request, final=True)
                    self.batches.append(designs[accepted])
                    pending = pending[~accepted]

    def _scout(self, family: Family, members: Ints, budget: Budget) -> Scout:
        # The median, so that each recipe settles at least about half of the members.
        middle = members[np.argsort(budget.strength[members], kind="stable")[len(members) // 2]]
        return Scout(family, int(middle), budget, self.designer)

    def _culprits(self, outcome: Composed | Gains) -> tuple[Bools, Floats]:
        """The members that can still help, and by how much to raise their strength."""
        graph, able = self.network.graph, ~self.capped & (self.budget.strength > 0)
        if self.goals.composition == "column_sum":  # each column is one member's own affair
            return np.zeros_like(able), np.ones(1)
        if isinstance(outcome, Gains):
            loops = find_loops(outcome, self.goals.min_decay_rate or 0.0)
            if loops.culprits().any():
                return able & loops.culprits(), np.clip(1.2 * loops.radius, 1.5, 16.0)
        weak = self.capped.astype(float)
        touched = graph.into_targets(weak[graph.source]) + graph.into_sources(
            graph.at_targets(weak)
        )
        return able & (touched > 0), np.full(1, 2.0)

    def _first_budget(self) -> Budget:
        """Measure couplings with Euclidean norms, or in the members' own V if that serves more.

        Euclidean norms give the least overshoot, but a strong coupling into an unactuated state
        can only be met by a P that is far from round.
        """
        round_ = make_budget(self.network, self.goals)
        if self.goals.composition == "column_sum" or any(self.goals.pi):
            return round_
        if (served := self._served(round_)) == len(self.families):
            return round_
        best = round_
        for headroom in (1.5, 1.05):
            shaped = make_budget(self.network, self.goals, self._own_shapes(round_, headroom))
            if (count := self._served(shaped)) > served:
                best, served = shaped, count
        return best

    def _served(self, budget: Budget) -> int:
        """How many families' scouts withstand all of their coupling with some comfort."""
        scouts = [self._scout(family, family.members, budget) for family in self.families]
        return sum(
            not budget.strength[scout.member]
            or any(scout.first(scout.ladder(s, range(3))) for s in scout.family.structures[:2])
            for scout in scouts
        )

    def _own_shapes(self, budget: Budget, headroom: float) -> list[Floats]:
        """Per group, the Xi of a member that decays as fast as its coupling could make it grow."""
        shapes: list[Floats] = [np.eye(len(group.states)) for group in self.network.groups]
        for family in self.families:
            scout = self._scout(family, family.members, budget)
            sigma = budget.strength[scout.member] * headroom
            given = family.kappa
            extra = 2 * sigma if given is None else sigma**2 / (0.4 * given)
            recipes = (
                replace(r, cap=0.0, settings=replace(r.settings, slack=r.settings.slack + extra))
                for structure in family.structures[:2]
                for r in scout.ladder(structure, range(3))
            )
            if found := scout.first(recipes):
                Xi = np.linalg.inv(found.design.P[0])
                shapes[family.index] = Xi / np.linalg.eigvalsh(Xi)[-1]
        return shapes


def _merged(batches: list[Designs]) -> tuple[Designs, ...]:
    """One batch per group and form, in member order."""
    alike: dict[tuple[int, Form], list[Designs]] = {}
    for batch in batches:
        if len(batch.members):
            alike.setdefault((batch.group.first, batch.form), []).append(batch)
    joined = (Designs.join(parts) for parts in alike.values())
    ordered = (batch[np.argsort(batch.members)] for batch in joined)
    return tuple(sorted(ordered, key=lambda batch: batch.members[0]))
