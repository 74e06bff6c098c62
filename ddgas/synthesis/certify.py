"""From samples to a certificate that the checker has accepted."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from time import perf_counter

import numpy as np

from ddgas.certificate.assumptions import assumptions
from ddgas.certificate.content import NetworkProof
from ddgas.certificate.plants import LinkPlants, Plants
from ddgas.errors import FalseCertificate, NotProved
from ddgas.identification.identify import identify
from ddgas.model.goals import Goals
from ddgas.model.network import VERDICTS, Network
from ddgas.model.samples import Samples
from ddgas.synthesis.composition.compose import Composed
from ddgas.synthesis.like_groups import propose_together
from ddgas.synthesis.operating_point import with_feedforward
from ddgas.synthesis.sector.logged import logged_sizes
from ddgas.synthesis.sector.network import NetworkDesign
from ddgas.synthesis.sector.refusal import design_or_refuse
from ddgas.synthesis.sos.designer import Designer
from ddgas.synthesis.tuning.compromise import tune_or_advise
from ddgas.synthesis.tuning.family import find_families
from ddgas.verification.chain import check
from ddgas.verification.links import linearise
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
            network = with_feedforward(network, plants, logged_sizes(network, samples))
            plants, link_plants = identify(network, samples, designer.mapper)
    with stage("design"):
        if all(group.is_ideal for group in network.groups) and network.learned.is_linear:
            composed = _polynomial_designs(network, plants, link_plants, samples, goals, designer)
        else:
            composed = _sector_designs(network, plants, link_plants, samples, goals, designer)
    return NetworkProof(
        network=network,
        verdict=VERDICTS[strengths(network, plants, composed.designs).min()],
        assumptions=(),
        plants=plants,
        link_plants=link_plants,
        solver=designer.solver.name,
        **vars(composed),
    )


def _polynomial_designs(
    network: Network,
    plants: tuple[Plants, ...],
    link_plants: LinkPlants,
    samples: Samples,
    goals: Goals,
    designer: Designer,
) -> Composed:
    """The paper's method; where a box of plants is too wide for it, the exact ellipsoid."""
    unbounded = np.full((network.size, network.graph.width), np.inf)
    known = Network(network.name, network.groups, linearise(network, link_plants, unbounded).graph)
    try:
        return tune_or_advise(known, find_families(known, plants, samples, goals), goals, designer)
    except NotProved as refusal:
        if not any(each.ellipsoid.size for each in plants):
            raise
        try:
            return _sector_designs(network, plants, link_plants, samples, goals, designer)
        except NotProved:
            raise refusal from None


def _sector_designs(
    network: Network,
    plants: tuple[Plants, ...],
    link_plants: LinkPlants,
    samples: Samples,
    goals: Goals,
    designer: Designer,
) -> Composed:
    logged = logged_sizes(network, samples)
    composed = design_or_refuse(
        NetworkDesign(network, plants, link_plants, logged, goals, designer.solver)
    )
    designer.solved.update(range(network.size))
    return composed
