"""The parts of the page that are words and numbers."""

from typing import Any

import numpy as np

from ddgas.certificate.content import NetworkProof
from ddgas.certificate.designs import by_member
from ddgas.output.report.laws import control_laws
from ddgas.output.report.page.markup import Html, bullets, definitions, table, tag
from ddgas.output.report.ranking import Ranking
from ddgas.simulation.closed_loop import Trial, findings

_BOTTLENECKS = 10
_LISTED = 24  # assumptions shown before the rest are folded


def claim(summary: dict[str, Any], with_data: bool) -> list[Html]:
    """What is claimed, and how much of it the checker has just derived."""
    if with_data:
        status = "Verified: the checker derived this claim from the samples, with no solver."
    else:
        status = (
            "Not fully verified (--no-data): the samples were skipped. The claim holds for the "
            "boxes of plants stored in the certificate; that those boxes cover every plant that "
            "fits the data was not checked."
        )
    radius = "unlimited" if summary["radius"] is None else f"{summary['radius']:.5g}"
    figures = [
        ("verdict" if with_data else "claimed verdict", summary["verdict"]),
        ("subsystems", f"{summary['subsystems']:,}"),
        ("decay rate of V", f"{summary['decay_rate']:.5g}"),
        ("radius", radius),
        ("overshoot in |x|", f"{summary['overshoot']:.4g}"),
        ("largest linear gain", f"{summary['max_gain']:.4g}"),
    ]
    parts = [
        tag("p", status, class_="status good" if with_data else "status partial"),
        tag("p", "" if with_data else "Claimed: ", summary["claim"], class_="claim"),
    ]
    if summary["absent_terms"]:
        parts.append(_folded(summary["absent_terms"]))
    return [*parts, definitions(figures, "figures")]


def assumptions(summary: dict[str, Any]) -> list[Html]:
    """All that the claim rests on, and what would strengthen it."""
    parts = [_folded(summary["assumptions"])]
    if summary["advice"]:
        parts += [tag("h3", "For a stronger verdict"), _folded(summary["advice"])]
    return parts


def bottlenecks(certificate: NetworkProof) -> list[Html]:
    """The members that set the network's decay rate."""
    network, designs = certificate.network, certificate.designs
    graph, ranking = network.all_links, Ranking(certificate)
    rate, margin = ranking.rate, ranking.margin
    kappa = by_member(designs, [batch.kappa for batch in designs])
    gain = by_member(designs, [batch.gain_norms for batch in designs])
    driven = graph.into_sources(graph.at_targets(np.ones(network.size)))
    rows = [
        (
            network.group_of(member).member_name(member),
            f"{rate[member]:.5g}",
            f"{kappa[member]:.5g}",
            f"{100 * margin[member]:.3g}%",
            f"{certificate.small_gain.weight[member]:.3g}",
            f"{graph.in_degree[member]:,.0f}",
            f"{driven[member]:,.0f}",
            f"{gain[member]:.4g}",
        )
        for member in ranking.order[:_BOTTLENECKS].tolist()
    ]
    header = "subsystem,rate left,own rate κ,margin,weight in V,links in,links out,linear gain"
    text = (
        "A subsystem's own rate κ, less what it pays for disturbing those it drives, is the rate "
        "left to it. The least of these is the network's decay rate. Within 1% of that: "
        f"{ranking.tied:,} of {network.size:,}, listed by margin."
    )
    return [tag("p", text), table(header.split(","), rows)]


def controllers(certificate: NetworkProof, members: list[int]) -> list[Html]:
    """Some members' control laws."""
    rows: list[tuple[str, str]] = []
    for member in members:
        laws = [tag("code", law) for law in control_laws(certificate, member, None) or ["no input"]]
        rows.append((certificate.network.group_of(member).member_name(member), tag("div", *laws)))
    text = (
        "Rounded for reading, in deviations from the operating point. The claim is about the "
        "unrounded gains, which are in the certificate."
    )
    return [tag("p", text), definitions(rows)]


def outcome(trial: Trial) -> Html:
    """Whether the simulation agrees with the certificate."""
    tone = "good" if trial.ok else "bad"
    return tag("p", f"On the spec's plant: {findings.headline(trial)}.", class_=f"status {tone}")


def _folded(lines: list[str]) -> Html:
    if len(lines) <= _LISTED:
        return bullets(lines)
    rest = tag(
        "details", tag("summary", f"{len(lines) - _LISTED:,} more"), bullets(lines[_LISTED:])
    )
    return tag("div", bullets(lines[:_LISTED]), rest)
