"""`ddgas check`."""

from pathlib import Path

import click

from ddgas.cli import common
from ddgas.errors import InputError


@click.command(epilog=common.example("ddgas check net.yaml", "ddgas check net.yaml --member 17"))
@click.argument("spec_path", metavar="SPEC", type=common.PATH)
@click.option(
    "--member",
    "members",
    type=click.IntRange(0),
    multiple=True,
    metavar="N",
    help="Show the model of this subsystem, counted from 0. May be repeated.",
)
@common.allow_code_option
@common.json_option
def check(spec_path: Path, members: tuple[int, ...], allow_code: bool, as_json: bool) -> int:
    """Show the model that the data gives, and what is wrong with the data.

    Exits 0 if the data fits and fixes the model, 1 if it is too short or too dull, and 2 if it
    contradicts the spec. Only `synth` can tell whether a controller exists.
    """
    from ddgas.output.report.console import print_rows
    from ddgas.output.report.data_check import check_json, sections, spec_blocks
    from ddgas.output.report.plain import printable
    from ddgas.sources.spec import load_spec
    from ddgas.workflow.check_data import check_spec

    spec = load_spec(spec_path)
    if members and max(members) >= spec.network.size:
        raise InputError(
            f"--member is {max(members)}, but the subsystems are numbered from 0 to "
            f"{spec.network.size - 1}."
        )
    found = check_spec(spec, allow_code)
    if as_json:
        common.print_json(check_json(found))
    else:
        for heading, rows in sections(found, members):
            print_rows(heading, rows)
        for block in spec_blocks(found.still_to_paste()):  # never wrapped, for pasting
            click.echo("\n".join(["", *map(printable, block.splitlines())]))
    return found.problem.exit_code if found.problem else 0
