"""`ddgas check`."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ddgas.cli import common

if TYPE_CHECKING:
    from ddgas.identification.quality import GroupQuality

_MOST_GROUPS = 8


@click.command(epilog=common.example("ddgas check net.yaml"))
@click.argument("spec_path", metavar="SPEC", type=common.PATH)
@common.allow_code_option
@common.json_option
def check(spec_path: Path, allow_code: bool, as_json: bool) -> int:
    """Report whether the data is good enough, without solving.

    Exits 0 if it is, 1 if it is too short or too dull, and 2 if it contradicts the spec.
    """
    from ddgas.identification.quality import assess
    from ddgas.output.report.console import print_rows
    from ddgas.sources.spec import load_spec
    from ddgas.workflow.acquire import acquire

    spec = load_spec(spec_path)
    acquired = acquire(spec, allow_code=allow_code)
    groups = assess(spec.network, acquired.samples)
    code = max((group.problem.exit_code for group in groups if group.problem), default=0)
    if as_json:
        fields = {"groups": [_fields(group) for group in groups], "notes": acquired.notes}
        common.print_json({"ok": not code, "name": spec.name} | fields)
        return code
    for group in sorted(groups, key=lambda each: not each.problem)[:_MOST_GROUPS]:
        status = group.problem.kind.replace("_", " ") if group.problem else "fits"
        size = f"{group.members:,} x {group.samples:,} samples"
        print_rows(f"{group.name}: {status} ({size})", _rows(group))
    if len(groups) > _MOST_GROUPS:
        click.echo(f"... and {len(groups) - _MOST_GROUPS} more groups; --json lists them all.")
    return code


def _fields(group: "GroupQuality") -> dict[str, Any]:
    hidden = ("worst", "plants", "estimates")
    return {k: v for k, v in vars(group).items() if k not in hidden} | {
        "equations": [vars(equation) for equation in group.equations],
        "problem": group.problem and str(group.problem),
    }


def _rows(group: "GroupQuality") -> list[tuple[str, str]]:
    condition = f"{group.condition_number:.2g}" if group.condition_number else "singular"
    rows = [
        ("rank", f"{group.rank} of {group.rank_needed}"),
        ("conditioning", f"{condition}, at worst, in {group.worst_member}"),
        ("least excited", ", ".join(group.least_excited)),
    ]
    for each in group.equations:
        text = (
            f"misfit {each.misfit:.2g} ({100 * each.misfit_share:.2g}% of the signal); "
            f"smallest noise bound that fits {each.smallest_noise:g}"
        )
        if each.coefficient_error is not None:
            text += f"; coefficients known to +-{each.coefficient_error:.2g}"
        rows.append((f"{each.state}'", text))
    if group.problem and group.problem.kind == "misfit":
        rows.append(("caution", "a true noise bound is larger than the smallest that fits"))
    return rows + [("problem", str(group.problem))] * bool(group.problem)
