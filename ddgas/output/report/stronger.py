"""What would earn a stronger verdict."""

import numpy as np

from ddgas import limits
from ddgas.certificate.content import NetworkProof
from ddgas.certificate.designs import Designs, Form
from ddgas.model.ball import Ball
from ddgas.model.group import SubsystemGroup
from ddgas.verification.verdict import rounding_only


def advice(certificate: NetworkProof) -> list[str]:
    """A sentence for each group that holds the verdict back."""
    network = certificate.network
    if network.is_disturbed:
        return [
            f"{group.name}: with `{'disturbance' if group.disturbance else 'offset'}` the state "
            "need not converge, so practical is the strongest verdict."
            for group in network.groups
            if group.is_disturbed
        ]
    local = [batch for batch in certificate.designs if not batch.form.is_global]
    # While one group has only a region, no change to a polynomial group earns global.
    if confined := [batch.group for batch in local if not isinstance(batch.form, Form)]:
        return list(dict.fromkeys(f"{group.name}: {_of_sector(group)}" for group in confined))
    exact = rounding_only(network, certificate.plants)
    lines: dict[str, str] = {}
    for batch in local:
        if (name := batch.group.name) not in lines:
            is_exact = bool(exact[batch.members].all())
            lines[name] = f"{name}: {_of_sos(certificate, batch, is_exact)}"
    return list(lines.values())


def _of_sector(group: SubsystemGroup) -> str:
    if group.input_limits is not None or group.domain is not None:
        key = "input_limits" if group.input_limits is not None else "domain"
        return f"with `{key}` the claim is for a region, which wider bounds there may enlarge."
    return (
        "the nonlinear terms were bounded on a region only; ruling some out with `terms`, or "
        "richer data, may enlarge it."
    )


def _of_sos(certificate: NetworkProof, batch: Designs, is_exact: bool) -> str:
    group, form = batch.group, batch.form
    assert isinstance(form, Form)
    if form.dominated:
        plants = certificate.plants[certificate.network.position_of(group.first)]
        kept = np.asarray((np.abs(plants.centre) > plants.radius).any(0))
        if not is_exact:  # noise may hide a linear term, which does no harm
            kept |= group.mask & ~form.absent_mask(group)
        terms = ", ".join(
            f"{group.states[k]}: [{', '.join(np.array(group.regressors)[kept[k]])}]"
            for k in sorted({k for k, _ in form.absent})
        )
        return f"if you know that it holds, terms: {{{terms}}} earns global."
    if size := _gram_size_past_limit(certificate, batch):
        return (
            f"a proof for every start needs a Gram matrix of {size} rows, past the Gram limit of "
            f"{limits.GRAM_SIZE}; split the subsystem, or rule out nonlinear terms with `terms`."
        )
    if is_exact:
        return (
            "no quadratic V was found that works everywhere; an independent input for each "
            "equation with nonlinear terms would earn more."
        )
    return (
        "`terms` for the equations with no input may earn global; "
        "richer or cleaner data widens the radius."
    )


def _gram_size_past_limit(certificate: NetworkProof, batch: Designs) -> int | None:
    from ddgas.synthesis.sos.structure import gram_size_past_limit  # few certificates need it

    plants = certificate.plants_of(batch[:1])
    return gram_size_past_limit(batch.group, Ball(plants.centre[0], plants.radius[0]))
