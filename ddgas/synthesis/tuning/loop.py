"""Design every member, test, and redesign the members that make the test fail."""

from dataclasses import replace
from itertools import count

import numpy as np

from ddgas.certificate.designs import Form, SosDesigns
from ddgas.model.arrays import Bools, Floats, Ints
from ddgas.model.goals import Goals
from ddgas.model.network import Network
from ddgas.synthesis.composition.compose import Composed, compose
from ddgas.synthesis.composition.gains import Gains
from ddgas.synthesis.composition.loops import find_loops
from ddgas.synthesis.sos.designer import Designer
from ddgas.synthesis.tuning.family import Family
from ddgas.synthesis.tuning.gentle import gentlest
from ddgas.synthesis.tuning.refusal import refusal
from ddgas.synthesis.tuning.search import AMPLE_RADIUS, MARGINS, search_on_median
from ddgas.synthesis.tuning.shapes import first_budget

_MOST_ROUNDS = 16
_MOST_WIDENINGS = 5
_SLOW = 0.2  # a decay rate below this share of the natural one is worth another attempt
NARROW = 0.85  # of the smallest radius that a representative has reached
_TOLERABLE_SPREAD = 1e8  # of the weights; past it, stronger neighbours are asked to make up


class Tuner:
    """One attempt at a network: design, test, and strengthen the members that fail the test."""

    def __init__(
        self, network: Network, families: list[Family], goals: Goals, designer: Designer
    ) -> None:
        self.network, self.families, self.goals, self.designer = network, families, goals, designer
        self.batches: list[SosDesigns] = []
        self.capped = np.zeros(network.size, dtype=bool)  # members that withstand no more
        self.is_strained = False  # whether some member had to do with a thin margin
        self.natural_rate = np.inf  # the least among the representatives

    def is_poor(self, outcome: Composed | Gains) -> bool:
        """Whether thin margins left a failure, a slow network, or a rate met only by force."""
        slow = isinstance(outcome, Gains) or outcome.decay_rate < _SLOW * self.natural_rate
        return self.is_strained and (slow or self.goals.min_decay_rate is not None)

    def run(self, budgeted: Network, balanced: bool = False) -> Composed | Gains:
        """The best composition, or the gains of the last failure, for `budgeted`'s couplings."""
        self.budget = first_budget(budgeted, self.families, self.goals, self.designer, balanced)
        best: Composed | None = None
        todo = np.ones(self.network.size, dtype=bool)
        for _ in range(_MOST_ROUNDS):
            self._design(todo)
            designs = _merged(self.batches)
            outcome = compose(self.network.graph, designs, self.goals, self.budget.amplitude)
            if isinstance(outcome, Composed):
                if best and outcome.bounds.overshoot > best.bounds.overshoot / 2:
                    break
                best = outcome
                if outcome.small_gain.weight.max() < _TOLERABLE_SPREAD:
                    break
            todo, boost = self._to_strengthen(outcome)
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
            if (members := family.members[todo[family.members]]).size:
                self._design_family(family, members)

    def _design_family(self, family: Family, pending: Ints) -> None:
        """Design all by one representative's tuning; search again for those that it fails."""
        search, wanted = search_on_median(family, pending, self.budget, self.designer), AMPLE_RADIUS
        for turn in count():
            if (found := search.run()) is None:
                raise refusal(search)
            found = gentlest(search, found, pending)
            self.is_strained |= found.tuning.margin < MARGINS[0].coupling_factor
            self.natural_rate = min(self.natural_rate, search.scaling.natural_rate)
            self.capped[pending] = self.budget.strength[pending] > found.tuning.cap
            self.batches.append(found.design)
            self.designer.advance(1)
            if not (pending := pending[pending != search.member]).size:
                return
            request = family.request(pending, found.tuning, self.budget)
            designs, accepted = self.designer.run(request, final=True)
            # The network's radius is its worst member's, so narrow designs are worth another try.
            wanted = min(wanted, NARROW * found.radius) if turn < _MOST_WIDENINGS else 0.0
            radii = np.full(len(pending), np.inf)
            radii[accepted] = designs.only(accepted).radii
            narrow = radii < wanted
            self.designer.expect(int(narrow.sum()))
            self.batches.append(designs.only(accepted & ~narrow))
            worst, pending = int(pending[radii.argmin()]), pending[~accepted | narrow]
            if not pending.size:
                return
            search = search_on_median(family, pending, self.budget, self.designer)
            if narrow.any():
                search = replace(search, member=worst)

    def _to_strengthen(self, outcome: Composed | Gains) -> tuple[Bools, Floats]:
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


def _merged(batches: list[SosDesigns]) -> tuple[SosDesigns, ...]:
    """One batch per group and form, in member order."""
    alike: dict[tuple[int, Form], list[SosDesigns]] = {}
    for batch in batches:
        if len(batch.members):
            alike.setdefault((batch.group.first, batch.form), []).append(batch)
    joined = (SosDesigns.join(parts) for parts in alike.values())
    ordered = (batch[np.argsort(batch.members)] for batch in joined)
    return tuple(sorted(ordered, key=lambda batch: batch.members[0]))
