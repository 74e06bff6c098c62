"""The network and proof forms that a certificate's JSON describes. Mistakes raise ValueError."""

from math import comb
from typing import Any

import msgspec
import numpy as np

from ddgas import limits
from ddgas.certificate import schema
from ddgas.certificate.designs import Form
from ddgas.model.arrays import Floats
from ddgas.model.graph import Graph
from ddgas.model.group import Noise, OperatingPoint, SubsystemGroup
from ddgas.model.monomials import format_monomial, parse_monomial
from ddgas.model.network import Network


def shaped(values: Any, shape: tuple[int, ...], name: str) -> Floats:
    """Nested lists as an array of exactly this shape."""
    try:
        array = np.array(values, dtype=float)
    except ValueError:
        array = np.zeros((0,) * (len(shape) + 1))  # ragged
    # An empty list cannot show the sizes inside it.
    if array.shape != (shape[: shape.index(0) + 1] if 0 in shape else shape):
        raise ValueError(f"{name} must have shape {' x '.join(map(str, shape))}")
    return array.reshape(shape)


def read_network(document: schema.Document[Any]) -> Network:
    """The groups and the graph."""
    groups, size = [], 0
    for entry in document.groups:
        groups.append(_group(entry, size))
        size += entry.count
    if size > limits.SUBSYSTEMS:
        raise ValueError(f"it has more than {limits.SUBSYSTEMS:,} subsystems")
    if len({group.name for group in groups}) < len(groups):
        raise ValueError("two groups have one name, so its assumptions are ambiguous")
    return Network(document.name, tuple(groups), _graph(document.links, groups))


def _group(entry: schema.GroupEntry, first: int) -> SubsystemGroup:
    n, where = len(entry.states), f"group {entry.name!r}"
    signals = entry.states + entry.inputs
    if len(set(signals)) < len(signals) or not all(name.isidentifier() for name in signals):
        raise ValueError(f"{where}: its states and inputs must be distinct identifiers")
    dictionary = tuple(parse_monomial(term, entry.states) for term in entry.monomials)
    degree = max(map(sum, dictionary))
    if degree > limits.DEGREE or comb(n + degree, n) - 1 > limits.MONOMIALS:
        raise ValueError(f"{where}: its dictionary is past the limits")
    names = [format_monomial(term, entry.states) for term in dictionary] + list(entry.inputs)
    if len(set(names)) < len(names):
        raise ValueError(f"{where}: its dictionary repeats a monomial")
    if len(entry.terms) != n or any(set(row) - set(names) for row in entry.terms):
        raise ValueError(f"{where}: `terms` must list monomials and inputs for each state")
    noise, point = Noise(**msgspec.structs.asdict(entry.noise)), entry.operating_point
    per_state: dict[str, Any] = vars(noise) | {"operating_point.states": point.states}
    for name, values in per_state.items():
        if values is not None:
            columns = (max(1, len(values[0])),) if name == "energy" and values else ()
            shaped(values, (n, *columns), f"{where}: {name}")
    shaped(point.inputs, (len(entry.inputs),), f"{where}: operating_point.inputs")
    allowed = tuple(tuple(name in row for name in names) for row in entry.terms)
    return SubsystemGroup(
        entry.name, first, entry.count, entry.states, entry.inputs, dictionary, allowed,
        OperatingPoint(np.array([point.states + point.inputs])), noise, entry.hold,
    )  # fmt: skip


def _graph(links: schema.Links, groups: list[SubsystemGroup]) -> Graph:
    sizes = np.repeat([len(group.states) for group in groups], [group.count for group in groups])
    size, width = len(sizes), int(sizes.max())
    couplings = shaped(links.couplings, (len(links.couplings), width, width), "links.couplings")
    source, target, kind = (
        np.array(each, dtype=np.int64) for each in (links.source, links.target, links.coupling)
    )
    if not len(source) == len(target) == len(kind):
        raise ValueError("the lists in `links` differ in length")
    if (source >= size).any() or (target >= size).any() or (kind >= len(couplings)).any():
        raise ValueError("`links` names a subsystem or coupling that is not there")
    if links.complete and not (
        np.array_equal(source, np.arange(size)) and (source == target).all()
    ):
        raise ValueError("a complete graph has one link from each subsystem, in order")
    used = couplings != 0
    rows, columns = ((used.any(axis) * np.arange(1, width + 1)).max(1)[kind] for axis in (2, 1))
    if (columns > sizes[source]).any() or (
        rows > (sizes.min() if links.complete else sizes[target])
    ).any():
        raise ValueError("a coupling is larger than the subsystems that it links")
    return Graph(size, source, target, kind, couplings, links.complete)


def read_form(entry: schema.FormEntry, network: Network) -> tuple[SubsystemGroup, Form]:
    """A proof form and its group."""
    if entry.group >= len(network.groups):
        raise ValueError("a form names a group that is not there")
    group = network.groups[entry.group]
    try:
        actuated = tuple(group.states.index(name) for name in entry.actuated)
        absent = tuple((group.states.index(k), group.regressors.index(c)) for k, c in entry.absent)
    except ValueError:
        raise ValueError(f"a form names a signal that group {group.name!r} lacks") from None
    basis = tuple(parse_monomial(term, group.states) for term in entry.gram_basis)
    if len(set(actuated)) < len(actuated) or any(sum(term) < 2 for term in basis):
        raise ValueError("a form repeats a state, in `actuated` or in `gram_basis`")
    if actuated and (group.degree == 1 or not entry.dominated or not group.inputs):
        raise ValueError("a form has `actuated` states with nothing to dominate")
    return group, Form(entry.dominated, actuated, absent, basis)
