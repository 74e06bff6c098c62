"""Why a member has no sector design: its data, or the plant itself."""

from dataclasses import replace

import numpy as np

from ddgas.certificate.plants import Plants
from ddgas.errors import NotProved, PoorData
from ddgas.model.arrays import Floats
from ddgas.model.group import SubsystemGroup
from ddgas.model.network import Network
from ddgas.model.terms import evaluate_all
from ddgas.synthesis.sector.clusters import NoDesign
from ddgas.synthesis.sector.network import NetworkDesign


def not_found(network: Network, member: int) -> str:
    """What was looked for in vain."""
    group = network.group_of(member)
    what = "exponentially stabilising controller"
    if group.is_disturbed:
        what = "controller that keeps the disturbed state bounded"
    limited = " within its limits" * group.is_constrained
    return f"{group.label(member)}: no {what} was found{limited}."


def no_design(task: NetworkDesign, member: int) -> NotProved:
    """The refusal for a member. It blames the data if the best-fitting plant alone has a design."""
    position = task.network.position_of(member)
    group, found = task.network.groups[position], not_found(task.network, member)
    exact = tuple(replace(p, radius=0 * p.radius, ellipsoid=0 * p.ellipsoid) for p in task.plants)
    links = replace(task.link_plants, radius=0 * task.link_plants.radius)
    if not _has_local_designs(replace(task, plants=exact, link_plants=links)):
        causes = ["an unstable mode that no input reaches"]
        causes += ["a disturbance that the inputs cannot meet"] * group.is_disturbed
        causes += ["links that are too strong"] * bool(task.network.all_links.in_degree[member])
        return NotProved(
            f"{found} That is so even for the best-fitting plant. Look for {', or '.join(causes)}."
        )
    plants = task.plants[position][member - group.first : member - group.first + 1]
    remedy = (
        "One suits the plant that fits best, but not all the plants that the data allows. "
        f"{_least_known(group, plants, task.logged[position].extent)} Record more or larger "
        "signals, use fewer terms, or give a tighter bound that you know to be true."
    )
    return PoorData(f"{found} {remedy}")


def _has_local_designs(task: NetworkDesign) -> bool:
    try:
        replace(task, thorough=False).run()
    except NoDesign:
        return False
    except NotProved:
        pass
    return True


def _least_known(group: SubsystemGroup, plants: Plants, extent: Floats) -> str:
    """The coefficient whose uncertainty moves its equation most, over the logged signals."""
    point = group.points(np.array([group.first]))[0]
    sizes = np.nan_to_num(np.abs(evaluate_all(group.terms, extent, point)))
    effect = plants.radius[0] * sizes / extent[: len(group.states), None]
    row, column = np.unravel_index(effect.argmax(), effect.shape)
    centre, radius = plants.centre[0, row, column], plants.radius[0, row, column]
    unsigned = ", so even its sign is unknown" * bool(abs(centre) <= radius)
    return (
        f"The coefficient of {group.regressors[column]} in the equation of {group.states[row]} is "
        f"{centre:.3g} +- {radius:.3g}{unsigned}."
    )
