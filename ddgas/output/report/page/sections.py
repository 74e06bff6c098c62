"""The parts of the page that are words and numbers."""

import re
from typing import Any

import numpy as np

from ddgas.certificate.content import NetworkProof
from ddgas.certificate.designs import by_member
from ddgas.model.samples import Samples
from ddgas.output.report import wording
from ddgas.output.report.laws import control_laws, law_origin
from ddgas.output.report.page.markup import Html, bullets, definitions, prose, table, tag, unbroken
from ddgas.output.report.ranking import Ranking
from ddgas.simulation.closed_loop import Trial, findings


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
        (
            "decay of V per step" if summary["time"] == "discrete" else "decay rate of V",
            f"{summary['decay_rate']:.5g}",
        ),
        ("radius", radius),
        ("overshoot in |x|", f"{summary['overshoot']:.5g}"),
        ("largest linear gain", f"{summary['max_gain']:.4g}"),
    ]
    if summary["peak_input"] is not None:
        figures.append(("peak input at logged states", wording.number(summary["peak_input"])))
    parts = [
        tag("p", status, class_="status good" if with_data else "status partial"),
        tag("p", "" if with_data else "Claimed: ", summary["claim"], class_="claim"),
    ]
    if summary["absent_terms"]:
        parts.append(bullets(summary["absent_terms"]))
    warnings = [prose(f"Warning: {text}", "status warning") for text in summary["warnings"]]
    return [*parts, definitions(figures, "figures"), *warnings]


def assumptions(summary: dict[str, Any]) -> list[Html]:
    """All that the claim rests on, and what would strengthen it."""
    parts = [bullets(summary["assumptions"])]
    if summary["advice"] and summary["verdict"] != "practical":
        parts += [tag("h3", "For a stronger verdict"), bullets(summary["advice"])]
    return parts


def bottlenecks(certificate: NetworkProof, ranking: Ranking) -> list[Html]:
    """The members that set the network's decay rate. Those that tie are summed up in a line."""
    network, designs = certificate.network, certificate.designs
    graph, gain = network.all_links, by_member(designs, [batch.gain_norms for batch in designs])
    driven = graph.into_sources(graph.at_targets(np.ones(network.size)))
    rows = [
        (
            ranking.name(member),
            f"{ranking.rate[member]:.5g}",
            f"{ranking.kappa[member]:.5g}",
            f"{100 * ranking.margin[member]:.3g}%",
            f"{certificate.small_gain.weight[member]:.3g}",
            f"{graph.in_degree[member]:,.0f}",
            f"{driven[member]:,.0f}",
            f"{gain[member]:.4g}",
        )
        for member in ranking.worst
    ]
    header = "subsystem,rate left,own rate κ,margin,weight in V,links in,links out,linear gain"
    text = (
        "Each subsystem has a decay rate κ of its own, and gives up part of it for disturbing "
        "those that it drives. The least rate that is left is the network's. The margin is the "
        "share of κ that is left."
    )
    line = tag("p", f"Tightest: {ranking.in_a_line()}.")
    return [tag("p", text), line, table(header.split(","), rows)]


def controllers(
    certificate: NetworkProof, members: list[int], samples: Samples | None
) -> list[Html]:
    """Some members' control laws."""
    rows: list[tuple[str, str]] = []
    for member in members:
        laws = [_law(law) for law in control_laws(certificate, member, samples) or ["no input"]]
        origin = [
            tag("p", text, class_="aside") for text in [law_origin(certificate, member)] if text
        ]
        name = certificate.network.group_of(member).member_name(member)
        rows.append((name, tag("div", *laws, *origin)))
    order = " Terms are in the order of their effect on the logged states." * (samples is not None)
    text = (
        f"In deviations from the operating point.{order} The gains are rounded for reading, and "
        "the claim is about those in the certificate. The linear gain, which `max_gain` caps, is "
        "that of the linear terms only."
    )
    return [prose(text), definitions(rows)]


def _law(law: str) -> Html:
    terms = re.split(r" (?=[-+] [0-9][0-9.e+-]*\*)", law)
    return tag("code", *(part for term in terms for part in (unbroken(term), " ")))


def outcome(trial: Trial) -> Html:
    """Whether the simulation agrees with the certificate."""
    tone = "good" if trial.ok else "bad"
    plant = "the fitted model" if trial.is_fitted else "the spec's plant"
    return tag("p", f"On {plant}: {findings.headline(trial)}.", class_=f"status {tone}")
