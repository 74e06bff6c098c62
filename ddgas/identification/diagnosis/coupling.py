"""Links that are wrong, transposed, reversed or missing."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ddgas.identification.diagnosis.case import Case, Finding
from ddgas.identification.diagnosis.regression import rms
from ddgas.identification.diagnosis.selection import select_columns
from ddgas.identification.diagnosis.spec_lines import flow, in_words, line
from ddgas.model.arrays import Bools, Floats, Ints
from ddgas.model.graph import Graph
from ddgas.model.terms import evaluate_all

_MOST_LISTED = 12  # drivers that are fitted one by one; more are summed, by their D_ij
_MOST_VALUES = 30_000_000  # of all the candidates at all the samples
_LEARN = f"To have ddgas learn the links from the data, set {line('coupling', 'unknown')}."


@dataclass(frozen=True)
class _Candidate:
    """A regressor that comes from other members: a state of theirs, or a link's term."""

    drivers: tuple[int, ...]
    column: int  # of D_ij; -1 for a link's term
    term: str
    link: int = -1  # the number of the known link, if the spec lists it


def simple_slips(case: Case, states: Ints) -> Iterator[Finding]:
    """Findings that every known D_ij is transposed or negated, or that every edge is reversed."""
    graph = case.network.graph
    links = _links_into(graph, case.member)
    trials = []
    if links.size:
        given = graph.couplings[graph.kind[links[0]]]
        for fault, couplings in (
            ("is transposed", graph.couplings.mT),
            ("has the wrong sign", -graph.couplings),
        ):
            if not np.array_equal(right := couplings[graph.kind[links[0]]], given):
                remedy = _set_coupling(case, int(links[0]), right)
                remedy += " Change the other links likewise." * (len(graph.couplings) > 1)
                if "transposed" in fault:
                    remedy += (
                        " Its rows are the driven subsystem's equations, and its columns the "
                        "driver's states."
                    )
                trials.append(
                    (f"The coupling {fault}.", remedy, replace(graph, couplings=couplings))
                )
    if len(graph.source) and not graph.complete:
        remedy = (
            "Swap `from` and `to` in the `edges`: an edge runs from the driver to the "
            "subsystem that it drives."
        )
        reversed_graph = replace(graph, source=graph.target, target=graph.source)
        trials.append(("The links run the other way.", remedy, reversed_graph))
    for text, remedy, other in trials:
        after = case.reread(replace(case.network, graph=other), case.samples)
        yield Finding("coupling", text, remedy, after, 0.0)


def other_links(case: Case, states: Ints) -> Iterator[Finding]:
    """Findings that the listed drivers act through other matrices, or that unlisted ones act."""
    if case.network.size == 1:
        return
    listed, unlisted = list(_listed(case)), list(_unlisted(case))
    for blocks in filter(None, (listed, listed + unlisted if unlisted else [])):
        candidates = [candidate for described, _ in blocks for candidate in described]
        values = np.hstack([block for _, block in blocks])
        chosen = select_columns(case.regression, states, case.columns(values))
        if (used := np.flatnonzero(chosen.any(0))).size:
            after = replace(case, extra=(*case.extra, (values[:, used], chosen[:, used])))
            wording = _wording(after, [candidates[c] for c in used], chosen[:, used])
            yield Finding(*wording, after, chosen.sum() * np.log(1 + len(candidates)))


def _links_into(graph: Graph, member: int) -> Ints:
    return np.flatnonzero(graph.source != member if graph.complete else graph.target == member)


def _alongside(case: Case) -> Iterator[tuple[Ints, Floats]]:
    """The members that were sampled with this one, and their measured states (members, T, n)."""
    for evidence in case.gathered:
        if np.array_equal(evidence.recording.run, case.recording.run):
            yield evidence.members, evidence.signals.mid[..., : len(evidence.group.measured)]


def _listed(case: Case) -> Iterator[tuple[list[_Candidate], Floats]]:
    """The states of the drivers whose D_ij is known."""
    graph = case.network.graph
    links = _links_into(graph, case.member)
    alike = links if len(links) <= _MOST_LISTED else graph.kind[links]
    for key in np.unique(alike)[: 10 * _MOST_LISTED]:
        link, drivers = int(links[alike == key][0]), graph.source[links[alike == key]]
        names = case.network.group_of(int(drivers[0])).measured
        parts = [x[np.isin(members, drivers), :, : len(names)] for members, x in _alongside(case)]
        total = np.sum([part.sum(0) for part in parts if part.shape[-1] == len(names)], axis=0)
        yield (
            [_Candidate(tuple(drivers.tolist()), c, name, link) for c, name in enumerate(names)],
            total,
        )


