"""The true coupled network, as a right-hand side on padded arrays."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from ddgas.model.arrays import Floats, Ints
from ddgas.model.graph import Graph
from ddgas.model.group import SubsystemGroup
from ddgas.simulation.experiments.black_box import Caller, load_function
from ddgas.simulation.experiments.draws import Parameters, draw_parameters
from ddgas.simulation.experiments.formulas import Formulas
from ddgas.sources.spec import Simulation, Spec
from ddgas.sources.spec.simulation import BlackBox

Dynamics = Callable[[Floats, Floats, Floats], None]  # (x, u, out): adds x' to out


@dataclass(frozen=True, eq=False)
class Part:
    """One group of a plant."""

    index: int  # of the group in the spec
    group: SubsystemGroup
    simulation: Simulation
    rows: slice  # of its members in the plant's arrays
    parameters: Parameters  # each a number, or an array with one value per member
    bind: Callable[[Parameters], Dynamics]

    @cached_property
    def dynamics(self) -> Dynamics:
        """The members' own dynamics, without the coupling."""
        return self.bind(self.parameters)


@dataclass(frozen=True, eq=False)
class Plant:
    """x_i' = f_i(x_i, u_i) + sum_j D_ij (x_j - x_j*), where x* is the operating point.

    Arrays have a row per member, padded with zeros to the largest subsystem, and are in the
    logged coordinates: the operating point has not been subtracted.
    """

    parts: tuple[Part, ...]
    graph: Graph

    @cached_property
    def state_offset(self) -> Floats:
        """The operating point's states, (members, width)."""
        return self._points(inputs=False)

    @cached_property
    def input_offset(self) -> Floats:
        """The operating point's inputs, (members, most inputs)."""
        return self._points(inputs=True)

    def _points(self, inputs: bool) -> Floats:
        most = max(len(part.group.inputs) for part in self.parts)
        points = np.zeros((self.graph.size, most if inputs else self.graph.width))
        for part in self.parts:
            own = np.hsplit(part.group.operating_point.rows, [len(part.group.states)])[inputs]
            points[part.rows, : own.shape[1]] = own
        return points

    @cached_property
    def members(self) -> Ints:
        """Each row's number in the spec's network."""
        return np.concatenate([p.group.first + np.arange(p.group.count) for p in self.parts])

    @cached_property
    def _is_shifted(self) -> bool:
        return bool(self.state_offset.any())

    def rhs(self, x: Floats, u: Floats) -> Floats:
        """x' for states (members, width) and inputs (members, most inputs)."""
        if len(self.graph.source):
            out = self.graph.drive(x - self.state_offset if self._is_shifted else x)
        else:
            out = np.zeros(x.shape)
        for part in self.parts:
            part.dynamics(x[part.rows], u[part.rows], out[part.rows])
        return out

    def padded(self, per_group: Sequence[Sequence[float]], width: int) -> Floats:
        """An array (members, width) in which each member has its group's values."""
        values = np.zeros((self.graph.size, width))
        for part, row in zip(self.parts, per_group, strict=True):
            values[part.rows, : len(row)] = row
        return values

    @classmethod
    def uncoupled(cls, part: Part, chosen: Ints) -> "Plant":
        """Copies of some members of one group, counted within it, with no links."""
        parameters = {
            name: value if isinstance(value, float) else value[chosen]
            for name, value in part.parameters.items()
        }
        group = replace(part.group, count=len(chosen))
        copies = replace(part, group=group, rows=slice(0, len(chosen)), parameters=parameters)
        return cls((copies,), Graph.empty(len(chosen), len(group.states)))


def build_plant(spec: Spec, allow_code: bool = False, groups: Sequence[int] | None = None) -> Plant:
    """The plant of the whole network, or of one of `spec.clusters`.

    A `callable` in the spec is imported only if `allow_code` is true.
    """
    parts: list[Part] = []
    for index in range(len(spec.sources)) if groups is None else groups:
        parts.append(_part(spec, index, parts[-1].rows.stop if parts else 0, allow_code))
    graph = spec.true_links.graph
    plant = Plant(tuple(parts), graph)
    if len(parts) == len(spec.sources):
        return plant
    row = np.full(graph.size, -1)
    row[plant.members] = np.arange(len(plant.members))
    kept = row[graph.source] >= 0
    ends = row[graph.source[kept]], row[graph.target[kept]]
    return Plant(plant.parts, Graph(len(plant.members), *ends, graph.kind[kept], graph.couplings))


def _part(spec: Spec, index: int, row: int, allow_code: bool) -> Part:
    group, source = spec.network.groups[index], spec.sources[index]
    if not isinstance(source, Simulation):
        raise spec.origin.error(
            ("subsystems", index),
            "the group has no `simulator`, so its true plant is unknown. Use a spec that has one.",
        )
    bind: Callable[[Parameters], Dynamics]
    if isinstance(source.dynamics, BlackBox):
        blame = partial(spec.origin.error, ("subsystems", index, "simulator", "callable"))
        function = load_function(source.dynamics, spec.base, allow_code, blame)
        bind = partial(Caller, function, source.dynamics, blame, group)
    else:
        bind = partial(Formulas, source.dynamics, group)
    parameters = draw_parameters(source.parameters, group.count, spec.seed, index)
    return Part(index, group, source, slice(row, row + group.count), parameters, bind)
