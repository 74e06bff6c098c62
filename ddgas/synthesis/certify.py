"""From samples to a certificate that the checker has accepted."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from time import perf_counter

import numpy as np

from ddgas.certificate.assumptions import assumptions
from ddgas.certificate.content import NetworkProof
from ddgas.certificate.plants import Plants
from ddgas.errors import FalseCertificate, NotProved
from ddgas.identification.identify import identify
from ddgas.model.arrays import Floats
from ddgas.model.goals import Goals
from ddgas.model.network import VERDICTS, Network
from ddgas.model.samples import Samples
from ddgas.synthesis.sos.designer import Designer
from ddgas.synthesis.tuning.compromise import tune_or_advise
from ddgas.synthesis.tuning.family import find_families
from ddgas.verification.chain import check
from ddgas.verification.verdict import strengths


@dataclass
class Stages:
    """Seconds spent per stage; `announce` is told the name of each as it starts."""

    announce: Callable[[str], None] | None = None
    seconds: dict[str, float] = field(default_factory=dict)

    @contextmanager
    def __call__(self, name: str) -> Iterator[None]:
        if self.announce:
            self.announce(name)
        start = perf_counter()
        try:
            yield
        finally:
            self.seconds[name] = self.seconds.get(name, 0.0) + perf_counter() - start


def certify(
    network: Network, samples: Samples, goals: Goals, designer: Designer, stage: Stages
) -> NetworkProof:
    """Fit, design, compose and check. Raises NotProved or Misfit, with the cause."""
    with stage("fit"):
        plants, _ = identify(network, samples, designer.mapper)
    with stage("design"), np.errstate(all="ignore"):
        certificate = _propose(network, plants, _extents(network, samples), goals, designer)
    with stage("check"):
        try:
            check(certificate, samples, designer.mapper)
        except FalseCertificate as error:
            raise NotProved(
                f"the checker refused the design ({error}). "
                "Rescale the states toward 1, or run again with --no-cache."
            ) from error
    return certificate


def _propose(
    network: Network,
    plants: tuple[Plants, ...],
    extents: list[Floats],
    goals: Goals,
    designer: Designer,
) -> NetworkProof:
    composed = tune_or_advise(
        network, find_families(network, plants, extents, goals), goals, designer
    )
    verdict = VERDICTS[strengths(network, plants, composed.designs).min()]
    proof = NetworkProof(
        network=network,
        verdict=verdict,
        decay_rate=composed.decay_rate,
        radius=composed.radius,
        bounds=composed.bounds,
        assumptions=(),
        plants=plants,
        designs=composed.designs,
        small_gain=composed.small_gain,
        solver=designer.solver.name,
        region=composed.region,
        settling=composed.settling,
    )
    return replace(proof, assumptions=assumptions(proof))


def _extents(network: Network, samples: Samples) -> list[Floats]:
    """Per group, how far each state moves from the operating point."""
    extents = {group.first: np.zeros(len(group.states)) for group in network.groups}
    for recording in samples:
        group = network.group_of(recording.first)
        values = recording.states.values
        ends = np.concatenate([values.min(0), values.max(0)])  # far faster than both axes at once
        reach = np.abs(ends - group.state_offset).max(0)
        extents[group.first] = np.maximum(extents[group.first], reach)
    return list(extents.values())
