"""What a claim rests on, in plain words.

The checker demands these very sentences, so that none can be edited out of a certificate.
Their wording is therefore part of format version 1.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from ddgas.certificate.content import NetworkProof
from ddgas.certificate.designs import Designs
from ddgas.certificate.plants import Plants
from ddgas.model.group import SubsystemGroup


def assumptions(certificate: NetworkProof) -> tuple[str, ...]:
    """All the premises of a claim, whatever the certificate lists."""
    network, plants, designs = certificate.network, certificate.plants, certificate.designs
    verdict = certificate.verdict
    lines = [
        "Each subsystem is x' = A F(x) + B u + sum of D_ij x_j, with constant A and B, the stated "
        "couplings D_ij, and its whole state fed back continuously with no limit on u."
    ]
    if len(network.graph.source):
        lines.append("Linked subsystems were sampled at the same instants.")
    for group, known in zip(network.groups, plants, strict=True):
        lines += [f"{group.name}: {line}." for line in _of_group(group, known)]
    if verdict == "conditional":
        lines += [
            f"{who}: beyond the radius only, these terms, which the data cannot tell from zero, "
            f"are absent: {terms}."
            for who, terms in premises(designs)
        ]
    return tuple(lines)


def premises(designs: tuple[Designs, ...]) -> list[tuple[str, str]]:
    """The terms that the proofs set aside: for whom, and which, by equation."""
    alike: dict[tuple[int, str], list[Designs]] = {}
    for batch in (each for each in designs if each.form.absent):
        group, by_state = batch.group, defaultdict(list)
        for state, column in batch.form.absent:
            by_state[group.states[state]].append(group.regressors[column])
        terms = "; ".join(f"{', '.join(names)} in {state}'" for state, names in by_state.items())
        alike.setdefault((group.first, terms), []).append(batch)
    return [(_members(alike[key]), key[1]) for key in sorted(alike)]


def _members(batches: list[Designs]) -> str:
    """`unit` for a whole group, and `unit[0, 3-7]` for a part of it."""
    group = batches[0].group
    rows = np.sort(np.concatenate([batch.members for batch in batches])) - group.first
    if len(rows) == group.count:
        return group.name
    runs = np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1)
    spans = (f"{run[0]}" + f"-{run[-1]}" * (len(run) > 1) for run in runs)
    return f"{group.name}[{', '.join(spans)}]"


def _of_group(group: SubsystemGroup, plants: Plants) -> Iterable[str]:
    yield f"F(x) holds only {', '.join(group.regressors[: len(group.dictionary)])}"
    for state, allowed in zip(group.states, group.mask, strict=True):
        if not allowed.all():
            kept = [name for name, on in zip(group.regressors, allowed, strict=True) if on]
            yield f"{state}' holds only {', '.join(kept) or 'its coupling'}"
    if any(group.state_offset + group.input_offset):
        point = _pairs(group.states + group.inputs, group.state_offset + group.input_offset)
        yield f"x and u are deviations from an equilibrium at {point}"
    noise = group.noise
    errors = ["rounding at the precision that the sample file records"]
    if noise.derivative is not None:
        errors.append(f"derivative noise up to {_pairs(group.states, noise.derivative)}")
    if noise.state is not None:
        errors.append(f"state noise up to {_pairs(group.states, noise.state)}")
    if noise.energy is not None:
        errors.append(f"derivative noise of energy within Lambda = {list(map(list, noise.energy))}")
    yield f"the samples' only errors are {' and '.join(errors)}"
    if plants.window.any():
        moves = "held constant" if group.hold == "constant" else "move linearly"
        yield f"inputs {'are ' * (group.hold == 'constant')}{moves} between samples"
        if noise.quadrature is not None:
            yield f"the quadrature error is at most {_pairs(group.states, noise.quadrature)}"
        else:
            yield (
                "the quadrature error is within each subsystem's `quadrature` bound, which is "
                "estimated from the data, not declared (largest: "
                f"{_pairs(group.states, np.max(plants.quadrature, axis=0).tolist(), '.3g')})"
            )


def _pairs(names: Sequence[str], values: Sequence[float], style: str = "") -> str:
    return ", ".join(f"{n} = {float(v):{style}}" for n, v in zip(names, values, strict=True))
