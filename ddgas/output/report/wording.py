"""The entries of `describe_groups`, and a certificate's `robustness`, in words."""

from collections.abc import Callable, Iterator
from typing import Any

from ddgas.model.digits import rounded_down, rounded_up

Fields = dict[str, Any]

FAR_BEYOND = 3.0  # times the largest logged deviation of an input
ELLIPSOID = "The certified set is an ellipsoid that reaches this far; the corners are outside it."
_SAME = 1.1  # feedback that improves nothing by this factor adds little


def number(value: float) -> str:
    """Three digits, or all those before the point.

    >>> number(2874.2), number(-0.012345), number(3.2e12), number(-0.0)
    ('2874', '-0.0123', '3.2e+12', '0')
    """
    return f"{value:.0f}" if 100 <= abs(value) < 1e6 else f"{value + 0.0:.3g}"


def at_least(value: float) -> str:
    """A lower bound, shortened."""
    return number(rounded_down(value, 3))


def at_most(value: float) -> str:
    """An upper bound, shortened."""
    return number(rounded_up(value, 3))


def span(ends: list[float | None]) -> str:
    """A range, whose open end is None.

    >>> span([-1, 2.5]), span([0, None]), span([1000.01, 1000.04])
    ('-1 to 2.5', '0 or more', '1000.01 to 1000.04')
    """
    low, high = ends
    if low is None or high is None:
        return f"{high:g} or less" if low is None else f"{low:g} or more"
    if low == high:
        return f"{low:.4g}"
    if high - low < 0.02 * abs(high):
        return f"{low:.7g} to {high:.7g}"
    return f"{number(low)} to {number(high)}"


def decay_law(summary: Fields) -> str:
    """The inequality that `decay_rate` stands for."""
    rate = f"{summary['decay_rate']:.5g}"
    if summary["time"] == "discrete":
        return f"V(k+1) <= (1 - {rate}) V(k)"
    if any(group["sample_time"] for group in summary["groups"]):
        return f"V(t) <= V(0) exp(-{rate} t)"  # under a hold, V may rise between samples
    return f"V' <= -{rate} V"


def input_line(row: Fields) -> str:
    """What a controller asks of one input, beside the log and the limits."""
    limits = "the proof assumes no limit"
    if row["limits"]:
        limits = f"from certified starts it stays within its limits, {span(row['limits'])}"
    if row["commanded"] is None:
        return f"{row['name']}: {limits}"
    asked = f"{row['name']} would be {span(row['commanded'])} at the logged states"
    return f"{asked} (the log used {span(row['logged'])}); {limits}"


def region_line(group: Fields) -> str:
    """How far the certified set reaches along each state, beside the log."""
    states = group["states"]
    logged = [row["logged_deviation"] and span(row["logged_deviation"]) for row in states]
    if states[0]["region"] is None:
        ranges = (f"{row['name']} {text}" for row, text in zip(states, logged, strict=True))
        return "any start" + (f"; the log covers {', '.join(ranges)}" if logged[0] else "")
    return ", ".join(
        f"{row['name']} +-{at_least(row['region'])}" + (f" (logged {text})" if text else "")
        for row, text in zip(states, logged, strict=True)
    )


def settling_line(group: Fields) -> str:
    """The band that the states end up in."""
    return ", ".join(f"{s['name']} +-{at_most(s['settles_within'])}" for s in group["states"])


def hold_line(group: Fields) -> str:
    """In continuous time: the hold that the proof covers, and what one at the logging rate did."""
    longest, held = group["sample_time"], group["held_step"]
    text = f"proved for holds up to {longest:g}" if longest else "the proof assumes no hold"
    if held is None:
        return text
    return (
        f"{text}; holding u for one step of the log ({group['logging_step']:g}) raises V at "
        f"{held['raises_v']:,} of {held['tried']:,} logged states"
    )


def moved_point_line(group: Fields) -> str:
    """The inputs' operating point, where `synth` chose it."""
    values = ", ".join(f"{row['name']} = {span(row['operating_point'])}" for row in group["inputs"])
    return f"{values} at the target; synth chose this to cancel the fitted offset"


