"""Beside a claim under declared bounds: how much they could grow, and what no feedback gives."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ddgas.certificate.content import NetworkProof, OpenLoop, Robustness
from ddgas.certificate.designs import Designs, SectorDesigns, SosDesigns
from ddgas.certificate.plants import Plants
from ddgas.errors import Misfit, NotProved
from ddgas.identification.identify import identify
from ddgas.model.arrays import Floats
from ddgas.model.ball import Ball
from ddgas.model.goals import Goals
from ddgas.model.group import SubsystemGroup
from ddgas.model.merging import MergedGroup
from ddgas.model.network import Network
from ddgas.model.samples import Samples
from ddgas.model.work import Mapper
from ddgas.synthesis.composition.compose import Composed, compose
from ddgas.synthesis.sector.clusters import NoDesign
from ddgas.synthesis.sector.logged import logged_sizes
from ddgas.synthesis.sector.network import NetworkDesign
from ddgas.synthesis.solvers import Solver
from ddgas.verification.chain import local_tasks, proof_conditions
from ddgas.verification.links import linearise, state_boxes
from ddgas.verification.sector.local import disturbance_cost, inclusion_of

_FACTORS = (1.01, 1.02, 1.05, 1.1, 1.15, 1.2, 1.3, 1.5, 1.75, 2.0, 3.0, 5.0, 10.0, 30.0, 100.0)
# Each factor that is tried costs a whole fit, so a large network is tried at one.
_ONE_FACTOR = (1.2,)
_LARGE = 500_000  # members x samples x terms
_PER_GROUP = 5000  # the fixed cost of a group, in the same measure
_RATES_KEPT = (1.0, 0.9, 0.7, 0.4, 0.15, 0.02)


def robustness(proof: NetworkProof, samples: Samples, solver: Solver, mapper: Mapper) -> Robustness:
    """For a network that declares a bound on noise or on a disturbance."""
    network = proof.network
    work = sum(r.count * r.length * len(network.group_of(r.first).terms) for r in samples)
    work += _PER_GROUP * len(network.groups)
    factors = (1.0, *(_FACTORS if work < _LARGE else _ONE_FACTOR))
    low, high = 0, len(factors)
    while high - low > 1:
        middle = (low + high) // 2
        holds = _still_holds(proof, samples, factors[middle], mapper)
        low, high = (middle, high) if holds else (low, middle)
    return Robustness(
        bound_factor=factors[low],
        fails_at=factors[high] if high < len(factors) else None,
        open_loop=_open_loop(proof, samples, solver),
    )


def _still_holds(proof: NetworkProof, samples: Samples, factor: float, mapper: Mapper) -> bool:
    """Whether the same controllers and P_i have a proof, at any rate, under the larger bounds."""
    network = replace(proof.network, groups=tuple(_scaled(g, factor) for g in proof.network.groups))
    try:
        plants, link_plants = identify(network, samples, mapper)
    except (Misfit, NotProved):
        return False
    designs = tuple(replace(b, group=network.group_of(b.group.first)) for b in proof.designs)
    wider = replace(proof, network=network, plants=plants, link_plants=link_plants, designs=designs)
    links = linearise(network, link_plants, state_boxes(designs, network.graph.width))
    parts = []
    for batch, known, linked in local_tasks(wider, links.own):
        passed = list(_at_lower_rates(batch, known, linked, proof, factor))
        if sum(len(each.members) for each in passed) < len(batch.members):
            return False
        parts += passed
    goals = Goals((), (), proof.small_gain.method)
    return isinstance(compose(links.graph, tuple(parts), goals), Composed)


def _at_lower_rates(
    batch: Designs, plants: Plants, linked: Ball | None, proof: NetworkProof, factor: float
) -> Iterator[Designs]:
    """The designs that pass for the wider plants, each giving up as little rate as it can."""
    growth = _growth(proof.plants_of(batch), plants)
    pending = np.ones(len(batch.members), dtype=bool)
    for kept in _RATES_KEPT:
        slower = replace(batch, kappa=batch.kappa - (1 - kept) * proof.decay_rate)
        if isinstance(slower, SosDesigns):  # the same damping then takes over further out
            slower = replace(slower, crossover=slower.crossover * factor)
        if isinstance(slower, SectorDesigns) and linked is not None:
            scale = slower.disturbance_scale * kept / factor
            slower = replace(
                slower,
                ellipsoid_scale=slower.ellipsoid_scale * growth,
                disturbance_scale=scale,
                disturbance_cost=disturbance_cost(inclusion_of(slower, plants, linked), scale),
            )
        passes = pending & np.all(list(proof_conditions(slower, plants, linked).values()), axis=0)
        if passes.any():
            yield slower[passes]
        if not (pending := pending & ~passes).any():
            return


def _growth(before: Plants, after: Plants) -> Floats | float:
    """How much wider each equation's ellipsoid (members, states) has become."""
    if not before.ellipsoid.size:
        return 1.0
    old, new = (np.trace(each.ellipsoid, axis1=2, axis2=3) + 1e-300 for each in (before, after))
    return np.sqrt(new / old)


def _scaled(group: SubsystemGroup, factor: float) -> SubsystemGroup:
    def times(value: Any) -> Any:
        return tuple(map(times, value)) if isinstance(value, tuple) else value and value * factor

    noise, disturbance = (
        each and replace(each, **{name: times(value) for name, value in vars(each).items()})
        for each in (group.noise, group.disturbance)
    )
    return replace(group, noise=noise, disturbance=disturbance)  # type: ignore[arg-type]


def _open_loop(proof: NetworkProof, samples: Samples, solver: Solver) -> OpenLoop | None:
    """The same test with every gain zero, for which limits and a hold play no part."""
    free = (replace(group, input_limits=None, sample_time=None) for group in proof.network.groups)
    network = replace(proof.network, groups=tuple(free))
    unset = (None,) * len(network.groups)
    task = NetworkDesign(
        network=network,
        plants=proof.plants,
        link_plants=proof.link_plants,
        logged=logged_sizes(network, samples),
        goals=Goals(unset, unset),
        solver=solver,
        no_feedback=True,
    )
    try:
        found = task.run()
    except (NoDesign, NotProved):
        return None
    bands = None if found.settling is None else dict(_bands(network, found.settling.within))
    return OpenLoop(found.decay_rate, found.radius, bands)


def _bands(network: Network, within: Floats) -> Iterator[tuple[str, dict[str, float]]]:
    """For each of the spec's groups, the widest band of each state among its members."""
    for group in network.groups:
        start = group.first
        own = ((group.name, 0, group.count),)
        for name, _, count in group.origins if isinstance(group, MergedGroup) else own:
            widest = within[start : start + count].max(0).tolist()
            yield name, dict(zip(group.states, widest, strict=False))
            start += count
