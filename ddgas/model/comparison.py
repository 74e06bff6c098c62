"""Whether two descriptions are of the same network."""

from dataclasses import fields

import numpy as np

from ddgas.model.graph import Graph
from ddgas.model.group import SubsystemGroup
from ddgas.model.links import LearnedLinks
from ddgas.model.network import Network
from ddgas.model.offset import free_inputs

_SPEC_KEYS = {
    "dictionary": "monomials",
    "allowed": "terms",
    "unknown_offset": "offset",
    "discrete": "time",
}


def difference(ours: Network, theirs: Network) -> str | None:
    """The first difference in the groups or the links, in a spec's words; None if there is none."""
    if len(ours.groups) != len(theirs.groups):
        return "the number of groups differs"
    for own, other, is_free in zip(ours.groups, theirs.groups, free_inputs(theirs), strict=True):
        for name in (each.name for each in fields(SubsystemGroup)):
            same = (
                _same_point(own, other, is_free)
                if name == "operating_point"
                else getattr(own, name) == getattr(other, name)
            )
            if not same:
                return f"group {other.name!r} differs in `{_SPEC_KEYS.get(name, name)}`"
    if not _all_equal(_links(ours.graph), _links(theirs.graph)):
        return "the links or their couplings differ"
    if not _same_learned_links(ours.learned, theirs.learned):
        return "the learned links or their terms differ"
    return None


def _same_point(own: SubsystemGroup, other: SubsystemGroup, is_free: bool) -> bool:
    """Where the design is free to choose the inputs' values, only the target counts."""
    if (own.count, own.states, own.inputs) != (other.count, other.states, other.inputs):
        return False
    given = np.s_[:, : len(own.measured) if is_free else None]
    return bool((own.operating_point.rows[given] == other.operating_point.rows[given]).all())


def _same_learned_links(ours: LearnedLinks, theirs: LearnedLinks) -> bool:
    if not _all_equal([ours.source, ours.target], [theirs.source, theirs.target]):
        return False
    pairs = set(zip(ours.kind.tolist(), theirs.kind.tolist(), strict=True))
    return all(ours.kinds[own] == theirs.kinds[other] for own, other in pairs)


def _all_equal(ours: list[np.ndarray], theirs: list[np.ndarray]) -> bool:
    return all(np.array_equal(*pair) for pair in zip(ours, theirs, strict=True))


def _links(graph: Graph) -> list[np.ndarray]:
    order = np.lexsort((graph.source, graph.target))
    ends = [graph.source[order], graph.target[order]]
    return [np.array(graph.complete), *ends, graph.couplings[graph.kind[order]]]
