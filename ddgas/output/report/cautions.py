"""Warnings: ways in which a true claim could mislead whoever deploys the controllers."""

from collections.abc import Callable, Iterator
from typing import Any

from ddgas.certificate.content import NetworkProof
from ddgas.model.samples import Samples
from ddgas.output.report.wording import Fields, at_most, number, span

_FAR_BEYOND = 3.0  # times the largest logged deviation of an input
_IDLE = 1e-3  # the same ratio, for a controller that does next to nothing
_FEW_INSIDE = 0.05  # of the logged states
_SAME = 1.1  # feedback that improves nothing by this factor adds little


def residual_warnings(certificate: NetworkProof, samples: Samples | None) -> list[str]:
    """Where a declared bound covers a residual that does not look like noise."""
    network = certificate.network
    if samples is None or all(g.noise.is_zero and not g.disturbance for g in network.groups):
        return []
    from ddgas.identification import diagnosis  # slow to import

    return diagnosis.residual_warnings(network, samples, certificate.plants)


def deployment_warnings(groups: list[Fields]) -> list[str]:
    """What would go wrong on a real actuator. Each fault is told once, for its worst group."""
    held = [g for g in groups if g["held_step"] and g["held_step"]["raises_v"]]
    unlimited = [
        (group, row)
        for group in groups
        for row in group["inputs"]
        if row["limits"] is None and (row["times_logged"] or 0) > _FAR_BEYOND
    ]
    wide = [
        (group, row)
        for group in groups
        for row in group["states"]
        if row["settles_within"]
        and row["logged"]
        and not row["is_earlier_value"]
        and _times_log(row) > 1
    ]
    small = [g for g in groups if g["share_inside"] is not None and g["share_inside"] < _FEW_INSIDE]
    return [
        *_worst(held, lambda g: g["held_step"]["raises_v"] / g["held_step"]["tried"], _held),
        *_worst(unlimited, lambda pair: pair[1]["times_logged"], lambda pair: _large(*pair)),
        *_worst(wide, lambda pair: _times_log(pair[1]), lambda pair: _wide(*pair)),
        *_worst(small, lambda g: -g["share_inside"], _small),
    ]


def _worst(cases: list[Any], size: Callable[[Any], float], tell: Callable[[Any], str]) -> list[str]:
    others = f" ({len(cases) - 1:,} more like this.)" * (len(cases) > 1)
    return [tell(max(cases, key=size)) + others] if cases else []


def _held(group: Fields) -> str:
    return (
        f"{group['name']}: held at the logging rate, the controller raises V and may be unstable. "
        f"Set `sample_time: {group['logging_step']:g}` (the verdict may become regional)."
    )


def _large(group: Fields, row: Fields) -> str:
    furthest = max(row["commanded"], key=lambda end: abs(end - sum(row["logged"]) / 2))
    return (
        f"{group['name']}: the controller asks for {row['name']} = "
        f"{number(furthest)}, far beyond what the log used. "
        "Set `input_limits` (the claim is then for a region)."
    )


def _times_log(row: Fields) -> float:
    """The band's half-width over the furthest that the log went from the operating point."""
    return float(row["settles_within"] / (max(map(abs, row["logged_deviation"])) or 1e-300))


def _wide(group: Fields, row: Fields) -> str:
    return (
        f"{group['name']}: the band for {row['name']}, +-{at_most(row['settles_within'])}, is "
        f"wider than the whole log ({span(row['logged'])}), so the claim says little. "
        "A richer log, or a smaller disturbance bound if it is true, would narrow it."
    )


def _small(group: Fields) -> str:
    return (
        f"{group['name']}: the region holds under {_FEW_INSIDE:.0%} of the logged states. "
        "Nothing is proved for a start outside it, so check that yours lie inside."
    )


def feedback_warnings(summary: Fields) -> list[str]:
    """A warning if the controllers hardly act, or the claim is hardly better than without them."""
    effort = [row["times_logged"] for group in summary["groups"] for row in group["inputs"]]
    free = (summary["robustness"] or {}).get("open_loop")
    if effort and free is not None and all(f <= _SAME for f in _improvements(summary, free)):
        reason = "about as much is certified with the inputs left at their operating point"
    elif effort and free is None and all(ratio is not None and ratio < _IDLE for ratio in effort):
        reason = "at the logged states it moves the inputs a thousand times less than the log did"
    else:
        return []
    return [f"The feedback adds little: {reason}. Ask for more with `min_decay_rate`."]


def _improvements(summary: Fields, free: Fields) -> Iterator[float]:
    yield summary["decay_rate"] / free["decay_rate"]
    if free["radius"] is not None:
        yield (summary["radius"] or float("inf")) / free["radius"]
    for group in summary["groups"]:
        band = (free["settles_within"] or {}).get(group["name"], {})
        for row in group["states"]:
            if row["name"] in band and row["settles_within"]:
                yield band[row["name"]] / row["settles_within"]
