"""A certificate's claim in a few lines, for the console, for --json and for the HTML page."""

from typing import Any

import numpy as np

from ddgas.certificate.assumptions import premises
from ddgas.certificate.content import NetworkProof
from ddgas.certificate.designs import by_member, controller_terms
from ddgas.model.arrays import Floats
from ddgas.model.monomials import format_monomial
from ddgas.model.network import STRENGTH
from ddgas.synthesis.composition.gains import Gains
from ddgas.verification.verdict import rounding_only

_WORST = 3


def margins(certificate: NetworkProof) -> tuple[Floats, Floats]:
    """For each member: the decay rate left to it in V, and that as a share of its kappa."""
    designs, gain = certificate.designs, certificate.small_gain
    kappa = by_member(designs, [batch.kappa for batch in designs])
    gains = Gains(certificate.network.graph, kappa, gain.rho, gain.share)
    rate = kappa - gains.outflow(gain.weight) / gain.weight
    return rate, rate / kappa


def claim(certificate: NetworkProof) -> str:
    """What is proved, in one sentence."""
    fitting = "For every plant that fits the data,"
    if certificate.verdict == "global":
        return f"{fitting} the network is globally exponentially stable."
    within = f"{fitting} every start with all |x_i| <= {certificate.radius:.5g} converges"
    if certificate.verdict == "regional":
        return f"{within}."
    return f"{within}; so does any start, if the terms listed below are absent."


def advice(certificate: NetworkProof) -> list[str]:
    """What would earn a stronger verdict, per group that holds it back."""
    exact = rounding_only(certificate.network, certificate.plants)
    lines: dict[str, str] = {}
    for batch in certificate.designs:
        group, form = batch.group, batch.form
        if form.is_global:
            continue
        if form.dominated:
            plants = certificate.plants[certificate.network.position_of(group.first)]
            kept = np.asarray((np.abs(plants.centre) > plants.radius).any(0))
            if not exact[batch.members].all():  # noise may hide a linear term, which does no harm
                kept |= group.mask & ~form.absent_mask(group)
            terms = ", ".join(
                f"{group.states[k]}: [{', '.join(np.array(group.regressors)[kept[k]])}]"
                for k in sorted({k for k, _ in form.absent})
            )
            text = f"if you know that it holds, terms: {{{terms}}} earns global."
        elif exact[batch.members].all():
            text = (
                "no quadratic V was found that works everywhere; an independent input for each "
                "equation with nonlinear terms would earn more."
            )
        else:
            text = (
                "`terms` for the equations with no input may earn global; "
                "richer or cleaner data widens the radius."
            )
        lines.setdefault(group.name, f"{group.name}: {text}")
    return list(lines.values())


def control_laws(certificate: NetworkProof, member: int) -> list[str]:
    """A member's controller, to four digits."""
    batch, row = certificate.locate(member)
    group, laws = batch.group, []
    terms = [format_monomial(term, group.states) for term in controller_terms(group, batch.form)]
    for name, gains in zip(group.inputs, batch.gains[row], strict=True):
        parts = [
            f"{'-+'[int(g > 0)]} {abs(g):.4g}*{t}" for g, t in zip(gains, terms, strict=True) if g
        ]
        laws.append(f"{name} = {' '.join(parts).removeprefix('+ ') or 0}".replace("= - ", "= -"))
    return laws


def summarise(certificate: NetworkProof, required: str) -> dict[str, Any]:
    """The fields that `synth --json` and `verify --json` share."""
    network = certificate.network
    rate, margin = margins(certificate)
    worst = np.argsort(rate, kind="stable")[:_WORST].tolist()
    driven = [group.first for group in network.groups if group.inputs]
    shown = next((m for m in worst if network.group_of(m).inputs), driven[0] if driven else 0)
    absent = premises(certificate.designs) if certificate.verdict == "conditional" else []
    return {
        "name": network.name,
        "verdict": certificate.verdict,
        "required": required,
        "ok": STRENGTH[certificate.verdict] >= STRENGTH[required],
        "decay_rate": certificate.decay_rate,
        "radius": certificate.radius,
        "overshoot": certificate.bounds.overshoot,
        "max_gain": max(float(batch.gain_norms.max()) for batch in certificate.designs),
        "subsystems": network.size,
        "composition": certificate.small_gain.method,
        "solver": certificate.solver,
        "claim": claim(certificate),
        "assumptions": list(certificate.assumptions),
        "absent_terms": [f"{who}: {terms}" for who, terms in absent],
        "advice": advice(certificate) if certificate.verdict != "global" else [],
        "worst": [
            {
                "index": member,
                "name": network.group_of(member).member_name(member),
                "rate": float(rate[member]),
                "margin": float(margin[member]),
            }
            for member in worst
        ],
        "sample_controller": {
            "name": network.group_of(shown).member_name(shown),
            "laws": control_laws(certificate, shown),
        },
    }
