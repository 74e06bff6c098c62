"""From samples to a certificate that the checker has accepted."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from time import perf_counter

import numpy as np

from ddgas.certificate.assumptions import assumptions
from ddgas.certificate.content import NetworkProof
from ddgas.errors import FalseCertificate, NotProved
from ddgas.identification.identify import identify
from ddgas.model.goals import Goals
from ddgas.model.network import VERDICTS, Network
from ddgas.model.samples import Samples
from ddgas.synthesis.like_groups import propose_together
from ddgas.synthesis.methods import design_network
from ddgas.synthesis.sos.designer import Designer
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
    propose = partial(_propose, designer=designer, stage=stage)
    certificate = propose_together(propose, network, samples, goals)
    certificate = replace(certificate, assumptions=assumptions(certificate))
    with stage("check"):
        try:
            check(certificate, samples, designer.mapper)
        except FalseCertificate as error:
            raise NotProved(
                f"the checker refused the design ({error}). "
                "Rescale the states toward 1, or run again with --no-cache."
            ) from error
    return certificate


@np.errstate(all="ignore")
def _propose(
    network: Network, samples: Samples, goals: Goals, designer: Designer, stage: Stages
) -> NetworkProof:
    with stage("fit"):
        plants, link_plants = identify(network, samples, designer.mapper)
        if any(group.unknown_offset for group in network.groups):
            from ddgas.synthesis.operating_point import with_feedforward

            network = with_feedforward(network, plants, samples)
            plants, link_plants = identify(network, samples, designer.mapper)
    with stage("design"):
        composed = design_network(network, (plants, link_plants), samples, goals, designer)
    proof = NetworkProof(
        network=network,
        verdict=VERDICTS[strengths(network, plants, composed.designs).min()],
        assumptions=(),
        plants=plants,
        link_plants=link_plants,
        solver=designer.solver.name,
        **vars(composed),
    )
    if all(group.noise.is_zero and group.disturbance is None for group in network.groups):
        return proof
    from ddgas.synthesis.robustness import robustness  # most specs need none of its imports

    with stage("design"):
        return replace(
            proof, robustness=robustness(proof, samples, designer.solver, designer.mapper)
        )
