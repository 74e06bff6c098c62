"""The `network` section, to a graph."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ddgas.model.arrays import Ints
from ddgas.model.graph import Graph
from ddgas.model.group import SubsystemGroup
from ddgas.model.messages import show, suggest
from ddgas.sources.spec.edges import Coupling, Edges, assemble, check_ends
from ddgas.sources.spec.mistakes import Key, Mistake
from ddgas.sources.spec.schema import EdgeFileModel, EdgeModel, NetworkModel
from ddgas.sources.spec.topologies import topology_edges

_KEY = ("network",)


def build_graph(model: NetworkModel | None, groups: Sequence[SubsystemGroup], base: Path) -> Graph:
    """The links between the groups' members; an edge file is looked for under `base`."""
    size = sum(group.count for group in groups)
    if model is None or (model.topology is None and model.edges is None):
        if size > 1:
            raise Mistake(
                _KEY,
                f"nothing says how the {size:,} subsystems are linked. Give `network` a `topology` "
                "and a `coupling`, or `edges`; write `edges: []` if they are not linked.",
            )
        return Graph.empty(1, len(groups[0].states))
    if model.topology is not None and model.edges is not None:
        raise Mistake((*_KEY, "edges"), "`topology` is given too. Keep one of them.")
    if model.shape is not None and model.topology != "grid":
        raise Mistake((*_KEY, "shape"), "only `topology: grid` has a shape. Remove it.")
    named = {
        name: _coupling(value, {}, (*_KEY, "couplings", name))
        for name, value in (model.couplings or {}).items()
    }
    default = None
    if model.coupling is not None:
        default = _coupling(model.coupling, named, (*_KEY, "coupling"))
    if model.edges is None:
        if default is None:
            raise Mistake(_KEY, "a topology needs a `coupling`. Add a matrix, or a number.")
        return _standard_graph(model, default, groups, size)
    if isinstance(model.edges, EdgeFileModel):
        from ddgas.sources.spec.edge_file import read_edges  # most specs need no table reader

        edges = read_edges(model.edges, base, named, default)
        two_way = np.full(len(edges.source), model.two_way)
    else:
        edges = _listed_edges(model.edges, named, default)
        choices = [model.two_way if e.two_way is None else e.two_way for e in model.edges]
        two_way = np.array(choices, dtype=bool)
    edges = edges.both_ways(two_way)
    check_ends(edges, size)
    return assemble(edges, groups)


def linked_groups(groups: Sequence[SubsystemGroup], graph: Graph) -> tuple[tuple[int, ...], ...]:
    """The groups' positions, partitioned so that no edge joins two parts."""
    if graph.complete or len(groups) == 1:
        return (tuple(range(len(groups))),)
    leader = list(range(len(groups)))

    def find(index: int) -> int:
        while leader[index] != index:
            leader[index] = leader[leader[index]]
            index = leader[index]
        return index

    owner = np.repeat(np.arange(len(groups)), [group.count for group in groups])
    for pair in np.unique(owner[graph.source] * len(groups) + owner[graph.target]).tolist():
        leader[find(pair // len(groups))] = find(pair % len(groups))
    parts: dict[int, list[int]] = {}
    for index in range(len(groups)):
        parts.setdefault(find(index), []).append(index)
    return tuple(map(tuple, parts.values()))


def _coupling(value: Any, named: dict[str, Coupling], key: Key) -> Coupling:
    if isinstance(value, str):
        if value in named:
            return named[value]
        advice = suggest(value, named) if named else "Give a number, like 0.01, or a matrix."
        raise Mistake(key, f"{show(value)} is not a number or a name in `couplings`. {advice}")
    if not isinstance(value, list):
        return float(value)
    if not value or not value[0] or any(len(row) != len(value[0]) for row in value):
        raise Mistake(key, "this is not a matrix. Give rows of one length, like [[1, 0], [0, 1]].")
    return tuple(map(tuple, value))


def _standard_graph(
    model: NetworkModel, coupling: Coupling, groups: Sequence[SubsystemGroup], size: int
) -> Graph:
    def through(source: Ints, target: Ints) -> Graph:
        def blame(_: int, message: str) -> Mistake:
            mixed = len({len(group.states) for group in groups}) > 1
            advice = " Subsystems of different sizes need `edges`." if mixed else ""
            return Mistake((*_KEY, "coupling"), message + advice)

        kind, weight = np.zeros_like(source), np.ones(len(source))
        return assemble(Edges(source, target, kind, weight, [coupling], blame), groups)

    if model.topology == "full":
        # A ring meets every subsystem, so it checks the coupling against all their sizes.
        ring = through(*topology_edges("ring", size, two_way=False))
        return Graph.full(size, ring.couplings[0]) if len(ring.source) else ring
    rows, columns = model.shape or (0, 0)
    if model.topology == "grid" and rows * columns != size:
        raise Mistake(
            (*_KEY, "shape"),
            f"a grid needs `shape: [rows, columns]`. Give two numbers whose product is {size}.",
        )
    return through(*topology_edges(str(model.topology), size, model.two_way, columns))


def _listed_edges(
    listed: Sequence[EdgeModel], named: dict[str, Coupling], default: Coupling | None
) -> Edges:
    def blame(edge: int, message: str) -> Mistake:
        return Mistake((*_KEY, "edges", edge), message)

    kinds: dict[Coupling, int] = {}
    kind = []
    for index, edge in enumerate(listed):
        coupling = default
        if edge.coupling is not None:
            coupling = _coupling(edge.coupling, named, (*_KEY, "edges", index, "coupling"))
        if coupling is None:
            raise blame(index, "the edge has no `coupling`. Give it one, or give `network` one.")
        kind.append(kinds.setdefault(coupling, len(kinds)))
    return Edges(
        np.array([edge.source for edge in listed], dtype=np.int64),
        np.array([edge.target for edge in listed], dtype=np.int64),
        np.array(kind, dtype=np.int64),
        np.array([edge.weight for edge in listed], dtype=float),
        list(kinds),
        blame,
    )
