"""Controllers as one C99 file with no allocation and no state of its own."""

from collections.abc import Iterable

import numpy as np

from ddgas.output.export.c_templates import HELPERS, HISTORY, HISTORY_DECLARATIONS, SOURCE
from ddgas.output.export.header import commented, inert
from ddgas.output.export.language import Syntax
from ddgas.output.export.tables import Layout, Tables

_CALLS = {
    "abs": "ddgas_abs({})",
    "sign": "ddgas_sign({})",
    "whole_power": "ddgas_whole_power({}, {})",
    "power": "pow({}, {})",
}


def c_source(about: list[str], tables: Tables) -> str:
    """The file's text. Doubles are in hexadecimal, the one form that C must read exactly."""
    syntax = Syntax("[{}]".format, float.hex, _CALLS)
    layouts, has_history = tables.layouts, tables.has_history
    terms = "\n".join(_case(number, layout, syntax) for number, layout in enumerate(layouts))
    needs_libm = syntax.used - set(HELPERS)
    numbers, entries = _member_rows(tables)
    return SOURCE.substitute(
        about=commented(" *", about),
        includes="\n#include <math.h> /* link with -lm */\n" if needs_libm else "",
        declarations=HISTORY_DECLARATIONS if has_history else "",
        limits="; then its lowest and\n * its highest inputs" if has_history else "",
        numbers="\n".join(numbers),
        layouts="\n".join(
            _row([_braced(map(len, (each.states, each.inputs, each.terms)))], each.describe())
            for each in layouts
        ),
        entries="\n".join(entries),
        helpers="".join(text for name, text in HELPERS.items() if name in syntax.used),
        terms=terms,
        size=len(tables.members),
        most_states=max(len(layout.states) for layout in layouts),
        most_terms=max(len(layout.terms) for layout in layouts),
        history=_history(layouts) if has_history else "",
    )


def _member_rows(tables: Tables) -> tuple[list[str], list[str]]:
    """The rows of `ddgas_numbers` and of `ddgas_entries`."""
    numbers, entries, position, with_limits = [], [], 0, tables.has_history
    for number, member in enumerate(tables.members):
        arrays = [member.x0, member.u0, member.gains] + [member.limits] * with_limits
        values, label = np.concatenate(arrays, axis=None).tolist(), f"{number}: {member.name}"
        numbers.append(_row(map(float.hex, values), label))
        entries.append(_row([_braced([member.layout, position])], label))
        position += len(values)
    return numbers, entries


def _case(number: int, layout: Layout, syntax: Syntax) -> str:
    lines = "".join(
        f"        t[{column}] = {term.code(syntax)}; /* {inert(term.name)} */\n"
        for column, term in enumerate(layout.terms)
    )
    return f"    case {number}: /* {inert(layout.describe())} */\n{lines}        break;"


def _history(layouts: list[Layout]) -> str:
    rows = []
    for each in layouts:  # C has no empty lists
        fields = [each.outputs, _braced(each.delayed or [0]), _braced(each.at_rest or [0])]
        rows.append(_row([_braced(fields)], each.describe()))
    return HISTORY.substitute(
        histories="\n".join(rows),
        most_past=max(len(each.delayed) for each in layouts),
        most_signals=max(len(each.states + each.inputs) for each in layouts),
    )


def _braced(values: Iterable[object]) -> str:
    return f"{{{', '.join(map(str, values))}}}"


def _row(values: Iterable[object], comment: str) -> str:
    return f"    {''.join(f'{value}, ' for value in values)}/* {inert(comment)} */"
