"""With an unknown offset: choosing the inputs that hold the plant closest to its target."""

from dataclasses import replace

import numpy as np

from ddgas.certificate.plants import Plants
from ddgas.model.arrays import Floats
from ddgas.model.group import OperatingPoint, SubsystemGroup
from ddgas.model.network import Network
from ddgas.synthesis.sector.logged import Logged

_MARGIN = 0.02  # of the range between an input's limits, which is left for feedback at either end


def with_feedforward(network: Network, plants: tuple[Plants, ...], logged: list[Logged]) -> Network:
    """The network with each operating input moved to where the fitted constant is least.

    The set of plants stays the same, since a moved input changes only the unknown constant.
    """
    if any(_reads_inputs(network, index) for index in range(len(network.learned.kinds))):
        return network
    groups = zip(network.groups, plants, logged, strict=True)
    return replace(network, groups=tuple(_moved(*each) for each in groups))


def _reads_inputs(network: Network, index: int) -> bool:
    """Whether a kind of link reads an earlier input, whose operating value must then stay."""
    learned = network.learned
    if not (links := np.flatnonzero(learned.kind == index)).size:
        return False
    kind, ends = learned.kinds[index], (learned.target[links[0]], learned.source[links[0]])
    driven, driver = (_is_earlier_input(network.group_of(int(end))) for end in ends)
    return any(np.append(driven, driver)[list(term.signals)].any() for term in kind.terms)


def _is_earlier_input(group: SubsystemGroup) -> np.ndarray:
    return np.arange(len(group.states)) >= group.history * len(group.measured)


def _moved(group: SubsystemGroup, plants: Plants, logged: Logged) -> SubsystemGroup:
    n, m, outputs = len(group.states), len(group.inputs), len(group.measured)
    earlier = _is_earlier_input(group)
    # A power of an earlier input's deviation would become another term when the point moves.
    curved = any(sum(term) > 1 and np.array(term)[earlier].any() for term in group.dictionary)
    if not (group.unknown_offset and m) or curved:
        return group
    points = group.points(group.first + np.arange(group.count))
    steady = np.vstack([np.zeros((n - earlier.sum(), m)), np.tile(np.eye(m), (group.history, 1))])
    gradients = np.stack([term.gradient(0 * points, points) for term in group.terms], 1)
    weights = 1 / logged.extent[:outputs, None]
    effect = (
        np.nan_to_num(plants.centre[:, :outputs] @ gradients @ steady) * weights * logged.extent[n:]
    )
    # The small ridge keeps an input with no lasting effect where it is.
    normal = effect.mT @ effect
    normal = normal + (1e-9 * np.trace(normal, 0, 1, 2)[:, None, None] + 1e-300) * np.eye(m)
    step = -np.linalg.solve(normal, effect.mT @ (plants.centre[:, :outputs, -1:] * weights))
    inputs = _inside_limits(group, points[:, n:] + step[..., 0] * logged.extent[n:], logged)
    moved = np.hstack([points[:, : n - earlier.sum()], np.tile(inputs, group.history)])
    return replace(group, operating_point=OperatingPoint(moved))


def _inside_limits(group: SubsystemGroup, inputs: Floats, logged: Logged) -> Floats:
    if group.input_limits is None:
        return inputs
    low, high = np.array(group.input_limits).T
    width = np.where(np.isfinite(high - low), high - low, logged.extent[len(group.states) :])
    return np.clip(inputs, low + _MARGIN * width, high - _MARGIN * width)
