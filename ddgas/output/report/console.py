"""Reports for a terminal, plain when piped. Text from a spec is never read as markup."""

import sys
from collections.abc import Sequence
from textwrap import shorten
from typing import Any

from rich.console import Console
from rich.table import Table
from rich.text import Text

from ddgas.output.report.plain import printable

_COLOURS = {"global": "green", "conditional": "cyan", "regional": "yellow"}
_LARGE_OVERSHOOT = 1e6
_AMPLIFIES = "a disturbance may grow enormously before it decays; weaker links would lower this"
_LINE = 150  # characters kept of a long entry; the certificate has all of it


def print_result(summary: dict[str, Any], rows: Sequence[tuple[str, str]]) -> None:
    """One screen on a certificate, whatever its size, ending with the command's own rows."""
    verdict, count = summary["verdict"], summary["subsystems"]
    heading = Text.assemble(
        f"{printable(summary['name'])}: ",
        (verdict, f"bold {_COLOURS[verdict]}"),
        f" ({count:,} subsystem{'s' * (count > 1)})",
    )
    if not summary["ok"]:
        heading.append(f", below the required level '{summary['required']}'", "bold red")
    worst = (f"{w['name']} (rate {w['rate']:.3g})" for w in summary["worst"])
    sample = summary["sample_controller"]
    body = [
        ("proved", summary["claim"]),
        *_some("absent", summary["absent_terms"], 2),
        (
            "decay rate",
            f"V' <= -{summary['decay_rate']:.5g} V, with overshoot at most "
            f"{summary['overshoot']:.5g} in |x|",
        ),
        *[("caution", _AMPLIFIES)] * (summary["overshoot"] > _LARGE_OVERSHOOT),
        ("assumes", _assumed(summary["assumptions"])),
        *_some("for more", summary["advice"], 2),
        *[("worst", ", ".join(worst))] * (count > 1),
        *[("controller", f"of {sample['name']}")] * bool(sample["laws"]),
        *_some("", sample["laws"], 3, 64),
        *_some("note", summary.get("notes", []), 2),
        *rows,
    ]
    print_rows(heading, body)


def print_rows(heading: Text | str, rows: Sequence[tuple[str, str]]) -> None:
    """A heading, then labelled rows. Piped rows are not wrapped, so that grep finds them whole."""
    title = Text(printable(heading), "bold") if isinstance(heading, str) else heading
    if not sys.stdout.isatty():
        width = max((len(label) for label, _ in rows), default=0)
        print(title.plain, *(f"  {k:{width}}  {printable(v)}" for k, v in rows), sep="\n")
        return
    table = Table.grid(padding=(0, 2))
    table.add_column(style="dim", no_wrap=True)
    table.add_column(overflow="fold")
    for label, value in rows:
        table.add_row(Text(f"  {label}"), Text(printable(value)))
    Console().print(title, table)


def _some(label: str, lines: list[str], most: int, width: int = _LINE) -> list[tuple[str, str]]:
    shown = [shorten(line, width, placeholder=" ...") for line in lines[:most]]
    if len(lines) > most:
        shown[-1] += f" (and {len(lines) - most} more)"
    return [("" if index else label, line) for index, line in enumerate(shown)]


def _assumed(assumptions: list[str]) -> str:
    text = " ".join(assumptions)
    error = "the declared noise" if " noise " in text else "rounding"
    if "estimated from the data" in text:
        error += " and an estimated quadrature error"
    return (
        f"the spec's monomials, terms and couplings; no error in the samples but {error} "
        "(in full under `assumptions`)"
    )
