"""The entries of the known links and of the learned ones."""

from collections.abc import Sequence

import numpy as np

from ddgas.certificate import schema
from ddgas.certificate.content import NetworkProof
from ddgas.certificate.entries.arrays import shaped
from ddgas.certificate.plants import LinkPlants
from ddgas.model.arrays import Ints
from ddgas.model.graph import Graph
from ddgas.model.group import SubsystemGroup
from ddgas.model.links import DRIVER, LearnedLinks, LinkKind
from ddgas.model.network import Network
from ddgas.model.terms import parse_term


def write_links(certificate: NetworkProof) -> schema.Links:
    """The links whose D_ij is known."""
    graph = certificate.network.graph
    return schema.Links(
        complete=graph.complete,
        couplings=graph.couplings.tolist(),
        source=graph.source.tolist(),
        target=graph.target.tolist(),
        coupling=graph.kind.tolist(),
        share=certificate.small_gain.share[: len(graph.source)].tolist(),
    )


def write_learned_links(certificate: NetworkProof) -> schema.LearnedLinks | None:
    """The links that were fitted, if there are any."""
    learned, boxes = certificate.network.learned, certificate.link_plants
    if not learned:
        return None
    return schema.LearnedLinks(
        kinds=[
            schema.LinkKind(
                kind.driven,
                kind.driver,
                [term.name for term in kind.terms],
                [[kind.terms[t].name for t in np.flatnonzero(row)] for row in kind.mask],
            )
            for kind in learned.kinds
        ],
        source=learned.source.tolist(),
        target=learned.target.tolist(),
        kind=learned.kind.tolist(),
        share=certificate.small_gain.share[-len(learned) :].tolist(),
        centre=boxes.centre.tolist(),
        radius=boxes.radius.tolist(),
        witness=boxes.witness.tolist(),
    )


def read_graph(links: schema.Links, groups: Sequence[SubsystemGroup]) -> Graph:
    """The known links between the groups' members."""
    sizes = np.repeat([len(group.states) for group in groups], [group.count for group in groups])
    size, width = len(sizes), int(sizes.max())
    couplings = shaped(links.couplings, (len(links.couplings), width, width), "links.couplings")
    source, target, kind = _ends(links, links.coupling, size, len(couplings))
    if links.complete and not (
        np.array_equal(source, np.arange(size)) and (source == target).all()
    ):
        raise ValueError("a complete graph has one link from each subsystem, in order")
    measured = np.repeat([len(g.measured) for g in groups], [group.count for group in groups])
    used = couplings != 0
    rows, columns = ((used.any(axis) * np.arange(1, width + 1)).max(1)[kind] for axis in (2, 1))
    if (columns > sizes[source]).any() or (
        rows > (measured.min() if links.complete else measured[target])
    ).any():
        raise ValueError(
            "a coupling is larger than the subsystems that it links, or acts on a delay"
        )
    return Graph(size, source, target, kind, couplings, links.complete)


def read_learned_links(
    entry: schema.LearnedLinks | None, known: Network
) -> tuple[LearnedLinks, LinkPlants]:
    """The learned links of a network whose groups and known links are read, and their boxes."""
    if entry is None:
        return LearnedLinks.none(), LinkPlants.none()
    kinds = tuple(map(_kind, entry.kinds))
    source, target, kind = _ends(entry, entry.kind, known.size, len(kinds))
    if (
        known.graph.complete
        or (source == target).any()
        or (np.diff(target * known.size + source) <= 0).any()
    ):
        raise ValueError("learned links join distinct pairs, in order, and no complete graph")
    position = np.repeat(np.arange(len(known.groups)), [group.count for group in known.groups])
    for i, j, k in set(
        zip(position[target].tolist(), position[source].tolist(), entry.kind, strict=True)
    ):
        driven = known.groups[i]
        if (kinds[k].driven, kinds[k].driver) != (driven.states, known.groups[j].states):
            raise ValueError(
                "a learned link's states are not those of the subsystems that it joins"
            )
        if kinds[k].mask[len(driven.measured) :].any():
            raise ValueError("a learned link acts on a delayed value")
    learned = LearnedLinks(source, target, kind, kinds)
    shape = (len(learned), known.graph.width, learned.most_terms)
    names = ("centre", "radius", "witness")
    return learned, LinkPlants(
        *(shaped(getattr(entry, n), shape, f"learned_links.{n}") for n in names)
    )


def _kind(entry: schema.LinkKind) -> LinkKind:
    signals = entry.driven + tuple(DRIVER + name for name in entry.driver)
    terms = tuple(parse_term(text, signals) for text in entry.terms)
    if len(entry.equations) != len(entry.driven) or any(
        set(row) - set(entry.terms) for row in entry.equations
    ):
        raise ValueError("a kind of learned link must list some of its terms for each state")
    allowed = tuple(tuple(text in row for text in entry.terms) for row in entry.equations)
    return LinkKind(entry.driven, entry.driver, terms, allowed)


def _ends(
    entry: schema.Links | schema.LearnedLinks, kinds: list[int], size: int, choices: int
) -> tuple[Ints, Ints, Ints]:
    source, target, kind = (
        np.array(e, dtype=np.int64) for e in (entry.source, entry.target, kinds)
    )
    if not len(source) == len(target) == len(kind) == len(entry.share):
        raise ValueError("the lists in `links` or `learned_links` differ in length")
    if (source >= size).any() or (target >= size).any() or (kind >= choices).any():
        raise ValueError("a link names a subsystem or coupling that is not there")
    return source, target, kind
