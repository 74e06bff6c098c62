"""A certificate must be about the spec's limits, holds and disturbances, or harder ones."""

import numpy as np

from tests.oracle.terms import per_name, ranges


def weaker_premise(network, certificate):
    """Words on something that the spec declares and the certificate does not cover, or None."""
    if (certificate.get("time") == "discrete") != network.discrete:
        return "the certificate is for another kind of time"
    if network.is_disturbed and certificate["verdict"] != "practical":
        return "a disturbed network has a verdict other than `practical`"
    for group, stated in zip(network.groups, certificate.get("groups", ()), strict=False):
        for key, names in (("input_limits", group.inputs), ("domain", group.states)):
            asked, kept = ranges(getattr(group, key), names), ranges(stated.get(key), names)
            if any(k[0] < a[0] or k[1] > a[1] for a, k in zip(asked, kept, strict=True)):
                return f"group {group.name} has wider {key} than the spec"
        if group.inputs and (stated.get("sample_time") or 0) < (group.sample_time or 0):
            return f"group {group.name} has a shorter sample_time than the spec"
        largest = per_name((stated.get("disturbance") or {}).get("max"), group.states)
        if group.disturbance and np.less(largest, group.disturbance.max).any():
            return f"group {group.name} has a smaller disturbance than the spec"
        for member in range(group.first, group.first + group.count):
            point = certificate["subsystems"][member].get("operating_point") or {}
            target = per_name(point.get("states"), group.states)[: len(group.measured)]
            if target != network.state_points[member, : len(target)].tolist():
                return f"member {member} is steered to another state than the spec's"
    return None
