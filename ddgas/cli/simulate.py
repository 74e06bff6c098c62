"""`ddgas simulate`."""

from pathlib import Path
from time import perf_counter

import click

from ddgas.cli import common


@click.command(
    epilog=common.example(
        "ddgas simulate net.cert.json --spec net.yaml",
        "ddgas simulate net.cert.json --spec net.yaml --start 2.5e8 --json",
        "ddgas simulate net.cert.json --sample-time 0.01",
    )
)
@click.argument("path", metavar="CERT", type=common.PATH)
@click.option(
    "--spec",
    "spec_path",
    metavar="SPEC",
    type=common.PATH,
    help="The spec whose `simulator` is the true plant. Without one, the fitted model runs.",
)
@click.option(
    "--start",
    type=float,
    metavar="HALF_WIDTH",
    help="Draw each state within this of the operating point. Default: 1, or less to stay "
    "inside the certified radius.",
)
@click.option(
    "--time",
    type=float,
    metavar="T",
    help="The horizon; in discrete time, the number of steps. Default: until the state settles.",
)
@click.option(
    "--sample-time",
    type=float,
    metavar="H",
    help="Hold every input for this long; 0 for continuous feedback. Default: the certificate's.",
)
@click.option("--seed", type=click.IntRange(0), default=0, metavar="N", help="Seed of the start.")
@click.option(
    "--max-steps",
    type=click.IntRange(1),
    metavar="N",
    help="Give up on the closed loop after this many steps. Default: at least 20,000.",
)
@common.allow_code_option
@common.json_option
def simulate(
    path: Path,
    spec_path: Path | None,
    start: float | None,
    time: float | None,
    sample_time: float | None,
    seed: int,
    max_steps: int | None,
    allow_code: bool,
    as_json: bool,
) -> int:
    """Run the closed loop, and check that V stays under the certified envelope."""
    began = perf_counter()
    from ddgas.certificate.reading import read_certificate
    from ddgas.output.report.console import print_rows
    from ddgas.output.report.progress import progress_bar
    from ddgas.simulation import closed_loop
    from ddgas.simulation.closed_loop import findings
    from ddgas.sources.spec import load_spec

    certificate, _ = read_certificate(path)
    spec = None if spec_path is None else load_spec(spec_path)
    with progress_bar() as bar:
        if bar.stage:
            bar.stage("simulate")
        trial = closed_loop.simulate(
            certificate,
            spec,
            start=start,
            time=time,
            sample_time=sample_time,
            seed=seed,
            max_steps=max_steps,
            allow_code=allow_code,
        )
    seconds = perf_counter() - began
    if as_json:
        common.print_json(findings.fields(trial) | {"seconds": seconds})
    else:
        heading = f"{certificate.network.name}: {findings.headline(trial)}"
        print_rows(heading, [*findings.rows(trial), ("time", f"{seconds:.2f} s")])
    return 0 if trial.ok else 1
