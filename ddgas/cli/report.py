"""`ddgas report`."""

from pathlib import Path
from time import perf_counter

import click

from ddgas.cli import common


@click.command(
    epilog=common.example(
        "ddgas report net.cert.json -o report.html",
        "ddgas report net.cert.json -o report.html --spec net.yaml --figures figures --format pdf",
    )
)
@click.argument("path", metavar="CERT", type=common.PATH)
@click.option(
    "--output",
    "-o",
    metavar="FILE",
    type=common.OUTPUT_FILE,
    default="report.html",
    help="The page to write. Default: report.html.",
)
@click.option(
    "--spec",
    "spec_path",
    metavar="SPEC",
    type=common.PATH,
    help="Also simulate this spec's plant, open and closed loop.",
)
@click.option("--start", type=float, metavar="HALF_WIDTH", help="As for `simulate`.")
@click.option("--time", type=float, metavar="T", help="As for `simulate`.")
@click.option("--seed", type=click.IntRange(0), metavar="N", help="As for `simulate`.")
@click.option("--max-steps", type=click.IntRange(1), metavar="N", help="As for `simulate`.")
@click.option("--figures", metavar="DIR", type=common.PATH, help="Also save each figure here.")
@click.option(
    "--format",
    "kind",
    type=click.Choice(["png", "svg", "pdf"]),
    help="Of the saved figures. Default: png.",
)
@click.option("--no-data", is_flag=True, help="Skip the samples in the check; the page says so.")
@common.jobs_option
@common.allow_code_option
@common.json_option
def report(
    path: Path,
    output: Path,
    spec_path: Path | None,
    start: float | None,
    time: float | None,
    seed: int | None,
    max_steps: int | None,
    figures: Path | None,
    kind: str | None,
    no_data: bool,
    jobs: int | None,
    allow_code: bool,
    as_json: bool,
) -> int:
    """Check a certificate, and write one offline HTML page on it."""
    began = perf_counter()
    if kind and figures is None:
        raise click.UsageError("--format is for saved figures. Add --figures DIR.")
    if spec_path is None and (start, time, seed, max_steps) != (None,) * 4:
        raise click.UsageError("--start, --time, --seed and --max-steps need --spec SPEC.")
    from ddgas.certificate.reading import read_certificate
    from ddgas.certificate.sample_file import read_samples
    from ddgas.output.report.console import print_rows
    from ddgas.output.report.figures.gallery import draw_all
    from ddgas.output.report.page import document, inputs
    from ddgas.output.report.ranking import Ranking
    from ddgas.runtime.files import atomic_write
    from ddgas.runtime.parallel import checking_mapper
    from ddgas.simulation.closed_loop import findings, simulate
    from ddgas.sources.spec import load_spec
    from ddgas.verification.chain import check

    certificate, reference = read_certificate(path)
    spec = None if spec_path is None else load_spec(spec_path)
    protected = [path, path.parent / reference.path, *inputs.files_of(spec)]
    common.refuse_to_overwrite(output, *protected)
    samples = None if no_data else read_samples(reference, path.parent, certificate.network)
    with checking_mapper(certificate.network.size, jobs) as mapper:
        check(certificate, samples, mapper)

    trial = None
    if spec is not None:
        trial = simulate(
            certificate,
            spec,
            start=start,
            time=time,
            seed=seed or 0,
            max_steps=max_steps,
            allow_code=allow_code,
            follow=Ranking(certificate).featured(),
        )
    kind = kind or "png"
    pictures = draw_all(certificate, trial, {"svg", kind} if figures else {"svg"})
    saved = {figures / f"{name}.{kind}": p.files[kind] for name, p in pictures.items() if figures}
    for target in saved:
        common.refuse_to_overwrite(target, *protected)
    page = document.render(certificate, not no_data, trial, pictures, inputs.rows(path, spec_path))
    for target, content in (*saved.items(), (output, page.encode())):
        with atomic_write(target) as stream:
            stream.write(content)

    ok, seconds = trial is None or trial.ok, perf_counter() - began
    if as_json:
        common.print_json(
            {
                "name": certificate.network.name,
                "ok": ok,
                "verdict": certificate.verdict,
                "samples_checked": not no_data,
                "report": str(output),
                "figures": list(map(str, saved)),
                "simulation": trial and findings.fields(trial),
                "seconds": seconds,
            }
        )
    else:
        rows = [("verified", f"{path}{', without its samples' * no_data}")]
        rows += [("simulated", findings.headline(trial))] if trial else []
        rows += [("figures", f"{len(saved)} {kind} files in {figures}")] * bool(saved)
        rows += [("written", f"{output}, in {seconds:.2f} s")]
        print_rows(f"{certificate.network.name}: {certificate.verdict}", rows)
    return 0 if ok else 1