def _unlisted(case: Case) -> Iterator[tuple[list[_Candidate], Floats]]:
    """The states of the members that no edge lists as drivers, and the link terms in them."""
    network, room = case.network, _MOST_VALUES // case.recording.length
    links = network.all_links
    listed = np.append(links.source[_links_into(links, case.member)], case.member)
    kinds = [kind for kind in network.learned.kinds if kind.driven == case.group.states]
    for members, x in _alongside(case):
        group, wanted = network.group_of(int(members[0])), ~np.isin(members, listed)
        kind = next((each for each in kinds if each.driver == group.measured), None)
        terms = [term for term in kind.terms if not term.is_linear] if kind else []
        wanted &= np.cumsum(wanted) * (x.shape[-1] + len(terms)) <= room
        members, x = members[wanted], x[wanted]
        names = [*enumerate(group.measured), *((-1, term.name) for term in terms)]
        if terms:
            n = len(case.group.states)
            own = np.broadcast_to(case.signals[:, :n], (*x.shape[:2], n))
            points = np.hstack(
                [np.tile(case.point[:n], (len(x), 1)), network.state_points[members, : x.shape[-1]]]
            )
            x = np.concatenate(
                [x, evaluate_all(terms, np.concatenate([own, x], -1), points[:, None])], -1
            )
        if members.size:
            room -= x.shape[0] * x.shape[2]
            described = [_Candidate((j,), c, name) for j in members.tolist() for c, name in names]
            yield described, x.swapaxes(0, 1).reshape(x.shape[1], -1)


def _wording(after: Case, used: list[_Candidate], mask: Bools) -> tuple[str, str, str]:
    """The cause, the text and the remedy, from the coefficients of the candidates `used`."""
    network, regression = after.network, after.regression
    graph, found = network.graph, regression.coefficients[:, -len(used) :]
    tolerance = _tolerance(after, len(used))
    faults, remedies = [], []
    for drivers, link in dict.fromkeys((each.drivers, each.link) for each in used):
        own = [c for c, each in enumerate(used) if each.drivers == drivers]
        matrix = (
            graph.couplings[graph.kind[link]].copy() if link >= 0 else np.zeros((graph.width,) * 2)
        )
        for k, c in np.argwhere(mask).tolist():
            if c in own and (column := used[c].column) >= 0:
                matrix[k, column] = _shortest(matrix[k, column] + found[k, c], tolerance[k, c])
        who = in_words([network.label(j) for j in drivers], most=2)
        if link >= 0:
            faults.append(
                f"The coupling from {who} is wrong."
                if matrix.any()
                else f"The link from {who} does not act."
            )
            remedies.append(_set_coupling(after, link, matrix))
            continue
        edge: dict[str, object] = {"from": drivers[0], "to": after.member}
        if not network.learned:
            edge["coupling"] = _unpadded(after, drivers[0], matrix)
        through = in_words([used[c].term for c in own])
        faults.append(f"A link is missing: {who} drives it, through {through}.")
        remedies.append(f"Add `{flow(edge)}` to the `edges`.")
    cause = "missing_link" if any(each.link < 0 for each in used) else "coupling"
    remedies += [_LEARN] * (not (network.learned or graph.complete))
    return cause, " ".join(faults), " ".join(dict.fromkeys(remedies))


def _tolerance(after: Case, count: int) -> Floats:
    """How far each of the last `count` coefficients may be rounded: its standard error, tripled."""
    regression = after.regression
    tolerance = np.zeros(regression.mask.shape)
    scatter = 3 * rms(regression.residual) + regression.bound.mean(0) * regression.fitting
    for k, allowed in enumerate(regression.mask):
        columns = regression.regressors[:, allowed]
        lengths = np.linalg.norm(columns, axis=0) + 1e-300
        inverse = np.linalg.pinv(columns / lengths, 1e-14)
        tolerance[k, allowed] = scatter[k] * np.linalg.norm(inverse, axis=1) / lengths
    return tolerance[:, -count:]


def _shortest(value: float, tolerance: float) -> float:
    """The number with the fewest digits within the tolerance."""
    trials = (0.0, *(float(f"{value:.{digits}g}") for digits in range(1, 17)))
    return next((each for each in trials if abs(each - value) <= tolerance), value)


def _unpadded(case: Case, driver: int, matrix: Floats) -> Floats:
    return matrix[: len(case.group.measured), : len(case.network.group_of(driver).measured)]


def _set_coupling(case: Case, link: int, matrix: Floats) -> str:
    graph = case.network.graph
    source = int(graph.source[link])
    key = line("coupling", _unpadded(case, source, matrix))
    if len(np.unique(graph.kind)) == 1:
        return f"The data fits {key}, at a weight of 1."
    return f"On the edge from {source} to {case.member}, the data fits {key}, at a weight of 1."
