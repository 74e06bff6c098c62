"""`ddgas synth`."""

from contextlib import ExitStack, closing
from pathlib import Path
from time import perf_counter

import click

from ddgas.cli import common


@click.command(
    epilog=common.example(
        "ddgas synth net.yaml", "ddgas synth net.yaml -o out/net.json --require global --json"
    )
)
@click.argument("spec_path", metavar="SPEC", type=common.PATH)
@click.option(
    "--output",
    "-o",
    metavar="CERT",
    type=common.OUTPUT_FILE,
    help="The certificate to write. Default: SPEC's name with .cert.json, in the current folder.",
)
@click.option(
    "--solver",
    type=click.Choice(["auto", "mosek", "cvxopt", "clarabel"]),
    default="auto",
    help="Default: auto, which is Clarabel, with MOSEK for hard programs if it has a licence.",
)
@common.require_option
@common.jobs_option
@click.option("--scheduler", metavar="ADDRESS", help="Design and check on this Dask scheduler.")
@click.option("--no-cache", is_flag=True, help="Neither read nor store earlier designs.")
@common.force_option
@common.allow_code_option
@common.json_option
def synth(
    spec_path: Path,
    output: Path | None,
    solver: str,
    require: str | None,
    jobs: int | None,
    scheduler: str | None,
    no_cache: bool,
    force: bool,
    allow_code: bool,
    as_json: bool,
) -> int:
    """Design the controllers, prove the network stable, and write the certificate."""
    start = perf_counter()
    from ddgas.certificate.writing import write_certificate
    from ddgas.output.report.progress import progress_bar
    from ddgas.output.report.summary import summarise
    from ddgas.runtime.files import require_replaceable
    from ddgas.runtime.parallel import open_mapper
    from ddgas.sources.spec import load_spec
    from ddgas.synthesis.certify import Stages
    from ddgas.synthesis.solvers import choose_solver
    from ddgas.synthesis.sos.cache import DesignCache, cache_path
    from ddgas.synthesis.sos.designer import Designer
    from ddgas.workflow.collect_and_certify import run

    spec = load_spec(spec_path)
    output = output or Path(f"{spec_path.stem}.cert.json")
    common.refuse_to_overwrite(output, spec_path)
    require_replaceable(output, "certificate", force)
    chosen = choose_solver(solver)
    with ExitStack() as stack:
        mapper = stack.enter_context(open_mapper(spec.network.size, jobs, scheduler, solving=True))
        bar = stack.enter_context(progress_bar())
        cache = (
            None if no_cache else stack.enter_context(closing(DesignCache(cache_path(spec_path))))
        )
        designer, stage = Designer(chosen, mapper, cache, bar.count), Stages(bar.stage)
        outcome = run(spec, designer, stage, allow_code, progress=bar.count)
        with stage("write"):
            write_certificate(outcome.certificate, outcome.samples, output, mapper)

    designed, seconds = len(designer.solved), perf_counter() - start
    summary = summarise(outcome.certificate, require or spec.require, outcome.samples) | {
        "certificate": str(output),
        "samples": max(recording.length for recording in outcome.samples),
        "designed": designed,
        "reused": spec.network.size - designed,
        "notes": list(outcome.notes),
        "seconds": seconds,
        "stages": stage.seconds,
    }
    if as_json:
        common.print_json(summary)
    else:
        from ddgas.output.report.console import print_result

        reused = f", {summary['reused']:,} designs reused" * bool(summary["reused"])
        spent = f"{seconds:.2f} s, solver {chosen.name}{reused}"
        print_result(summary, [("time", spent), ("written", str(output))])
    return 0 if summary["ok"] else 1
