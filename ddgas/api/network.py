"""From groups and the arguments that link them, to the spec and the samples that they amount to."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ddgas.api.group import Group, Time, check_time
from ddgas.api.keywords import naming_keywords
from ddgas.errors import InputError
from ddgas.model.arrays import Ints
from ddgas.model.samples import Samples
from ddgas.sources import logs
from ddgas.sources.logs.sampling import resample
from ddgas.sources.spec import Spec, parse_spec

Edge = Sequence[Any] | Mapping[str, Any]
Edges = Iterable[Edge] | Ints | Mapping[str, Any]


@naming_keywords
def describe(
    groups: Group | Sequence[Group],
    links: Mapping[str, Any],
    *,
    goals: Mapping[str, Any] | None = None,
    name: str = "network",
    time: Time | None = None,
) -> tuple[Spec, Samples]:
    """`links` and `goals` hold the keys of a spec's `network` and `synthesis`, or None for each."""
    listed = list(groups) if isinstance(groups, Iterable) else [groups]
    if not listed or not all(isinstance(group, Group) for group in listed):
        raise InputError(
            "groups must be a ddgas.Group, or a list of them. For a spec, call ddgas.synth_spec."
        )
    if links.get("topology") is None and links.get("edges") is None:
        for key in ("coupling", "link_terms"):
            if links.get(key) is not None:
                raise InputError(
                    f"{key} links nothing by itself. Give a topology or edges with it."
                )
    spec = _parse(
        name=name,
        time=_time(listed, time),
        subsystems=[{"name": f"group{k}"} | group._section for k, group in enumerate(listed)],
        network={**links, "edges": _edges(links.get("edges"))},
        synthesis=goals,
    )
    try:
        samples = tuple(
            resample(replace(given._recording, first=group.first), group)
            for given, group in zip(listed, spec.network.groups, strict=True)
        )
        logs.check_clocks(spec.network, samples)
    except InputError as error:
        raise InputError(str(error).replace(" under `data`", " to the Group")) from None
    return spec, samples


def _time(groups: Sequence[Group], given: Time | None) -> Time:
    """The network's time domain. A group with only x, u and t can be of either."""
    check_time(given)
    origin = "time"
    for index, group in enumerate(groups):
        if given is None:
            given, origin = group._time, f"groups[{index}]"
        elif group._time not in (None, given):
            raise InputError(
                f"groups[{index}] is in {group._time} time, but {origin} is {given}. A network has "
                "one kind of time: dx belongs to continuous time, x_next and history to discrete."
            )
    return given or "continuous"


def _edges(edges: Edges | None) -> list[Mapping[str, Any]] | Mapping[str, Any] | None:
    if edges is None or (isinstance(edges, Mapping) and "file" in edges):
        return edges
    forms = "(from, to) or (from, to, coupling)"
    if not isinstance(edges, Iterable) or isinstance(edges, str | Mapping):
        raise InputError(f"edges must be a list of {forms}, or {{'file': path}}.")
    listed = []
    for index, edge in enumerate(edges):
        if isinstance(edge, Mapping):
            listed.append(edge)
        elif isinstance(edge, tuple | list | np.ndarray) and len(edge) in (2, 3):
            listed.append(dict(zip(("from", "to", "coupling"), edge, strict=False)))
        else:
            raise InputError(f"edges[{index}] is {edge!r}. Give {forms}.")
    return listed


def _parse(**document: Any) -> Spec:
    """The spec that the arguments amount to; its errors name the arguments, not its keys."""
    try:
        return parse_spec({"version": 1} | document, require_source=False)
    except InputError as error:
        message = re.sub(r"^spec: ((network|synthesis)(\.|: ))?", "", str(error))
        message = re.sub(r"^subsystems\[", "groups[", message).replace("Give `network` ", "Give ")
        raise InputError(message) from None
