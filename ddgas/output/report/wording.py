"""The entries of `describe_groups`, and a certificate's `robustness`, in words."""

from math import log, log1p
from typing import Any

from ddgas.model.digits import rounded_down, rounded_up

Fields = dict[str, Any]

ELLIPSOID = "The certified set is an ellipsoid that reaches this far; the corners are outside it."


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


def halving(summary: Fields) -> str:
    """How long the bound on |x|, which is the square root of that on V, takes to halve."""
    rate = summary["decay_rate"]
    if summary["time"] == "discrete":
        return f"{at_most(log(4) / -log1p(-min(rate, 1 - 1e-16)))} steps"
    return f"{at_most(log(4) / rate)} time units"


def input_line(row: Fields) -> str:
    """What a controller asks of one input, beside the log and the limits."""
    limits = "no limit is proved"
    if row["limits"]:
        limits = f"its limits, {span(row['limits'])}, hold from certified starts"
    if row["commanded"] is None:
        return f"{row['name']}: {limits}"
    asked = f"{row['name']} is {span(row['commanded'])} at the logged states"
    return f"{asked} (log: {span(row['logged'])}); {limits}"


def region_line(group: Fields) -> str:
    """How far the certified set reaches along each state, beside the log."""
    states = group["states"]
    logged = [row["logged_deviation"] and span(row["logged_deviation"]) for row in states]
    if states[0]["region"] is None:
        ranges = (f"{row['name']} {text}" for row, text in zip(states, logged, strict=True))
        return "any start" + (f"; the log covers {', '.join(ranges)}" if logged[0] else "")
    return ", ".join(
        f"{row['name']} +-{at_least(row['region'])}" + (f" (log: {text})" if text else "")
        for row, text in zip(states, logged, strict=True)
    )


def settling_line(group: Fields) -> str:
    """The band that the states end up in."""
    return ", ".join(f"{s['name']} +-{at_most(s['settles_within'])}" for s in group["states"])


def hold_line(group: Fields, discrete: bool) -> str:
    """The hold that the proof covers, and what one at the logging rate did."""
    if discrete:
        step = group["logging_step"]
        length = f", which lasts {step:g} in the log's time" if step not in (None, 1) else ""
        return f"the controller must run exactly once per step{length}"
    longest, held = group["sample_time"], group["held_step"]
    text = f"proved up to {longest:g}" if longest else "no sample time is proved"
    if held is None:
        return text
    return (
        f"{text}; one step of the log ({group['logging_step']:g}) raises V at "
        f"{held['raises_v']:,} of {held['tried']:,} logged states tried"
    )


def moved_point_line(group: Fields) -> str:
    """The inputs' operating point, where `synth` chose it."""
    values = ", ".join(f"{row['name']} = {span(row['operating_point'])}" for row in group["inputs"])
    return f"{values} at the target; synth chose this as what best holds it there"


def bounds_line(robustness: Fields) -> str:
    """How much larger the declared bounds could be."""
    factor, fails_at = robustness["bound_factor"], robustness["fails_at"]
    if factor <= 1:
        larger = "any larger" if fails_at is None else f"{fails_at:g} times as large"
        return f"there is no margin: the proof fails if the declared bounds are {larger}"
    beyond = "the most that was tried" if fails_at is None else f"but not {fails_at:g} times"
    return (
        f"a weaker proof still holds if the declared bounds are {factor:g} times as large, "
        + beyond
    )


def open_loop_line(robustness: Fields) -> str:
    """What is certified with no feedback."""
    free = robustness["open_loop"]
    if free is None:
        return "without control, nothing is certified"
    parts = [f"decay rate {at_least(free['decay_rate'])}"]
    parts += [] if free["radius"] is None else [f"radius {at_least(free['radius'])}"]
    bands = list((free["settles_within"] or {}).items())
    for name, band in bands[:1]:
        widths = ", ".join(
            f"{state} +-{at_most(w)}" for state, w in band.items() if "_lag" not in state
        )
        parts.append(f"{f'{name} ' * (len(bands) > 1)}settles within {widths}")
    return f"without control it is certified too, with {'; '.join(parts)}"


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
        if group["inputs"]:
            lines.append(f"{name}: hold of the input: {hold_line(group, discrete)}.")
        if group["input_point_moved"]:
            lines.append(f"{name}: {moved_point_line(group)}.")
    return lines
