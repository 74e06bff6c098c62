"""The findings of `ddgas check`, as labelled rows for a terminal and as JSON."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict
from typing import Any

from ddgas.errors import Misfit
from ddgas.identification.bounds import CLEAR_EXCESS, StateBounds
from ddgas.identification.diagnosis.spec_lines import flow, in_words
from ddgas.identification.findings import DataFindings, Proposal
from ddgas.identification.model_order import OrderFit
from ddgas.identification.model_summary import MemberModel, shown_error
from ddgas.identification.quality import EquationQuality, GroupQuality

Row = tuple[str, str]

_MOST_GROUPS = 8
_MOST_MODELS = 4  # a larger group shows only its worst member
_MOST_LINKS = 12
_RELEASED_FIELDS = (
    *("name", "members", "samples", "rank", "rank_needed", "condition_number", "worst_member"),
    "least_excited",
)


def check_json(found: DataFindings) -> dict[str, Any]:
    """The object of `check --json`."""
    groups = [_group_json(found, position) for position in range(len(found.groups))]
    head = {"ok": found.problem is None, "name": found.name}
    return head | {"groups": groups, "notes": found.notes, "warnings": found.warnings}


def _group_json(found: DataFindings, position: int) -> dict[str, Any]:
    group, proposal = found.groups[position], found.proposals.get(position)
    return {name: getattr(group, name) for name in _RELEASED_FIELDS} | {
        "equations": [asdict(equation) for equation in group.equations],
        "problem": group.problem and str(group.problem),
        "causes": group.problem.details.get("causes", []) if group.problem else [],
        "models": [model.as_json() for model in found.models(position)],
        "bounds": [
            asdict(each) | {"excess": each.excess} for each in found.bounds.get(position, [])
        ],
        "orders": [asdict(fit) for fit in proposal.orders] if proposal else [],
        "proposal": proposal and proposal.keys,
    }


def sections(found: DataFindings, members: Sequence[int] = ()) -> Iterator[tuple[str, list[Row]]]:
    """Headings with their rows: groups with a problem first, and those of the wanted `members`."""
    asked = {found.network.position_of(member) for member in members}
    order = sorted(
        range(len(found.groups)), key=lambda p: (p not in asked, not found.groups[p].problem)
    )
    shown = order[: max(_MOST_GROUPS, len(asked))]
    for position in shown:
        group = found.groups[position]
        status = group.problem.kind.replace("_", " ") if group.problem else "fits"
        heading = f"{group.name}: {status} ({group.members:,} x {group.samples:,} samples)"
        yield heading, list(_group_rows(found, position, list(members)))
    if len(order) > len(shown):
        yield f"... and {len(order) - len(shown):,} more groups; --json lists them all.", []
    remarks = [*_doubtful_links(found), *(("note", note) for note in found.notes)]
    if remarks := remarks + [("warning", warning) for warning in found.warnings]:
        yield f"{found.name}:", remarks


def spec_blocks(found: DataFindings) -> Iterator[str]:
    """For each proposal, its keys as YAML, indented as a group's are."""
    for position, proposal in list(found.proposals.items())[:_MOST_GROUPS]:
        name = flow(found.groups[position].name)
        comments = [f"For the group {name}. These keys replace those of the same name."]
        if proposal.excess and proposal.excess > 1:
            comments.append(
                f"Fitted to half the log, the model exceeds these bounds {proposal.excess:.2g} "
                "times on the other half."
            )
        comments.append("The bounds only cover this log. Raise them if you know of more.")
        keys = (f"{key}: {flow(value)}" for key, value in proposal.keys.items())
        yield "\n".join(f"    {line}" for line in (*(f"# {text}" for text in comments), *keys))


def _group_rows(found: DataFindings, position: int, members: list[int]) -> Iterator[Row]:
    group, described = found.groups[position], found.network.groups[position]
    condition = f"{group.condition_number:.2g}" if group.condition_number else "singular"
    yield "rank", f"{group.rank} of {group.rank_needed}"
    yield "conditioning", f"{condition}, at worst, in {group.worst_member}"
    yield "least excited", ", ".join(group.least_excited)
    for equation in group.equations:
        yield equation.state + ("+" if described.discrete else "'"), _misfit(equation)
    shown = found.models(position, members) or found.models(
        position, None if group.members <= _MOST_MODELS else [_of_interest(group)]
    )
    for model in shown:
        yield from _model_rows(model, group)
    yield from _labelled("bounds", map(_bounds, found.bounds.get(position, [])))
    if proposal := found.proposals.get(position):
        yield from _labelled("residual", _table(proposal, [each.state for each in group.equations]))
    if group.problem:
        yield "problem", _problem(found, group)