def deployment_warnings(groups: list[Fields]) -> list[str]:
    """What would go wrong on a real actuator. Each fault is told once, for its worst group."""
    held = [g for g in groups if g["held_step"] and g["held_step"]["raises_v"]]
    unlimited = [
        (group, row)
        for group in groups
        for row in group["inputs"]
        if row["limits"] is None and (row["times_logged"] or 0) > FAR_BEYOND
    ]
    return [
        *_worst(held, lambda g: g["held_step"]["raises_v"] / g["held_step"]["tried"], _held),
        *_worst(unlimited, lambda pair: pair[1]["times_logged"], lambda pair: _large(*pair)),
    ]


def _worst(cases: list[Any], size: Callable[[Any], float], tell: Callable[[Any], str]) -> list[str]:
    others = f" There are {len(cases) - 1:,} more like this." * (len(cases) > 2)
    shown = sorted(cases, key=size, reverse=True)[: 1 if others else 2]
    return [tell(case) + others for case in shown]


def _held(group: Fields) -> str:
    held, step = group["held_step"], group["logging_step"]
    return (
        f"{group['name']}: run at the logging rate, this controller may be unstable. On the fitted "
        f"model, holding u for {step:g} raises V at {held['raises_v']:,} of {held['tried']:,} "
        f"logged states. Set `sample_time: {step:g}` to design for that rate."
    )


def _large(group: Fields, row: Fields) -> str:
    return (
        f"{group['name']}: at the logged states the controller asks for {row['name']} from "
        f"{span(row['commanded'])}, but the log only used {span(row['logged'])}. "
        "Set `input_limits` to what the actuator can give."
    )


def bounds_line(robustness: Fields) -> str:
    """How much larger the declared bounds could be."""
    factor = rounded_down(robustness["bound_factor"], 3)
    if factor <= 1:
        return "the proof fails if the declared bounds are even a little larger"
    beyond = "but not much beyond" if robustness["is_limit"] else "and perhaps beyond"
    return f"the proof still holds with the declared bounds {factor:g} times as large, {beyond}"


def open_loop_line(robustness: Fields) -> str:
    """What is certified with no feedback."""
    free = robustness["open_loop"]
    if free is None:
        return "nothing is certified"
    parts = [f"decay rate {at_least(free['decay_rate'])}"]
    parts += [] if free["radius"] is None else [f"radius {at_least(free['radius'])}"]
    bands = list((free["settles_within"] or {}).items())
    for name, band in bands[:1]:
        widths = ", ".join(
            f"{state} +-{at_most(w)}" for state, w in band.items() if "_lag" not in state
        )
        parts.append(f"{f'{name} ' * (len(bands) > 1)}settles within {widths}")
    return f"also certified, with {'; '.join(parts)}"


def feedback_warnings(summary: Fields) -> list[str]:
    """A warning if the claim is hardly better than the one with no feedback."""
    free = (summary["robustness"] or {}).get("open_loop")
    driven = any(group["inputs"] for group in summary["groups"])
    if free is None or not driven or any(f > _SAME for f in _improvements(summary, free)):
        return []
    return [
        "The feedback adds little: about as much is certified with the inputs left at their "
        "operating point. Ask for more with `min_decay_rate`."
    ]


def _improvements(summary: Fields, free: Fields) -> Iterator[float]:
    yield summary["decay_rate"] / free["decay_rate"]
    if free["radius"] is not None:
        yield (summary["radius"] or float("inf")) / free["radius"]
    for group in summary["groups"]:
        band = (free["settles_within"] or {}).get(group["name"], {})
        for row in group["states"]:
            if row["name"] in band and row["settles_within"]:
                yield band[row["name"]] / row["settles_within"]


def deployment_lines(groups: list[Fields], discrete: bool) -> list[str]:
    """All of the above on each group, as sentences, for the header of an exported file."""
    lines = []
    for group in groups:
        name, first = group["name"], group["states"][0]
        lines += [f"{name}: input {input_line(row)}." for row in group["inputs"]]
        ellipsoid = f" {ELLIPSOID}" * (first["region"] is not None)
        lines.append(f"{name}: region, from the operating point: {region_line(group)}.{ellipsoid}")
        if first["settles_within"] is not None:
            lines.append(f"{name}: settles within {settling_line(group)}.")
        if group["inputs"] and not discrete:
            lines.append(f"{name}: hold: {hold_line(group)}.")
        if group["input_point_moved"]:
            lines.append(f"{name}: {moved_point_line(group)}.")
    return lines
