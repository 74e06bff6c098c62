"""Choosing the design method that suits a network."""

import numpy as np

from ddgas.certificate.plants import LinkPlants, Plants
from ddgas.errors import NotProved
from ddgas.model.goals import Goals
from ddgas.model.network import Network
from ddgas.model.samples import Samples
from ddgas.synthesis.composition.compose import Composed
from ddgas.synthesis.sos.designer import Designer
from ddgas.synthesis.tuning.compromise import tune_or_advise
from ddgas.synthesis.tuning.family import find_families
from ddgas.verification.links import linearise


def design_network(
    network: Network,
    fitted: tuple[tuple[Plants, ...], LinkPlants],
    samples: Samples,
    goals: Goals,
    designer: Designer,
) -> Composed:
    """Sum-of-squares designs for the paper's kind of plant, and sector designs for any other.

    Sector designs also get a turn where a box is too wide, since they use the exact ellipsoid.
    """
    plants, link_plants = fitted

    def by_squares() -> Composed:
        unbounded = np.full((network.size, network.graph.width), np.inf)
        known = Network(
            network.name, network.groups, linearise(network, link_plants, unbounded).graph
        )
        return tune_or_advise(known, find_families(known, plants, samples, goals), goals, designer)

    def by_sectors() -> Composed:
        from ddgas.synthesis.sector import network as sector  # loaded only when it is needed
        from ddgas.synthesis.sector.logged import logged_sizes
        from ddgas.synthesis.sector.refusal import design_or_refuse

        logged = logged_sizes(network, samples)
        task = sector.NetworkDesign(network, plants, link_plants, logged, goals, designer.solver)
        composed = design_or_refuse(task)
        designer.solved.update(range(network.size))
        return composed

    methods = [by_sectors]
    if all(group.is_ideal for group in network.groups) and network.learned.is_linear:
        methods = [by_squares] + [by_sectors] * any(each.ellipsoid.size for each in plants)
    failures = []
    for method in methods:
        try:
            return method()
        except NotProved as failure:
            failures.append(failure)
    from ddgas.identification.refusal import dull_input_error  # slow to load, and seldom needed

    for group, own in zip(network.groups, plants, strict=True):
        if cause := dull_input_error(network, samples, group, own):
            raise cause from failures[0]
    raise failures[0]
