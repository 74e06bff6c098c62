"""Sector designs for a whole network: guess the neighbours, design each group, and compose."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ddgas.certificate.designs import Designs, SectorDesigns
from ddgas.certificate.plants import LinkPlants, Plants
from ddgas.errors import NotProved
from ddgas.model.arrays import Bools, Floats
from ddgas.model.goals import Goals
from ddgas.model.network import Network
from ddgas.synthesis.composition.bottleneck import explain
from ddgas.synthesis.composition.compose import Composed, compose
from ddgas.synthesis.composition.gains import Gains
from ddgas.synthesis.composition.loops import find_loops
from ddgas.synthesis.sector.clusters import Designed, NoDesign, design_family
from ddgas.synthesis.sector.coupling import Coupling, among_like_neighbours, under_promises
from ddgas.synthesis.sector.family import Demands, Family
from ddgas.synthesis.sector.logged import Logged
from ddgas.synthesis.solvers import Solver
from ddgas.verification.constraints import room
from ddgas.verification.links import LinearLinks, linearise, state_boxes

_LINK_BOXES = (np.inf, 1.5, 1 / 8, 1 / 1024)  # times the logged extents
_BOOST = 3.0


@dataclass(frozen=True, eq=False)
class NetworkDesign:
    """A network with its sets of plants, and what is asked of its design."""

    network: Network
    plants: tuple[Plants, ...]
    link_plants: LinkPlants
    logged: list[Logged]
    goals: Goals
    solver: Solver
    thorough: bool = True  # if not, the first design that works is kept
    no_feedback: bool = False

    def run(self) -> Composed:
        """Designs that pass the small-gain test. Raises NoDesign, or NotProved with the cause."""
        sizes = _LINK_BOXES if self._boxed_states.any() else _LINK_BOXES[:1]
        for size in sizes:
            try:
                found = self._with_links(self._link_boxes(size))
                break
            except (NoDesign, NotProved):
                if size == sizes[-1]:
                    raise
        if (
            found.region is None
            or found.settling
            or not (self.thorough and self._boxed_states.any())
        ):
            return found
        # The links' slopes need only hold a little way beyond the region that was reached.
        closer = np.where(self._boxed_states, 4 * found.region, np.inf)
        if (closer < self._link_boxes(size) / 2).any():
            with suppress(NoDesign, NotProved):
                return max(found, self._with_links(closer), key=lambda each: each.radius or 0.0)
        return found

    def families(
        self, links: LinearLinks, couplings: list[Coupling], boxes: Floats
    ) -> Iterator[Family]:
        """Each group's family, with its states kept within `boxes` (M, width)."""
        goals, given = self.goals, [pi for pi in self.goals.pi if pi is not None]
        # The paper's test compares members on one scale, so it needs a pi.
        usual_pi = [*given, 1.0][0] if goals.composition == "column_sum" else None
        for index, group in enumerate(self.network.groups):
            n, members = len(group.states), np.arange(group.first, group.first + group.count)
            bounds = room(group, members)
            bounds[:, :n] = np.minimum(bounds[:, :n], boxes[members, :n])
            yield Family(
                group=group,
                plants=self.plants[index],
                logged=self.logged[index],
                linked=links.own[members, :n, :n],
                coupling=couplings[index],
                room=bounds,
                demands=Demands(
                    goals.kappa[index],
                    goals.pi[index] or usual_pi,
                    goals.min_decay_rate,
                    goals.max_gain,
                    self.no_feedback,
                ),
            )

    @cached_property
    def _boxed_states(self) -> Bools:
        """The states (M, width) that some link is not linear in."""
        learned = self.network.learned
        boxed = np.zeros((self.network.size, self.network.graph.width), dtype=bool)
        for index, kind in enumerate(learned.kinds):
            links, n = learned.kind == index, len(kind.driven)
            for signal in {k for term in kind.terms if not term.is_linear for k in term.signals}:
                ends, state = (
                    (learned.target, signal) if signal < n else (learned.source, signal - n)
                )
                boxed[ends[links], state] = True
        return boxed

    def _link_boxes(self, size: float) -> Floats:
        """Boxes (M, width) of that many logged extents, on the `_boxed_states`."""
        boxes = np.full(self._boxed_states.shape, np.inf)
        for group, logged in zip(self.network.groups, self.logged, strict=True):
            n = len(group.states)
            boxes[group.first : group.first + group.count, :n] = size * logged.extent[:n]
        return np.where(self._boxed_states, boxes, np.inf)

    def _with_links(self, boxes: Floats) -> Composed:
        """The first guess at the neighbours under which the designs compose."""
        network = self.network
        links = linearise(network, self.link_plants, boxes)
        if not (finite := np.isfinite(links.own.rad).all((1, 2))).all():
            raise NoDesign(int(finite.argmin()))
        if links.graph.radius is not None and not np.isfinite(links.graph.radius).all():
            raise NoDesign(int(network.learned.target[0]))
        extents = [each.extent for each in self.logged]
        designed: list[Designed] = []
        failures: list[Gains] = []

        def guesses() -> Iterator[list[Coupling]]:
            like = among_like_neighbours(network, links.graph, extents)
            yield like
            # A shape can only matter if links read several states, or join unlike members.
            alike = len({group.states for group in network.groups}) == 1
            has_shape = not alike or any(len(each.read) > 1 for each in like)
            if has_shape:
                yield under_promises(network, links.graph, _mean_shapes(network, designed))
            yield from _boosted(network, like, designed)
            if has_shape:
                round_: list[Floats] = [np.eye(len(group.states)) for group in network.groups]
                yield (promised := under_promises(network, links.graph, round_))
                yield from _boosted(network, promised, designed)

        for couplings in guesses():
            try:
                families = self.families(links, couplings, boxes)
                designed[:] = [
                    d for f in families for d in design_family(f, self.solver, self.thorough)
                ]
            except NoDesign:
                if not failures:
                    raise
                continue
            designs = _batches(designed)
            graph = linearise(
                network, self.link_plants, state_boxes(designs, links.graph.width)
            ).graph
            if isinstance(outcome := compose(graph, designs, self.goals), Composed):
                return outcome
            failures.append(outcome)
            if not len(graph.source):
                break
        rate = self.goals.min_decay_rate or 0.0
        mildest = min(failures, key=lambda gains: find_loops(gains, rate).radius.max())
        raise NotProved(*explain(replace(network, graph=mildest.graph), mildest, self.goals))


