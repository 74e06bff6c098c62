"""`ddgas collect`."""

from pathlib import Path

import click

from ddgas.cli import common
from ddgas.output.report.plain import printable


@click.command(
    epilog=common.example("ddgas collect net.yaml -o logs", "ddgas synth logs/spec.yaml")
)
@click.argument("spec_path", metavar="SPEC", type=common.PATH)
@click.option(
    "--output", "-o", metavar="DIR", type=common.PATH, required=True, help="The folder to write."
)
@common.allow_code_option
@common.force_option
@common.json_option
def collect(spec_path: Path, output: Path, allow_code: bool, force: bool, as_json: bool) -> int:
    """Write the simulator's logs as CSV, with a spec that reads them back."""
    from ddgas.output.report.progress import progress_bar
    from ddgas.simulation.experiments.saving import write_logs
    from ddgas.sources.spec import load_spec
    from ddgas.workflow.acquire import acquire

    spec = load_spec(spec_path)
    with progress_bar() as bar:
        if bar.stage:
            bar.stage("collect")
        acquired = acquire(spec, allow_code=allow_code, progress=bar.count)
    written = write_logs(spec, acquired.samples, output, force)
    if as_json:
        fields = {"spec": str(written), "subsystems": spec.network.size, "notes": acquired.notes}
        common.print_json({"ok": True} | fields)
    else:
        done = f"Wrote the logs of {spec.network.size:,} subsystems; {written} reads them back."
        click.echo("\n".join(map(printable, [*acquired.notes, done])))
    return 0
