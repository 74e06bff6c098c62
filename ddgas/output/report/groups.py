"""For each group: its inputs, states and hold beside its logs, as the fields of --json."""

from math import isfinite
from typing import Any

import numpy as np

from ddgas.certificate.content import NetworkProof
from ddgas.model.arrays import Floats
from ddgas.model.group import Ranges
from ddgas.model.network import Network
from ddgas.model.samples import Samples
from ddgas.output.report.deployment import Deployment, assess, region
from ddgas.simulation.fitted import input_points

Fields = dict[str, Any]


def describe_groups(certificate: NetworkProof, samples: Samples | None) -> list[Fields]:
    """An entry per group; docs/report.md lists its fields. Those on the logs need `samples`."""
    network = certificate.network
    found = None if samples is None else assess(certificate, samples)
    inputs, states = _input_columns(network, found), _state_columns(certificate, found)
    entries = []
    for index, (group, log) in enumerate(zip(network.groups, _logs(network, found), strict=True)):
        entry: Fields = {
            "name": group.name,
            "inputs": _rows(group.inputs, inputs, index),
            "states": _rows(group.states, states, index),
            "input_point_moved": group.unknown_offset and bool(group.inputs),
            "sample_time": group.sample_time,
        }
        _add_ranges(entry["inputs"], "limits", group.input_limits)
        _add_ranges(entry["states"], "domain", group.domain)
        for k, row in enumerate(entry["states"]):
            row["is_earlier_value"] = k >= len(group.measured)
        entries.append(entry | log)
    return entries


def _input_columns(network: Network, found: Deployment | None) -> Fields:
    points = input_points(network)[..., None]
    columns: Fields = {"operating_point": _extent(network, points)}
    if found is None:
        return columns | dict.fromkeys(("peak", "commanded", "logged", "times_logged"))
    commanded = _extent(network, points + found.commanded)
    asked, used = (
        _over_groups(network, np.maximum, np.abs(ranges).max(2))
        for ranges in (found.commanded, found.logged_inputs)
    )
    with np.errstate(all="ignore"):
        ratio = np.nan_to_num(asked / used)
    return columns | {
        "peak": np.abs(commanded).max(2),
        "commanded": commanded,
        "logged": _extent(network, points + found.logged_inputs),
        "times_logged": ratio,
    }


def _state_columns(certificate: NetworkProof, found: Deployment | None) -> Fields:
    network, reach, settling = certificate.network, region(certificate), certificate.settling
    return {
        "region": None if reach is None else _over_groups(network, np.minimum, reach),
        "settles_within": settling and _over_groups(network, np.maximum, settling.within),
        "logged": found and _extent(network, network.state_points[..., None] + found.logged_states),
        "logged_deviation": found and _extent(network, found.logged_states),
    }


def _logs(network: Network, found: Deployment | None) -> list[Fields]:
    if found is None:
        return [dict.fromkeys(("share_inside", "logging_step", "held_step"))] * len(network.groups)
    counts = np.stack([found.samples, found.inside, found.held, found.raised], 1)
    steps = np.nan_to_num(_over_groups(network, np.fmax, found.step)).tolist()
    return [
        {
            "share_inside": inside / samples,
            "logging_step": step or None,
            "held_step": {"tried": int(held), "raises_v": int(raised)} if held else None,
        }
        for step, (samples, inside, held, raised) in zip(
            steps, _over_groups(network, np.add, counts).tolist(), strict=True
        )
    ]


def _rows(names: tuple[str, ...], columns: Fields, index: int) -> list[Fields]:
    """For group `index`, a mapping per signal, out of arrays (groups, signals, ...) or None."""
    return [
        {"name": name}
        | {key: v if v is None else v[index, k].tolist() for key, v in columns.items()}
        for k, name in enumerate(names)
    ]


def _add_ranges(rows: list[Fields], key: str, ranges: Ranges | None) -> None:
    for k, row in enumerate(rows):
        ends = [end if isfinite(end) else None for end in ranges[k]] if ranges else [None, None]
        row[key] = None if ends == [None, None] else ends


def _extent(network: Network, values: Floats) -> Floats:
    """Lowest and highest (groups, signals, 2) of values (members, signals, any)."""
    low = _over_groups(network, np.minimum, values.min(2))
    return np.stack([low, _over_groups(network, np.maximum, values.max(2))], -1)


def _over_groups(network: Network, reduction: np.ufunc, values: Floats) -> Floats:
    return reduction.reduceat(values, [group.first for group in network.groups], axis=0)
