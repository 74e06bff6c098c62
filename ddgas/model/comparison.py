"""Whether two descriptions are of the same network."""

from dataclasses import fields

import numpy as np

from ddgas.model.graph import Graph
from ddgas.model.group import SubsystemGroup
from ddgas.model.network import Network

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
    for own, other in zip(ours.groups, theirs.groups, strict=True):
        for name in (each.name for each in fields(SubsystemGroup)):
            if getattr(own, name) != getattr(other, name):
                return f"group {other.name!r} differs in `{_SPEC_KEYS.get(name, name)}`"
    same = zip(_links(ours.graph), _links(theirs.graph), strict=True)
    if not all(np.array_equal(*pair) for pair in same):
        return "the links or their couplings differ"
    return None


def _links(graph: Graph) -> list[np.ndarray]:
    order = np.lexsort((graph.source, graph.target))
    ends = [graph.source[order], graph.target[order]]
    return [np.array(graph.complete), *ends, graph.couplings[graph.kind[order]]]
