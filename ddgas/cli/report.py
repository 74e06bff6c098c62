"""`ddgas report`."""

from pathlib import Path
from time import perf_counter
from typing import Any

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
    help="Also simulate this spec's plant, or the fitted model if it has only logs.",
)
@click.option("--start", type=float, metavar="HALF_WIDTH", help="As for `simulate`.")
@click.option("--time", type=float, metavar="T", help="As for `simulate`.")
@click.option("--sample-time", type=float, metavar="H", help="As for `simulate`.")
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
@common.force_option
@common.jobs_option
@common.allow_code_option
@common.json_option
def report(
    *,
    path: Path,
    output: Path,
    spec_path: Path | None,
    figures: Path | None,
    kind: str | None,
    no_data: bool,
    force: bool,
    jobs: int | None,
    allow_code: bool,
    as_json: bool,
    **simulation: Any,
) -> int:
    """Check a certificate, and write one offline HTML page on it."""
    began = perf_counter()
    simulation = {name: value for name, value in simulation.items() if value is not None}
    if kind and figures is None:
        raise click.UsageError("--format is for saved figures. Add --figures DIR.")
    if spec_path is None and simulation:
        flag = next(iter(simulation)).replace("_", "-")
        raise click.UsageError(f"--{flag} is for the simulation, which needs --spec SPEC.")
    from ddgas.certificate.reading import read_certificate
    from ddgas.certificate.sample_file import read_samples
    from ddgas.output.report.figures.gallery import draw_all, figure_names
    from ddgas.output.report.page import document, inputs
    from ddgas.output.report.ranking import Ranking
    from ddgas.output.report.summary import summarise
    from ddgas.runtime.files import atomic_write, require_replaceable
    from ddgas.runtime.parallel import checking_mapper
    from ddgas.simulation.closed_loop import findings, simulate
    from ddgas.sources.spec import load_spec
    from ddgas.verification.chain import check

    certificate, reference = read_certificate(path)
    spec, kind = None if spec_path is None else load_spec(spec_path), kind or "png"
    names = figure_names(not no_data, spec is not None)
    saved = {name: figures / f"{name}.{kind}" for name in names if figures}
    protected = [path, path.parent / reference.path, *inputs.files_of(spec)]
    for target in (output, *saved.values()):
        common.refuse_to_overwrite(target, *protected)
        require_replaceable(target, "report" if target is output else "figure", force)
    samples = None if no_data else read_samples(reference, path.parent, certificate.network)
    with checking_mapper(certificate.network.size, jobs) as mapper:
        check(certificate, samples, mapper)

    trial, featured = None, Ranking(certificate).featured()
    if spec is not None:
        trial = simulate(certificate, spec, allow_code=allow_code, follow=featured, **simulation)
    pictures = draw_all(certificate, samples, trial, {"svg", kind} if figures else {"svg"})
    summary, sources = summarise(certificate, "practical", samples), inputs.rows(path, spec_path)
    page = document.render(
        certificate, samples, summary=summary, trial=trial, pictures=pictures, sources=sources
    )
    contents = {target: pictures[name].files[kind] for name, target in saved.items()}
    for target, content in (contents | {output: page.encode()}).items():
        with atomic_write(target) as stream:
            stream.write(content)

    fields = {
        "name": certificate.network.name,
        "ok": trial is None or trial.ok,
        "verdict": certificate.verdict,
        "samples_checked": not no_data,
        "report": str(output),
        "figures": list(map(str, saved.values())),
        "simulation": trial and findings.fields(trial),
        "warnings": summary["warnings"],
        "seconds": perf_counter() - began,
    }
    if as_json:
        common.print_json(fields)
    else:
        _print(fields, path)
    return 0 if fields["ok"] else 1


def _print(fields: dict[str, Any], certificate: Path) -> None:
    from ddgas.output.report.console import print_rows

    rows = [
        ("verified", f"{certificate}{', without its samples' * (not fields['samples_checked'])}")
    ]
    if simulation := fields["simulation"]:
        rows.append(("simulated", f"on the {simulation['plant']}, {simulation['outcome']}"))
    rows += [("warning", text) for text in fields["warnings"]]
    if saved := fields["figures"]:
        rows.append(("figures", f"{len(saved)} files in {Path(saved[0]).parent}"))
    rows.append(("written", f"{fields['report']}, in {fields['seconds']:.2f} s"))
    print_rows(f"{fields['name']}: {fields['verdict']}", rows)
