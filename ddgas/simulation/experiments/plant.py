"""The true coupled network, as a right-hand side on padded arrays."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import cast

import numpy as np

from ddgas.model.arrays import Floats, Ints
from ddgas.model.expression import Expression
from ddgas.model.graph import Graph
from ddgas.model.group import SubsystemGroup
from ddgas.model.terms import Term
from ddgas.simulation.experiments.black_box import Caller, load_function
from ddgas.simulation.experiments.draws import Parameters, draw_parameters
from ddgas.simulation.experiments.formulas import Formulas
from ddgas.simulation.experiments.links import Links, build_links
from ddgas.sources.spec import Simulation, Spec
from ddgas.sources.spec.simulation import BlackBox

Dynamics = Formulas | Caller  # called with (x, u, out), it adds f(x, u) to out
Batch = tuple[slice | Ints, Dynamics]  # some rows of a plant, and their dynamics


@dataclass(frozen=True, eq=False)
class Part:
    """One group of a plant."""

    index: int  # of the group in the spec
    group: SubsystemGroup
    simulation: Simulation
    rows: slice  # of its members in the plant's arrays
    parameters: Parameters  # each a number, or an array with one value per member
    dynamics: tuple[Dynamics, ...]  # whose sum is the members' own dynamics, without the links


@dataclass(frozen=True, eq=False)
class Plant:
    """x_i' = f_i(x_i, u_i) + sum_j D_ij (x_j - x_j*) + `links`, where x* is the operating point.

    In discrete time the left side is the next state, which with a history holds the earlier
    values too. Arrays have a row per member, padded with zeros to the largest subsystem, and are
    in the logged coordinates: the operating point has not been subtracted.
    """

    parts: tuple[Part, ...]
    batches: tuple[Batch, ...]  # f, with groups whose formulas have one form run as one
    state_offset: Floats  # the operating point's states, (members, width)
    input_offset: Floats  # and its inputs, (members, most inputs)
    graph: Graph
    links: tuple[Links, ...] = ()

    @property
    def discrete(self) -> bool:
        """Whether `rhs` is a map."""
        return self.parts[0].group.discrete

    @property
    def is_linked(self) -> bool:
        """Whether any member drives another."""
        return bool(len(self.graph.source) or self.links)

    @cached_property
    def members(self) -> Ints:
        """Each row's number in the spec's network."""
        shifts = [part.group.first - part.rows.start for part in self.parts]
        return np.arange(self.graph.size) + self.per_row(shifts)

    @cached_property
    def functions(self) -> list[tuple[tuple[Term, ...], Ints, int, int]]:
        """Each list of `functions`, the rows that have it, and how many states and inputs."""
        owners: dict[tuple[tuple[Term, ...], int, int], list[Part]] = {}
        for part in self.parts:
            if (group := part.group).functions:
                key = group.functions, len(group.states), len(group.inputs)
                owners.setdefault(key, []).append(part)
        return [(terms, _rows(parts), n, m) for (terms, n, m), parts in owners.items()]

    @cached_property
    def _is_shifted(self) -> bool:
        return bool(self.state_offset.any())

    def rhs(self, x: Floats, u: Floats) -> Floats:
        """x', or the next state, for states (members, width) and inputs (members, most inputs)."""
        if len(self.graph.source):
            out = self.graph.drive(x - self.state_offset if self._is_shifted else x)
        else:
            out = np.zeros_like(x, dtype=float)
        for links in self.links:
            links.add(x, out)
        for rows, dynamics in self.batches:
            own = out[rows]
            dynamics(x[rows], u[rows], own)
            if not isinstance(rows, slice):
                out[rows] = own
        return out

    def without_links(self) -> "Plant":
        """The same members, each on its own."""
        return replace(self, graph=Graph.empty(*self.state_offset.shape), links=())

    def per_row(self, per_group: Sequence[object]) -> np.ndarray:
        """An array (members, ...) in which each member has its group's value."""
        return np.repeat(np.array(per_group), [part.group.count for part in self.parts], axis=0)

    def padded(self, per_group: Sequence[Sequence[float]], width: int, fill: float = 0.0) -> Floats:
        """`per_row` for values that are filled up to (members, width)."""
        return self.per_row([[*row, *[fill] * (width - len(row))] for row in per_group])

    def copies(self, parts: Sequence[Part], rows: Ints) -> "Plant":
        """Copies of some rows, in `parts` of one form, whose neighbours all rest.

        The result is for running only: its `parts` still describe the original rows.
        """
        own = np.searchsorted(_rows(parts), rows)
        batches = tuple((slice(None), dynamics.take(own)) for _, dynamics in _batches(parts))
        n, m = len(parts[0].group.states), len(parts[0].group.inputs)
        x, u = self.state_offset[rows, :n], self.input_offset[rows, :m]
        links = [each.into_copies(rows) for each in self.links]
        driving = tuple(each for each in links if len(each.target))
        return Plant(tuple(parts), batches, x, u, Graph.empty(len(rows), n), driving)


