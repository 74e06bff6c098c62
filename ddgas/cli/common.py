"""What the commands share."""

import json
import os
import shutil
import sys
import textwrap
from contextlib import suppress
from pathlib import Path
from typing import Any

import click

from ddgas.errors import DdgasError, InputError
from ddgas.output.report.plain import printable


class _OutputFile(click.Path):
    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if str(value).endswith(("/", os.sep)):  # pathlib would drop the slash, and write a file
            self.fail(f"{value} is a folder. Name a file in it.", param, ctx)
        return super().convert(value, param, ctx)


PATH = click.Path(path_type=Path)
OUTPUT_FILE = _OutputFile(path_type=Path)

json_option = click.option(
    "--json", "as_json", is_flag=True, help="Print one JSON object on stdout, and nothing else."
)
require_option = click.option(
    "--require",
    type=click.Choice(["global", "conditional", "regional", "practical"]),
    help="The weakest verdict that exits 0. Default: the spec's; or else practical with a "
    "disturbance or an offset, conditional for an ideal polynomial network, and regional "
    "for the rest.",
)
force_option = click.option(
    "--force", is_flag=True, help="Replace an existing file even if ddgas did not write it."
)
allow_code_option = click.option(
    "--allow-code", is_flag=True, help="Run a Python simulator that the spec names."
)
jobs_option = click.option(
    "--jobs",
    "-j",
    type=click.IntRange(1, 1024),
    metavar="N",
    help="Worker processes. Default: all cores on large networks.",
)


def example(*commands: str) -> str:
    """An epilog of commands that click will not rewrap."""
    return "\b\nExample:\n" + "\n".join(f"  {command}" for command in commands)


def print_json(fields: dict[str, Any]) -> None:
    """The one object of --json."""
    click.echo(json.dumps(fields, indent=2, allow_nan=False))


def print_failure(error: DdgasError, as_json: bool, quiet: bool = False) -> int:
    """Report a failure, and return its exit code."""
    with suppress(OSError):
        if not quiet:
            message = f"ddgas: {error.kind.replace('_', ' ')}: {error}"
            lines = map(printable, message.splitlines())
            click.echo("\n".join(map(_wrapped, lines) if sys.stderr.isatty() else lines), err=True)
        if as_json:
            fields = {"ok": False, "verdict": None, "error": str(error), "kind": error.kind}
            print_json(fields | {"exit_code": error.exit_code} | error.details)
    return error.exit_code


def _wrapped(line: str) -> str:
    """A line broken between words, unless it is indented as a block to paste."""
    if line.startswith(" "):
        return line
    width = max(20, shutil.get_terminal_size().columns - 1)
    return textwrap.fill(line, width, break_long_words=False, break_on_hyphens=False)


def refuse_to_overwrite(output: Path, *inputs: Path | None) -> None:
    """Raise unless `output` is a different file from all the inputs."""
    if output.exists() and any(p and p.exists() and output.samefile(p) for p in inputs):
        raise InputError(f"{output} is an input of this command. Choose another path with -o.")
