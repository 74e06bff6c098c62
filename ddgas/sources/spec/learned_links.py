"""`coupling: unknown` and `link_terms`, to the links whose coefficients are learned."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ddgas.model.arrays import Ints
from ddgas.model.group import SubsystemGroup
from ddgas.model.links import DRIVER, LearnedLinks, LinkKind
from ddgas.model.messages import show, suggest
from ddgas.model.network import Network
from ddgas.model.terms import MonomialTerm, Term
from ddgas.sources.spec.couplings import Coupling
from ddgas.sources.spec.dictionary import read_functions
from ddgas.sources.spec.edges import Edges, refuse
from ddgas.sources.spec.mistakes import Key, Mistake
from ddgas.sources.spec.term_checks import check_link_terms

_KEY = ("network", "link_terms")
LinkTerms = Mapping[str, Sequence[str]]


def learned_links(edges: Edges, link_terms: LinkTerms, network: Network) -> LearnedLinks:
    """The edges that have something to learn; `network` holds the groups."""
    if not (link_terms or any(coupling.is_learned for coupling in edges.couplings)):
        return LearnedLinks.none()
    check_driven_states(link_terms, network.groups, _KEY)
    kinds: dict[LinkKind, int] = {}
    kind = np.full(len(edges.source), -1)
    for alike in alike_edges(edges, network.groups):
        target, source = edges.target[alike], edges.source[alike]
        driven, driver = network.group_of(target[0]), network.group_of(source[0])
        found = _link_kind(driven, driver, edges.couplings[edges.kind[alike[0]]], link_terms)
        if found.terms:
            kind[alike] = kinds.setdefault(found, len(kinds))
            check_link_terms(found, network, (source, target), _KEY)
    has_coupling = np.array([coupling.is_given for coupling in edges.couplings], dtype=bool)
    refuse(
        edges,
        (kind < 0) & ~has_coupling[edges.kind],
        "has no `coupling`, and `link_terms` names no state of the subsystem that it drives. "
        "Give it one or the other.",
    )
    order = np.lexsort((edges.source, edges.target))
    order = order[kind[order] >= 0]
    return LearnedLinks(edges.source[order], edges.target[order], kind[order], tuple(kinds))


def alike_edges(edges: Edges, groups: Sequence[SubsystemGroup]) -> Iterator[Ints]:
    """The positions of the edges that share a coupling and the names of both ends' states."""
    shapes: dict[object, int] = {}
    of_group = [shapes.setdefault((g.states, g.measured), len(shapes)) for g in groups]
    shape = np.repeat(of_group, [group.count for group in groups])
    keys = (edges.kind * len(shapes) + shape[edges.target]) * len(shapes) + shape[edges.source]
    order = np.argsort(keys, kind="stable")
    if len(order):
        yield from np.split(order, np.flatnonzero(np.diff(keys[order])) + 1)


def check_driven_states(
    given: Mapping[str, object], groups: Sequence[SubsystemGroup], key: Key
) -> None:
    """Refuse an equation that no group has."""
    names = dict.fromkeys(name for group in groups for name in group.measured)
    for name in given:
        if name not in names:
            raise Mistake((*key, name), f"no group has such a state. {suggest(name, names)}")


def _link_kind(
    driven: SubsystemGroup, driver: SubsystemGroup, coupling: Coupling, link_terms: LinkTerms
) -> LinkKind:
    n = len(driven.states)
    signals = driven.states + tuple(DRIVER + name for name in driver.states)
    linear = [MonomialTerm(name, (j,)) for j, name in enumerate(signals)]
    rows_of: dict[Term, set[int]] = {}  # the equations that each term stands in
    unknown = np.broadcast_to(coupling.unknown, (len(driven.measured), len(driver.measured)))
    for column, row in np.argwhere(unknown.T).tolist():
        rows_of.setdefault(linear[n + column], set()).add(row)
    for row, state in enumerate(driven.measured):
        texts = link_terms.get(state, ())
        for index, term in enumerate(read_functions(texts, signals, (*_KEY, state))):
            if max(term.signals, default=0) < n:
                raise Mistake(
                    (*_KEY, state, index),
                    f"{show(texts[index])} does not depend on the driver. Write the driver's "
                    f"states like {signals[n]}, or move the term to the group's `functions`.",
                )
            rows_of.setdefault(linear[term.signals[0]] if term.is_linear else term, set()).add(row)
    allowed = tuple(tuple(row in rows for rows in rows_of.values()) for row in range(n))
    return LinkKind(driven.states, driver.states, tuple(rows_of), allowed)