def _of_interest(group: GroupQuality) -> int:
    member = group.problem.details.get("subsystem") if group.problem else None
    return member if isinstance(member, int) else group.worst


def _problem(found: DataFindings, group: GroupQuality) -> str:
    """A misfit's size is left out, since the equation's own row gives it."""
    problem = group.problem
    if isinstance(problem, Misfit) and "subsystem" in problem.details:
        label = found.network.label(_of_interest(group))
        return f"{label}: the data contradicts the spec. {problem.details['diagnosis']}"
    return str(problem)


def _misfit(equation: EquationQuality) -> str:
    text = f"misfit {equation.misfit:.2g} ({100 * equation.misfit_share:.3g}% of the signal)"
    if equation.coefficient_error is not None:
        text += f"; coefficients known to +-{shown_error(equation.coefficient_error):g}"
    return text


def _model_rows(model: MemberModel, group: GroupQuality) -> Iterator[Row]:
    estimate = " (least squares; no plant fits)" * isinstance(group.problem, Misfit)
    links = sorted(model.links, key=lambda link: not link.may_be_zero)[:_MOST_LINKS]
    more = [f"... and {len(model.links) - len(links):,} more links"] * (
        len(model.links) > len(links)
    )
    lines = [f"of {model.name}{estimate}", *map(str, (*model.equations, *links)), *more]
    return _labelled("model", lines)


def _doubtful_links(found: DataFindings) -> Iterator[Row]:
    numbers = [number for group in found.groups for number in group.links_that_may_be_zero()]
    if numbers:
        learned = found.network.learned
        ends = [f"{learned.source[e]} -> {learned.target[e]}" for e in sorted(numbers)]
        yield (
            "links",
            f"{len(ends):,} of {len(learned):,} learned links cannot be told from zero: "
            f"{in_words(ends, _MOST_LINKS)}. They may be absent, or the data too weak to show "
            "them.",
        )


def _bounds(each: StateBounds) -> str:
    text = (
        f"{each.state}: the least that fit are max {each.least_max:.3g}, rms {each.least_rms:.3g}"
    )
    if each.held_out_max is None:
        return f"{text}; the first half of the log is too little for a test on the second"
    text += f"; on the half not fitted, max {each.held_out_max:.3g}, rms {each.held_out_rms:.3g}"
    if each.excess is None:
        return text
    if each.excess <= 1:
        return f"{text}: within the declared bounds"
    near = ", as half the data may give" * (each.excess < CLEAR_EXCESS)
    return f"{text}: {100 * (each.excess - 1):.0f}% above a declared bound{near}"


def _table(proposal: Proposal, states: list[str]) -> list[str]:
    fits = {(fit.every, fit.history): fit for fit in proposal.orders}
    histories = sorted({history for _, history in fits})
    table = [["every", *(f"history {history}" for history in histories)]]
    for every in sorted({every for every, _ in fits}):
        marks = [" *" * ((every, h) == (proposal.every, proposal.history)) for h in histories]
        cells = [_cell(fits.get((every, history))) for history in histories]
        table.append([str(every), *(cell + mark for cell, mark in zip(cells, marks, strict=True))])
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in table]
    of = states[0] if len(states) == 1 else "the worst state"
    return [f"rms of {of} (and the uncertainty of the input's effect); * is proposed", *lines]


def _cell(fit: OrderFit | None) -> str:
    if fit is None:
        return "too short"
    known = fit.gain_error is not None and fit.gain_error < 1
    return f"{max(fit.residual_rms):.2g} ({f'{fit.gain_error:.0%}' if known else '>100%'})"


def _labelled(label: str, lines: Iterable[str]) -> Iterator[Row]:
    return ((label * (not index), line) for index, line in enumerate(lines))
