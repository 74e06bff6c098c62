"""`ddgas schema`."""

import click

from ddgas.cli import common


@click.command(epilog=common.example("ddgas schema spec > spec.schema.json"))
@click.argument("name", type=click.Choice(["spec", "certificate"]))
def schema(name: str) -> int:
    """Print the JSON Schema of a spec or a certificate, for editors and other programs."""
    from ddgas.cli.schemas import schema_path

    click.echo(schema_path(name).read_text(encoding="utf-8"), nl=False)
    return 0
