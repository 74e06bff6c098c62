"""A certificate's claim in a few lines, for the console, for --json and for the HTML page."""

from dataclasses import asdict
from typing import Any

from ddgas.certificate.assumptions import premises
from ddgas.certificate.content import NetworkProof
from ddgas.identification.model_summary import links_that_may_be_zero
from ddgas.model.network import STRENGTH
from ddgas.model.samples import Samples
from ddgas.output.report import cautions, wording
from ddgas.output.report.groups import describe_groups
from ddgas.output.report.laws import control_laws, law_origin
from ddgas.output.report.ranking import Ranking
from ddgas.output.report.stronger import advice

__all__ = ["Summary", "advice", "claim", "deployment_notes", "doubtful_links", "summarise"]

Summary = dict[str, Any]


def claim(certificate: NetworkProof) -> str:
    """What is proved, in one sentence."""
    fitting, radius = "For every plant that fits the data,", certificate.radius
    if certificate.verdict == "global":
        return f"{fitting} the network is globally exponentially stable."
    start = "every start" if radius is None else f"every start with all |x_i| <= {radius:.5g}"
    if certificate.verdict == "practical":
        return f"{fitting} {start} stays bounded and settles into a band around the target."
    if certificate.verdict == "regional":
        return f"{fitting} {start} converges."
    return f"{fitting} {start} converges; so does any start, if the terms listed below are absent."


def summarise(certificate: NetworkProof, required: str, samples: Samples | None = None) -> Summary:
    """The fields that `synth --json` and `verify --json` share. Some are None without samples."""
    network, ranking = certificate.network, Ranking(certificate)
    absent = premises(certificate.designs) if certificate.verdict == "conditional" else []
    groups = describe_groups(certificate, samples)
    peaks = [row["peak"] for group in groups for row in group["inputs"]]
    summary = {
        "name": network.name,
        "verdict": certificate.verdict,
        "required": required,
        "ok": STRENGTH[certificate.verdict] >= STRENGTH[required],
        "time": "discrete" if network.discrete else "continuous",
        "decay_rate": certificate.decay_rate,
        "radius": certificate.radius,
        "overshoot": certificate.bounds.overshoot,
        "max_gain": max(float(batch.gain_norms.max()) for batch in certificate.designs),
        "peak_input": None if samples is None else max(peaks, default=None),
        "subsystems": network.size,
        "composition": certificate.small_gain.method,
        "solver": certificate.solver,
        "claim": claim(certificate),
        "assumes": _main_assumptions(certificate),
        "assumptions": list(certificate.assumptions),
        "absent_terms": [f"{who}: {terms}" for who, terms in absent],
        "advice": advice(certificate) if certificate.verdict != "global" else [],
        "bottlenecks": ranking.in_a_line(),
        "worst": [
            {
                "index": member,
                "name": ranking.name(member),
                "rate": float(ranking.rate[member]),
                "margin": float(ranking.margin[member]),
            }
            for member in ranking.worst
        ],
        "sample_controller": _sample_controller(certificate, ranking, samples),
        "groups": groups,
        "learned_links": len(network.learned),
        "doubtful_links": doubtful_links(certificate),
        "robustness": certificate.robustness and asdict(certificate.robustness),
    }
    warnings = cautions.deployment_warnings(groups) + cautions.feedback_warnings(summary)
    return summary | {"warnings": cautions.residual_warnings(certificate, samples) + warnings}


def deployment_notes(certificate: NetworkProof, samples: Samples | None) -> list[str]:
    """Sentences for whoever deploys the controllers: any warnings, then each group's figures."""
    groups = describe_groups(certificate, samples)
    warnings = cautions.residual_warnings(certificate, samples) + cautions.deployment_warnings(
        groups
    )
    figures = wording.deployment_lines(groups, certificate.network.discrete)
    return [*(f"WARNING: {line}" for line in warnings), *figures]


def doubtful_links(certificate: NetworkProof) -> list[tuple[int, int]]:
    """The learned links (from, to) that the data cannot tell from zero."""
    learned = certificate.network.learned
    found = links_that_may_be_zero(certificate.network, certificate.link_plants)
    return list(zip(learned.source[found].tolist(), learned.target[found].tolist(), strict=True))


def _sample_controller(
    certificate: NetworkProof, ranking: Ranking, samples: Samples | None
) -> dict[str, Any]:
    network = certificate.network
    driven = [group.first for group in network.groups if group.inputs] or [0]
    member = next((m for m in ranking.worst if network.group_of(m).inputs), driven[0])
    batch, row = certificate.locate(member)
    return {
        "name": ranking.name(member),
        "laws": control_laws(certificate, member, samples),
        "origin": law_origin(certificate, member),
        "linear_gain": float(batch[row : row + 1].gain_norms[0]),
        "is_linear": not batch.gains[row, :, len(batch.group.states) :].any(),
    }


def _main_assumptions(certificate: NetworkProof) -> str:
    network = certificate.network
    groups = network.groups
    model = "the spec's terms"
    if len(network.all_links.source):
        model += " and links" if network.learned else " and couplings"
    if any(group.disturbance for group in groups):
        model += "; a disturbance within its declared bounds"
    errors = "rounding" if all(group.noise.is_zero for group in groups) else "the declared noise"
    if any(
        plants.window.any() and group.noise.quadrature is None
        for group, plants in zip(groups, certificate.plants, strict=True)
    ):
        errors += " and an estimated quadrature error"
    return f"{model}; no errors but {errors}"
