"""With an unknown offset: choosing the inputs that hold the plant closest to its target."""

from dataclasses import replace

import numpy as np

from ddgas.certificate.plants import Plants
from ddgas.errors import NotProved
from ddgas.model.arrays import Floats
from ddgas.model.group import OperatingPoint, SubsystemGroup
from ddgas.model.network import Network
from ddgas.model.offset import free_inputs
from ddgas.model.samples import Samples
from ddgas.synthesis.sector.logged import Logged, logged_sizes

_MARGIN = 0.02  # of the range between an input's limits, which is left for feedback at either end


def with_feedforward(network: Network, plants: tuple[Plants, ...], samples: Samples) -> Network:
    """The network with each operating input moved to where the fitted constant is least.

    The set of plants stays the same, since a moved input changes only the unknown constant.
    """
    logged = logged_sizes(network, samples)
    groups = (
        _moved(group, own, sizes) if is_free else group
        for group, own, sizes, is_free in zip(
            network.groups, plants, logged, free_inputs(network), strict=True
        )
    )
    return replace(network, groups=tuple(groups))


def _moved(group: SubsystemGroup, plants: Plants, logged: Logged) -> SubsystemGroup:
    n, m, outputs = len(group.states), len(group.inputs), len(group.measured)
    targets = group.history * outputs  # the states that are not earlier inputs
    points = group.points(group.first + np.arange(group.count))
    steady = np.vstack([np.zeros((targets, m)), np.tile(np.eye(m), (group.history, 1))])
    gradients = np.stack([term.gradient(0 * points, points) for term in group.terms], 1)
    weights = 1 / logged.extent[:outputs, None]
    effect = (
        np.nan_to_num(plants.centre[:, :outputs] @ gradients @ steady) * weights * logged.extent[n:]
    )
    # The small ridge keeps an input with no lasting effect where it is.
    normal = effect.mT @ effect
    normal = normal + (1e-9 * np.trace(normal, 0, 1, 2)[:, None, None] + 1e-300) * np.eye(m)
    step = -np.linalg.solve(normal, effect.mT @ (plants.centre[:, :outputs, -1:] * weights))
    needed = points[:, n:] + step[..., 0] * logged.extent[n:]
    _require_reachable(group, needed)
    inputs = _inside_limits(group, needed, logged)
    moved = np.hstack([points[:, :targets], np.tile(inputs, group.history)])
    return replace(group, operating_point=OperatingPoint(moved))


def _require_reachable(group: SubsystemGroup, inputs: Floats) -> None:
    """Refuse a target that takes steady inputs (members, inputs) outside the limits."""
    if group.input_limits is None:
        return
    low, high = np.array(group.input_limits).T
    spare = _MARGIN * np.where(np.isfinite(high - low), high - low, 0.0)
    if outside := np.argwhere((inputs < low - spare) | (inputs > high + spare)).tolist():
        row, j = outside[0]
        point = group.points(np.array([group.first + row]))[0]
        target = ", ".join(f"{s} = {v:g}" for s, v in zip(group.measured, point, strict=False))
        raise NotProved(
            f"{group.label(group.first + row)}: on the fitted model, holding the target {target} "
            f"takes {group.inputs[j]} = {inputs[row, j]:.4g}, which is outside its limits of "
            f"{low[j]:g} to {high[j]:g}. Set `operating_point` to a target that the inputs can "
            "hold, or widen `input_limits`.",
            {"binding": ["input_limits"]},
        )


def _inside_limits(group: SubsystemGroup, inputs: Floats, logged: Logged) -> Floats:
    if group.input_limits is None:
        return inputs
    low, high = np.array(group.input_limits).T
    width = np.where(np.isfinite(high - low), high - low, logged.extent[len(group.states) :])
    return np.clip(inputs, low + _MARGIN * width, high - _MARGIN * width)
