"""`ddgas init`."""

import os
import shlex
from pathlib import Path

import click

from ddgas.cli import common


@click.command(epilog=common.example("ddgas init net.yaml", "ddgas synth net.yaml"))
@click.argument("path", metavar="SPEC", type=common.PATH)
@click.option("--force", is_flag=True, help="Replace SPEC if it exists.")
def init(path: Path, force: bool) -> int:
    """Write a commented starter spec, which certifies as it is."""
    from ddgas.errors import InputError
    from ddgas.output.report.plain import printable
    from ddgas.runtime.files import atomic_write
    from ddgas.sources.shipped import STARTER, example_path

    if os.path.lexists(path) and not path.is_dir() and not force:
        raise InputError(f"{path} exists. Choose another name, or pass --force to replace it.")
    with atomic_write(path) as stream:
        stream.write(example_path(STARTER).read_bytes())
    click.echo(printable(f"Wrote {path}. Next: ddgas synth {shlex.quote(str(path))}"))
    return 0
