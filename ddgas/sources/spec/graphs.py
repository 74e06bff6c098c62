"""The `network` section, to the known links and the learned ones."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ddgas import limits
from ddgas.model.arrays import Ints
from ddgas.model.graph import Graph
from ddgas.model.group import SubsystemGroup
from ddgas.model.network import Network
from ddgas.sources.spec.couplings import Coupling, Couplings
from ddgas.sources.spec.edges import Edges, assemble, check_ends
from ddgas.sources.spec.learned_links import learned_links
from ddgas.sources.spec.mistakes import Mistake
from ddgas.sources.spec.schema_network import EdgeFileModel, EdgeModel, NetworkModel
from ddgas.sources.spec.topologies import topology_edges

_KEY = ("network",)


def build_network(
    name: str, model: NetworkModel | None, groups: tuple[SubsystemGroup, ...], base: Path
) -> tuple[Network, Edges | None]:
    """The network, and its edges as they were written, unless it has none or a complete graph.

    An edge file is looked for under `base`.
    """
    size = sum(group.count for group in groups)
    if model is None or (model.topology is None and model.edges is None):
        if size > 1:
            raise Mistake(
                _KEY,
                f"nothing says how the {size:,} subsystems are linked. Give `network` a `topology` "
                "and a `coupling`, or `edges`; write `edges: []` if they are not linked.",
            )
        return Network(name, groups, Graph.empty(1, len(groups[0].states))), None
    if model.topology is not None and model.edges is not None:
        raise Mistake((*_KEY, "edges"), "`topology` is given too. Keep one of them.")
    if model.shape is not None and model.topology != "grid":
        raise Mistake((*_KEY, "shape"), "only `topology: grid` has a shape. Remove it.")
    couplings = Couplings.of(model)
    if model.edges is not None:
        edges = _given_edges(model, couplings, base)
        check_ends(edges, size)
    elif (coupling := couplings.default) is None:
        raise Mistake(
            _KEY, "a topology needs a `coupling`. Add a matrix, a number, or `coupling: unknown`."
        )
    elif model.topology == "full" and not (coupling.is_learned or model.link_terms):
        # A ring meets every subsystem, so it checks the coupling against all their sizes.
        ring = assemble(_alike(*topology_edges("ring", size, False), coupling, groups), groups)
        graph = Graph.full(size, ring.couplings[0]) if len(ring.source) else ring
        return Network(name, groups, graph), None
    else:
        edges = _alike(*_topology(model, size), coupling, groups)
    known = Network(name, groups, assemble(edges, groups))
    learned = learned_links(edges, model.link_terms or {}, known)
    return Network(name, groups, known.graph, learned), edges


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


def _topology(model: NetworkModel, size: int) -> tuple[Ints, Ints]:
    if model.topology == "full" and size * (size - 1) > limits.EDGES:
        raise Mistake(
            (*_KEY, "topology"),
            f"learning all {size * (size - 1):,} links is over the limit of {limits.EDGES:,} "
            "edges. List the `edges` that exist, or give a known `coupling`.",
        )
    rows, columns = model.shape or (0, 0)
    if model.topology == "grid" and rows * columns != size:
        raise Mistake(
            (*_KEY, "shape"),
            f"a grid needs `shape: [rows, columns]`. Give two numbers whose product is {size}.",
        )
    return topology_edges(str(model.topology), size, model.two_way, columns)


def _alike(
    source: Ints, target: Ints, coupling: Coupling, groups: Sequence[SubsystemGroup]
) -> Edges:
    """Edges that all have one coupling, and weight 1."""

    def blame(_: int, message: str) -> Mistake:
        mixed = len({len(group.measured) for group in groups}) > 1
        advice = " Subsystems of different sizes need `edges`." if mixed else ""
        return Mistake((*_KEY, "coupling"), message + advice)

    return Edges(source, target, np.zeros_like(source), np.ones(len(source)), [coupling], blame)


def _given_edges(model: NetworkModel, couplings: Couplings, base: Path) -> Edges:
    if isinstance(model.edges, EdgeFileModel):
        from ddgas.sources.spec.edge_file import read_edges  # most specs need no table reader

        return read_edges(model.edges, base, couplings, model.two_way)
    listed = model.edges or []
    two_way = [model.two_way if edge.two_way is None else edge.two_way for edge in listed]
    return _listed_edges(listed, couplings).both_ways(np.array(two_way, dtype=bool))


def _listed_edges(listed: Sequence[EdgeModel], couplings: Couplings) -> Edges:
    def blame(edge: int, message: str) -> Mistake:
        return Mistake((*_KEY, "edges", edge), message)

    kinds: dict[Coupling, int] = {}
    kind = []
    for index, edge in enumerate(listed):
        coupling = couplings.default
        if edge.coupling is not None:
            coupling = couplings.read(edge.coupling, (*_KEY, "edges", index, "coupling"))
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