def build_plant(spec: Spec, allow_code: bool = False, groups: Sequence[int] | None = None) -> Plant:
    """The plant of the whole network, or of some of `spec.clusters`.

    A `callable` in the spec is imported only if `allow_code` is true.
    """
    parts: list[Part] = []
    for index in range(len(spec.sources)) if groups is None else groups:
        parts.append(_part(spec, index, parts[-1].rows.stop if parts else 0, allow_code))
    graph, size = spec.true_links.graph, parts[-1].rows.stop
    x = np.zeros((size, graph.width))
    u = np.zeros((size, max(len(part.group.inputs) for part in parts)))
    row = np.full(graph.size, -1)
    for part in parts:
        group, n = part.group, len(part.group.states)
        x[part.rows, :n] = group.operating_point.rows[:, :n]
        u[part.rows, : len(group.inputs)] = group.operating_point.rows[:, n:]
        row[group.first : group.first + group.count] = np.arange(part.rows.start, part.rows.stop)
    if not np.array_equal(row, np.arange(graph.size)):
        kept = row[graph.source] >= 0
        ends = row[graph.source[kept]], row[graph.target[kept]]
        graph = Graph(size, *ends, graph.kind[kept], graph.couplings)
    links = build_links(spec, row, [(part.group.count, part.parameters) for part in parts])
    return Plant(tuple(parts), _batches(parts), x, u, graph, tuple(links))


def _part(spec: Spec, index: int, row: int, allow_code: bool) -> Part:
    group, source = spec.network.groups[index], spec.sources[index]
    if not isinstance(source, Simulation):
        raise spec.origin.error(
            ("subsystems", index),
            "the group has no `simulator`, so its true plant is unknown. Use a spec that has one.",
        )
    parameters = draw_parameters(source.parameters, group.count, spec.seed, index)
    signals = group.states + group.inputs
    delays = enumerate(group.delayed, len(group.measured))
    formulas: dict[int, Expression] = {k: (("name", signals[signal]),) for k, signal in delays}
    dynamics: list[Dynamics] = []
    if isinstance(source.dynamics, BlackBox):
        blame = partial(spec.origin.error, ("subsystems", index, "simulator", "callable"))
        function = load_function(source.dynamics, spec.base, allow_code, blame)
        dynamics.append(Caller(function, source.dynamics, blame, group, parameters))
    else:
        formulas |= dict(enumerate(source.dynamics))
    if formulas:
        dynamics.append(Formulas.compile(formulas, (group.states, group.inputs), parameters))
    return Part(index, group, source, slice(row, row + group.count), parameters, tuple(dynamics))


def _batches(parts: Sequence[Part]) -> tuple[Batch, ...]:
    forms: dict[Hashable, list[tuple[Part, Dynamics]]] = {}
    for part in parts:
        for dynamics in part.dynamics:
            forms.setdefault(dynamics.form, []).append((part, dynamics))
    batches: list[Batch] = []
    for alike in forms.values():
        owners, joined = [part for part, _ in alike], alike[0][1]
        if len(alike) > 1:
            formulas = [cast(Formulas, dynamics) for _, dynamics in alike]
            joined = Formulas.joined(formulas, [part.group.count for part in owners])
        rows = _rows(owners)
        unbroken = rows[-1] - rows[0] + 1 == len(rows)
        batches.append((slice(rows[0], rows[-1] + 1) if unbroken else rows, joined))
    return tuple(batches)


def _rows(parts: Sequence[Part]) -> Ints:
    return np.concatenate([np.arange(part.rows.start, part.rows.stop) for part in parts])
