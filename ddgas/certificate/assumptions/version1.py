"""The assumptions of format version 1. Released certificates hold these words: never edit them."""

from collections.abc import Iterable

import numpy as np

from ddgas.certificate.assumptions.wording import absent_terms, pairs
from ddgas.certificate.content import NetworkProof
from ddgas.certificate.plants import Plants
from ddgas.model.group import SubsystemGroup


def assumptions(certificate: NetworkProof) -> tuple[str, ...]:
    """All the premises of a claim, whatever the certificate lists."""
    network, plants = certificate.network, certificate.plants
    lines = [
        "Each subsystem is x' = A F(x) + B u + sum of D_ij x_j, with constant A and B, the stated "
        "couplings D_ij, and its whole state fed back continuously with no limit on u."
    ]
    if len(network.graph.source):
        lines.append("Linked subsystems were sampled at the same instants.")
    for group, known in zip(network.groups, plants, strict=True):
        lines += [f"{group.name}: {line}." for line in _of_group(group, known)]
    return (*lines, *absent_terms(certificate))


def _of_group(group: SubsystemGroup, plants: Plants) -> Iterable[str]:
    yield f"F(x) holds only {', '.join(group.regressors[: len(group.dictionary)])}"
    for state, allowed in zip(group.states, group.mask, strict=True):
        if not allowed.all():
            kept = [name for name, on in zip(group.regressors, allowed, strict=True) if on]
            yield f"{state}' holds only {', '.join(kept) or 'its coupling'}"
    if group.operating_point.rows.any():
        point = pairs(group.states + group.inputs, group.operating_point.rows[0].tolist())
        yield f"x and u are deviations from an equilibrium at {point}"
    noise = group.noise
    errors = ["rounding at the precision that the sample file records"]
    if noise.derivative is not None:
        errors.append(f"derivative noise up to {pairs(group.states, noise.derivative)}")
    if noise.state is not None:
        errors.append(f"state noise up to {pairs(group.states, noise.state)}")
    if noise.energy is not None:
        errors.append(f"derivative noise of energy within Lambda = {list(map(list, noise.energy))}")
    yield f"the samples' only errors are {' and '.join(errors)}"
    if plants.window.any():
        moves = "held constant" if group.hold == "constant" else "move linearly"
        yield f"inputs {'are ' * (group.hold == 'constant')}{moves} between samples"
        if noise.quadrature is not None:
            yield f"the quadrature error is at most {pairs(group.states, noise.quadrature)}"
        else:
            yield (
                "the quadrature error is within each subsystem's `quadrature` bound, which is "
                "estimated from the data, not declared (largest: "
                f"{pairs(group.states, np.max(plants.quadrature, axis=0).tolist(), '.3g')})"
            )
