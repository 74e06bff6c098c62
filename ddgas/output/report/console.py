"""Reports for a terminal, plain when piped. Text from a spec is never read as markup."""

import sys
from collections.abc import Sequence
from textwrap import shorten
from typing import Any

from rich.console import Console
from rich.table import Table
from rich.text import Text

from ddgas.output.report import wording
from ddgas.output.report.plain import printable

Row = tuple[str, str]

_COLOURS = {"global": "green", "conditional": "cyan", "regional": "yellow", "practical": "yellow"}
_LARGE_OVERSHOOT = 1e6
_AMPLIFIES = "a disturbance may grow enormously before it decays; weaker links would lower this"
_LINE = 150  # characters kept of a long entry; --json has all of it
_LAW = 76
_STATES = 4


def print_result(summary: dict[str, Any], rows: Sequence[Row]) -> None:
    """One screen on a certificate, whatever its size, ending with the command's own rows."""
    verdict, count = summary["verdict"], summary["subsystems"]
    heading = Text.assemble(
        f"{printable(summary['name'])}: ",
        (verdict, f"bold {_COLOURS[verdict]}"),
        f" ({count:,} subsystem{'s' * (count > 1)})",
    )
    if not summary["ok"]:
        heading.append(f", below the required level '{summary['required']}'", "bold red")
    # Whoever declares limits or a disturbance expects no more than the verdict that they allow.
    expected = summary["ok"] and (verdict == "practical" or _is_confined(summary["groups"]))
    body = [
        ("proved", summary["claim"]),
        *_some("absent", summary["absent_terms"], 2),
        ("decay rate", _decay(summary)),
        *[("caution", _AMPLIFIES)] * (summary["overshoot"] > _LARGE_OVERSHOOT),
        *_states(summary["groups"]),
        *_controller(summary["sample_controller"]),
        *_actuators(summary["groups"], summary["time"] == "discrete"),
        *_robustness(summary),
        *[("links", _links(summary))] * bool(summary["learned_links"]),
        *[("worst", summary["bottlenecks"])] * (count > 1),
        ("assumes", f"{summary['assumes']} (see `assumptions`)"),
        *_some("for more", [] if expected else summary["advice"], 2),
        *_some("note", summary.get("notes", []), 2),
        *_some("warning", summary["warnings"], 4, 1000),
        *rows,
    ]
    print_rows(heading, body)


def print_rows(heading: Text | str, rows: Sequence[Row]) -> None:
    """A heading, then labelled rows. Piped rows are not wrapped, so that grep finds them whole."""
    title = Text(printable(heading), "bold") if isinstance(heading, str) else heading
    if not sys.stdout.isatty():
        width = max((len(label) for label, _ in rows), default=0)
        print(title.plain, *(f"  {k:{width}}  {printable(v)}" for k, v in rows), sep="\n")
        return
    table = Table.grid(padding=(0, 2))
    table.add_column(no_wrap=True)
    table.add_column(overflow="fold")
    for label, value in rows:
        style = "bold red" if label == "warning" else "dim"
        table.add_row(Text(f"  {label}", style), Text(printable(value)))
    Console().print(title, table)


def _decay(summary: dict[str, Any]) -> str:
    undisturbed = " when undisturbed" * (summary["verdict"] == "practical")
    return (
        f"{wording.decay_law(summary)}{undisturbed}; the bound on |x| halves every "
        f"{wording.halving(summary)}; overshoot {summary['overshoot']:.5g}"
    )


def _states(groups: list[dict[str, Any]]) -> list[Row]:
    """The region of the group that it serves least, and the widest band."""
    group = min(groups, key=lambda group: group["share_inside"] or 0.0)
    rows, share = [], group["share_inside"]
    text = _of(groups, group, _first_states(group, wording.region_line))
    if any(row["logged"] != row["logged_deviation"] for row in group["states"]):
        text += ", as deviations from the operating point"
    if group["states"][0]["region"] is not None:
        holds = "" if share is None else f"; it holds {int(100 * share)}% of the logged states"
        rows = [("region", text), ("", f"the certified set is an ellipsoid inside this box{holds}")]
    elif share is not None:
        rows = [("region", text)]
    if group["states"][0]["settles_within"] is not None:
        group = max(groups, key=lambda group: group["states"][0]["settles_within"])
        within = _first_states(group, wording.settling_line)
        rows.append(("settles", _of(groups, group, f"within {within}")))
    return rows


def _first_states(group: dict[str, Any], describe: Any) -> str:
    states = [row for row in group["states"] if not row["is_earlier_value"]]
    more = f", and {len(states) - _STATES} more" * (len(states) > _STATES)
    return describe(group | {"states": states[:_STATES]}) + more


def _controller(sample: dict[str, Any]) -> list[Row]:
    if not sample["laws"]:
        return []
    about = ", ".join(filter(None, [f"of {sample['name']}", sample["origin"]]))
    if not sample["is_linear"]:
        about += (
            f"; its linear part, all that `max_gain` caps, has gain {sample['linear_gain']:.4g}"
        )
    return [("controller", about), *_some("", sample["laws"], 3, _LAW)]


def _actuators(groups: list[dict[str, Any]], discrete: bool) -> list[Row]:
    """The inputs that go furthest past their logs, and the hold that is least safe."""
    driven = [group for group in groups if group["inputs"]]
    if not driven:
        return []
    inputs = [(group, row) for group in driven for row in group["inputs"]]
    if len(inputs) > 2:
        inputs.sort(key=lambda pair: -(pair[1]["times_logged"] or 0.0))
    lines = [_of(groups, group, wording.input_line(row)) for group, row in inputs]
    rows = _some("input", lines, 2, 1000)
    moved = (_of(groups, g, wording.moved_point_line(g)) for g in driven if g["input_point_moved"])
    rows += _some("bias", list(moved), 1)
    group = max(
        driven, key=lambda g: ((g["held_step"] or {}).get("raises_v", 0), not g["sample_time"])
    )
    return [*rows, ("hold", _of(groups, group, wording.hold_line(group, discrete)))]


def _robustness(summary: dict[str, Any]) -> list[Row]:
    if (found := summary["robustness"]) is None:
        return []
    source = " (synth's finding, not checked again)" * ("skipped" in summary)  # a field of verify
    rows = [("bounds", wording.bounds_line(found) + source)]
    if summary["sample_controller"]["laws"]:
        rows.append(("no feedback", wording.open_loop_line(found) + source))
    return rows


def _links(summary: dict[str, Any]) -> str:
    doubtful, text = (
        summary["doubtful_links"],
        f"{summary['learned_links']:,} learned from the data",
    )
    if not doubtful:
        return text
    named = ", ".join(f"{source} -> {target}" for source, target in doubtful[:3])
    return (
        f"{text}; {len(doubtful):,} cannot be told from zero: {named}{', ...' * bool(doubtful[3:])}"
    )


def _is_confined(groups: list[dict[str, Any]]) -> bool:
    return any(
        row.get("limits") or row.get("domain") for g in groups for row in g["inputs"] + g["states"]
    )


def _of(groups: list[dict[str, Any]], group: dict[str, Any], text: str) -> str:
    return f"{group['name']}: {text}" if len(groups) > 1 else text


def _some(label: str, lines: list[str], most: int, width: int = _LINE) -> list[Row]:
    shown = [
        shorten(line, width, placeholder=" ...", break_on_hyphens=False) for line in lines[:most]
    ]
    if len(lines) > most:
        shown[-1] += f" (and {len(lines) - most:,} more)"
    return [("" if index else label, line) for index, line in enumerate(shown)]
