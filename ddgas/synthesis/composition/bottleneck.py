"""Why a small-gain test fails."""

import numpy as np

from ddgas.model.digits import rounded_down
from ddgas.model.goals import Goals
from ddgas.model.merging import number_in_spec
from ddgas.model.network import Network
from ddgas.synthesis.composition.gains import Gains
from ddgas.synthesis.composition.loops import find_loops

_LISTED = 6


@np.errstate(all="ignore")
def explain(network: Network, gains: Gains, goals: Goals) -> tuple[str, dict[str, object]]:
    """The bottleneck in words, and as fields for programs."""
    rate = goals.min_decay_rate or 0.0
    room = np.maximum(gains.kappa - rate, 1e-300)
    if goals.composition == "column_sum":
        ratios = gains.outflow(np.ones(network.size)) / room
        members, gain = [int(ratios.argmax())], float(np.sqrt(ratios.max()))
        place = f"the column-sum test fails at {network.label(members[0])}, with loop gain"
        remedy = "use `composition: weighted`"
    elif (loops := find_loops(gains, rate)).radius.max() > 0.99:
        members, gain = loops.worst()
        place = f"the small-gain test fails on {_cycle(network, members)}, with loop gain"
        remedy = "add inputs to the states that the coupling drives"
    else:
        ratios = gains.inflow(np.ones(network.size)) / room
        members, gain = [int(ratios.argmax())], float(np.sqrt(ratios.max()))
        place = (
            "disturbances grow so much down a chain that the weights would overflow. "
            f"The bottleneck is {network.label(members[0])}, with gain per link"
        )
        remedy = "shorten the chain"
    if any(value is not None for value in (*goals.kappa, *goals.pi)):
        remedy = "leave kappa and pi out, so that they are tuned"
    if goals.max_gain or goals.min_decay_rate:
        remedy = "relax max_gain or min_decay_rate"
    factor = rounded_down(0.99 / max(gain, 1.0), 2)
    message = (
        f"{place} {gain:.4g}, which must be below 1. The coupling would have to shrink by a "
        f"factor of {factor:g} (to {100 * factor:g}% of its size); or {remedy}."
    )
    return message, {
        "bottleneck": [number_in_spec(network, member) for member in members],
        "loop_gain": gain,
        "shrink_factor": factor,
    }


def _cycle(network: Network, members: list[int]) -> str:
    if network.graph.complete:
        return f"the complete graph, most of all at {network.label(members[0])}"
    numbers = [str(number_in_spec(network, member)) for member in members[:_LISTED]]
    shown = numbers[1:] + ["..."] * (len(members) > _LISTED)
    route = " -> ".join([network.label(members[0]), *shown, numbers[0]])
    return f"the cycle of {len(members)} subsystems {route}"