def _batches(designed: list[Designed]) -> tuple[Designs, ...]:
    """One batch per group and form, in member order."""
    alike: dict[object, list[SectorDesigns]] = {}
    for each in designed:
        alike.setdefault((each.designs.group.first, each.designs.form), []).append(each.designs)
    joined = (SectorDesigns.join(parts) for parts in alike.values())
    ordered = (batch[np.argsort(batch.members)] for batch in joined)
    return tuple(sorted(ordered, key=lambda batch: batch.members[0]))


def _mean_shapes(network: Network, designed: list[Designed]) -> list[Floats]:
    """For each group, the mean of its members' Xi."""
    shapes: dict[int, list[Floats]] = {group.first: [] for group in network.groups}
    for each in designed:
        shapes[each.designs.group.first].append(np.linalg.inv(each.designs.P))
    return [np.concatenate(each).mean(0) for each in shapes.values()]


def _boosted(
    network: Network, couplings: list[Coupling], designed: list[Designed]
) -> Iterator[list[Coupling]]:
    """The couplings, overstated for the members that withstood all of theirs, if any did."""
    factor = np.ones(network.size)
    for each in designed:
        factor[each.designs.members] = _BOOST if each.share == 1 else 1.0
    if (factor > 1).any():
        yield [
            coupling.times(factor[group.first : group.first + group.count])
            for group, coupling in zip(network.groups, couplings, strict=True)
        ]
