"""Discrete time: reading the logs at each `history` and `every`, to propose the keys of a spec."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ddgas.errors import InputError
from ddgas.identification.bounds import StateBounds, group_bounds
from ddgas.identification.diagnosis.noise_bounds import (
    PEAK_HEADROOM,
    RMS_HEADROOM,
    token_disturbance,
)
from ddgas.identification.findings import Proposal
from ddgas.identification.model_order import OrderFit, choose_order, fit_orders
from ddgas.model.digits import rounded_up
from ddgas.model.network import Network
from ddgas.model.samples import Samples
from ddgas.sources.spec import Simulation, Spec, parse_spec
from ddgas.verification.data.equations import Evidence, gather

Reader = Callable[[Network], Samples]

_HISTORIES = (1, 2, 3, 4)
_STEPS = (1, 2, 5, 10, 20, 50)
_FEWEST_ROWS = 20
_OFFSET_MATTERS = 1.02


def as_disturbed(network: Network, every: int | None = None) -> Network:
    """The network with a token `disturbance` in every group, and perhaps another `every`."""
    groups = (
        replace(
            group,
            disturbance=token_disturbance(group),
            every=every or group.every,
        )
        for group in network.groups
    )
    return replace(network, groups=tuple(groups))


def propose_models(
    spec: Spec, samples: Samples, read: Reader, wanted: list[int]
) -> dict[int, Proposal]:
    """Proposals for the groups at the `wanted` positions, which share `history` and `every`."""
    declared = spec.network.groups[wanted[0]]
    offset = _needs_offset(spec, samples, wanted)
    logs = dict(_logs(spec, samples, read))
    networks = dict(_networks(spec, wanted, offset, {*_HISTORIES, declared.history}))
    tables: dict[int, list[OrderFit]] = defaultdict(list)
    for every, thinned in logs.items():
        for network in networks.values():
            fits = fit_orders(as_disturbed(network, every), thinned)
            for position in wanted:
                tables[position] += filter(None, [fits[position]])
    history, every = choose_order([tables[p] for p in wanted], declared.every, declared.history)
    if history not in networks or every not in logs or not all(tables.values()):
        return {}
    network = as_disturbed(networks[history], every)
    gathered = gather(network, logs[every])
    proposals = {}
    for position in wanted:
        group = network.groups[position]
        own = [each for each in gathered if each.group.first == group.first]
        keys: dict[str, Any] = {"history": history}
        keys |= {"offset": "unknown"} if group.unknown_offset else {}
        bounds = _proposed_bounds(own)
        keys["disturbance"] = {
            "max": [each.declared_max for each in bounds],
            "rms": [each.declared_rms for each in bounds],
        }
        keys |= _other_keys(spec, position, every, own[0])
        excess = max(filter(None, (each.excess for each in bounds)), default=None)
        is_declared = _is_declared(spec, position, every, keys)
        proposals[position] = Proposal(tables[position], history, every, keys, excess, is_declared)
    return proposals


def _is_declared(spec: Spec, position: int, every: int, keys: dict[str, Any]) -> bool:
    """Whether pasting the keys would leave the group's model and bounds as they are."""
    group = spec.network.groups[position]
    if not (group.disturbance and group.disturbance.rms):
        return False
    outputs = len(group.measured)
    declared = {name: list(each[:outputs]) for name, each in vars(group.disturbance).items()}
    return (
        (group.history, group.every, declared) == (keys["history"], every, keys["disturbance"])
        and group.unknown_offset == ("offset" in keys)
        and "operating_point" not in keys
    )


def _logs(spec: Spec, samples: Samples, read: Reader) -> Iterator[tuple[int, Samples]]:
    """The samples at each `every` that the logs allow. A simulator has its own step."""
    steps = {group.every for group in spec.network.groups}
    if len(steps) > 1 or any(isinstance(source, Simulation) for source in spec.sources):
        yield max(steps), samples
        return
    declared = steps.pop()
    rows = declared * min(recording.length for recording in samples)
    for every in sorted({*_STEPS, declared, declared * _input_period(samples)}):
        if every == declared:
            yield every, samples
        elif rows >= _FEWEST_ROWS * every:
            with suppress(InputError):  # such as steps too uneven at this `every`
                yield every, read(as_disturbed(spec.network, every))


def _input_period(samples: Samples) -> int:
    """The rows for which the first member's inputs are held: the step of its own controller."""
    changes = np.flatnonzero(np.diff(samples[0].inputs.values[0], axis=0).any(1))
    return int(np.gcd.reduce(np.diff(changes))) if len(changes) > 3 else 1


def _networks(
    spec: Spec, wanted: list[int], offset: bool, histories: set[int]
) -> Iterator[tuple[int, Network]]:
    """The spec's network with each history in the wanted groups, where the spec allows it."""
    for history in sorted(histories):
        keys = {"history": history} | ({"offset": "unknown"} if offset else {})
        sections = [
            section | keys if position in wanted else section
            for position, section in enumerate(spec.document["subsystems"])
        ]
        with suppress(InputError):  # such as `terms` that name a past value which is then gone
            document = spec.document | {"subsystems": sections}
            yield history, parse_spec(document, spec.base, require_source=False).network


def _needs_offset(spec: Spec, samples: Samples, wanted: list[int]) -> bool:
    """Whether one is declared, or a constant lowers the residual at the spec's own history."""
    groups = spec.network.groups
    if any(groups[position].unknown_offset for position in wanted):
        return True
    for _, network in _networks(spec, wanted, True, {max(2, groups[wanted[0]].history)}):
        plain = next(_networks(spec, wanted, False, {network.groups[wanted[0]].history}))[1]
        pairs = zip(fit_orders(plain, samples), fit_orders(network, samples), strict=True)
        return any(
            np.greater(
                without.residual_rms, np.multiply(_OFFSET_MATTERS, constant.residual_rms)
            ).any()
            for without, constant in pairs
            if without and constant
        )
    return False


def _proposed_bounds(evidence: list[Evidence]) -> list[StateBounds]:
    """Each state's bounds, declared with room above the least that fit."""
    n, proposed = len(evidence[0].group.states), []
    for each in group_bounds([(part, np.zeros((len(part.members), n))) for part in evidence]):
        rms = rounded_up(RMS_HEADROOM * each.least_rms, 3)
        peak = rounded_up(max(PEAK_HEADROOM * each.least_max, rms), 2)
        proposed.append(replace(each, declared_max=peak, declared_rms=rms))
    return proposed


def _other_keys(spec: Spec, position: int, every: int, evidence: Evidence) -> dict[str, Any]:
    """`data` with all its keys, and an operating point amid the log if the spec gives none."""
    section, keys = spec.document["subsystems"][position], {}
    group, recording = evidence.group, evidence.recording
    if "operating_point" not in section and group.unknown_offset:
        logged = {"states": recording.states.values, "inputs": recording.inputs.values}
        if ((logged["states"].min((0, 1)) > 0) | (logged["states"].max((0, 1)) < 0)).any():
            keys["operating_point"] = {
                name: [float(f"{mean:.3g}") for mean in values.mean((0, 1))]
                for name, values in logged.items()
                if values.size
            }
    if every != spec.network.groups[position].every or "every" in section.get("data", {}):
        keys["data"] = section.get("data", {}) | {"every": every}
    return keys
