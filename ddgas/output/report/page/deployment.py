"""The part of the page on inputs, regions, holds and declared bounds."""

from collections.abc import Callable
from typing import Any

from ddgas.output.report import wording
from ddgas.output.report.page.markup import Html, definitions, table, tag

Fields = dict[str, Any]
Column = tuple[str, str, Callable[[Any], str]]  # its heading, its field, and how to write that

_INPUTS: list[Column] = [
    ("asked for at the logged states", "commanded", wording.span),
    ("used in the log", "logged", wording.span),
    ("limits", "limits", wording.span),
    ("operating point", "operating_point", wording.span),
]
_STATES: list[Column] = [
    ("certified region", "region", lambda width: f"±{wording.at_least(width)}"),
    ("logged", "logged_deviation", wording.span),
    ("settles within", "settles_within", lambda width: f"±{wording.at_most(width)}"),
    ("domain, as logged", "domain", wording.span),
]


def deployment(summary: Fields) -> list[Html]:
    """How the claim and the controllers compare with the logs."""
    parts = [*_states(summary), *_inputs(summary["groups"])]
    driven = [group for group in summary["groups"] if group["inputs"]]
    if driven:
        discrete = summary["time"] == "discrete"
        holds = [(group["name"], wording.hold_line(group, discrete)) for group in driven]
        parts += [
            tag("h3", "Hold"),
            table(["group", "how long the input may be held"], holds, "words"),
        ]
    if (robustness := summary["robustness"]) is not None:
        rows = [("larger bounds", wording.bounds_line(robustness))]
        rows += [("no feedback", wording.open_loop_line(robustness))] * bool(driven)
        source = (
            "The design found these. They are not part of the claim, and are not checked again."
        )
        parts += [tag("h3", "Declared bounds"), definitions(rows), tag("p", source, class_="aside")]
    return parts


def _states(summary: Fields) -> list[Html]:
    groups = summary["groups"]
    text = "Any start is certified. Distances are from the operating point."
    if summary["radius"] is not None:
        text = f"Distances are from the operating point. {wording.ELLIPSOID}"
        if (shares := [g["share_inside"] for g in groups]) and shares[0] is not None:
            least = "at least " * (len(groups) > 1 and min(shares) < 1)
            text += f" It holds {least}{int(100 * min(shares))}% of the logged states."
    if summary["subsystems"] > len(groups):
        text += " A row gives the worst case over the group's members."
    return [tag("h3", "States"), tag("p", text), _signals(groups, "states", _STATES)]


def _inputs(groups: list[Fields]) -> list[Html]:
    rows = [row for group in groups for row in group["inputs"]]
    if not rows:
        return []
    text = "The proof covers no input limit: it takes the actuators to give whatever is asked."
    if any(row["limits"] for row in rows):
        text = (
            "From a certified start, no input passes its limits. At a logged state outside the "
            "certified set, the controller may ask for more."
        )
    if any(group["input_point_moved"] for group in groups):
        text += " With an unknown offset, the design chose the operating point that cancels it."
    return [tag("h3", "Inputs"), tag("p", text), _signals(groups, "inputs", _INPUTS)]


def _signals(groups: list[Fields], kind: str, columns: list[Column]) -> Html:
    """A row per state or input. Columns that would be empty are left out."""
    entries = [(group["name"], row) for group in groups for row in group[kind]]
    kept = [each for each in columns if any(row[each[1]] is not None for _, row in entries)]
    rows = [
        [
            f"{name}: {row['name']}",
            *("–" if row[key] is None else write(row[key]) for _, key, write in kept),
        ]
        for name, row in entries
    ]
    return table([kind[:-1], *(heading for heading, _, _ in kept)], rows) if kept else Html()
