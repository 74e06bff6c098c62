"""The assumptions of format version 2: those on the network, and then those on its groups."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import fields
from operator import attrgetter

import numpy as np

from ddgas.certificate.assumptions.data import of_samples
from ddgas.certificate.assumptions.plant import of_closed_loop, of_model
from ddgas.certificate.assumptions.wording import absent_terms
from ddgas.certificate.content import NetworkProof
from ddgas.certificate.plants import Plants
from ddgas.model.group import SubsystemGroup
from ddgas.model.network import Network

_OWN = ("name", "first", "count", "operating_point")
_description = attrgetter(*(each.name for each in fields(SubsystemGroup) if each.name not in _OWN))


def assumptions(certificate: NetworkProof) -> tuple[str, ...]:
    """All the premises of a claim. A sentence that holds for several groups stands once."""
    network, plants = certificate.network, certificate.plants
    alike: dict[object, list[int]] = defaultdict(list)
    subjects: dict[str, list[int]] = defaultdict(list)
    for position, group in enumerate(network.groups):
        alike[_description(group)].append(position)
    for positions in alike.values():
        group = network.groups[positions[0]]
        points = np.concatenate([network.groups[k].operating_point.rows for k in positions])
        facts = {
            name: np.concatenate([getattr(plants[k], name) for k in positions])
            for name in ("window", "quadrature", "step", "time_error")
        }
        for line in (*of_model(group, points), *of_samples(group, **facts), *of_closed_loop(group)):
            subjects[line] += positions
    return (
        *_of_network(network, plants),
        *(f"{_names(network, positions)}: {line}." for line, positions in subjects.items()),
        *absent_terms(certificate),
    )


def _names(network: Network, positions: list[int]) -> str:
    """`pump, tank`, and `unit0 to unit99` for more than three groups in a row."""
    runs: list[list[str]] = []
    previous = -2
    for position in sorted(positions):
        if position > previous + 1:
            runs.append([])
        runs[-1].append(network.groups[position].name)
        previous = position
    return ", ".join(f"{run[0]} to {run[-1]}" if len(run) > 3 else ", ".join(run) for run in runs)


def _of_network(network: Network, plants: tuple[Plants, ...]) -> Iterator[str]:
    known, learned = len(network.graph.source), network.learned
    parts = ["A F(x) + B u"]
    parts += ["C G(x, u)"] * any(group.functions for group in network.groups)
    parts += ["sum of D_ij x_j"] * bool(known) + ["learned links"] * bool(learned)
    parts += ["a constant"] * any(group.unknown_offset for group in network.groups)
    parts += ["w"] * any(group.disturbance for group in network.groups)
    left = "x(k+1)" if network.discrete else "x'"
    yield (
        f"Each subsystem is {left} = {' + '.join(parts)}, and its coefficients are the same in the "
        "log and in closed loop."
    )
    yield "In closed loop, each controller measures its subsystem exactly and acts with no delay."
    if known:
        yield "The stated couplings D_ij are exact, and no link is missing."
    elif learned:
        yield "No link is missing."
    yield from dict.fromkeys(_of_learned_links(network))
    if known or learned:
        yield _of_clocks(network, max(float(each.skew.max()) for each in plants))


def _of_learned_links(network: Network) -> Iterator[str]:
    kinds = [network.learned.kinds[k] for k in np.unique(network.learned.kind)]
    described = {
        "; ".join(
            f"{', '.join(t.name for t, on in zip(kind.terms, row, strict=True) if on)} to the "
            f"equation of {state}"
            for state, row in zip(kind.driven, kind.allowed, strict=True)
            if any(row)
        )
        for kind in kinds
    }
    for terms in sorted(described):
        yield (
            f"{'A' if len(described) == 1 else 'One kind of'} learned link adds only {terms}. Each "
            "term has its own unknown coefficient, and counts from the operating point."
        )


def _of_clocks(network: Network, skew: float) -> str:
    if network.discrete:
        return "Linked subsystems step at the same instants, in the log and in closed loop."
    if not skew:
        return "Linked subsystems were sampled at the same instants."
    return (
        "Linked subsystems with equal time stamps were sampled at the same instants, and the "
        f"others no further apart than the driver's `skew` (largest: {skew:.3g}). The proof covers "
        "that if no state moved more than twice as fast as the samples around it show."
    )
