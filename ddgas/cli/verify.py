"""`ddgas verify`."""

from pathlib import Path
from time import perf_counter

import click

from ddgas.cli import common

_SKIPPED = "the samples: the stored boxes of plants were not derived from them again"


@click.command(
    epilog=common.example(
        "ddgas verify net.cert.json", "ddgas verify net.cert.json --spec net.yaml --require global"
    )
)
@click.argument("path", metavar="CERT", type=common.PATH)
@common.require_option
@click.option(
    "--spec",
    "spec_path",
    metavar="SPEC",
    type=common.PATH,
    help="Also check that the certificate is for this spec and its data.",
)
@click.option("--no-data", is_flag=True, help="Skip the samples, and check the rest.")
@common.jobs_option
@common.allow_code_option
@common.json_option
def verify(
    path: Path,
    require: str | None,
    spec_path: Path | None,
    no_data: bool,
    jobs: int | None,
    allow_code: bool,
    as_json: bool,
) -> int:
    """Derive a certificate's claim again, with no solver."""
    start = perf_counter()
    from ddgas.certificate.reading import read_certificate
    from ddgas.certificate.sample_file import read_samples
    from ddgas.output.report.summary import summarise
    from ddgas.runtime.parallel import checking_mapper
    from ddgas.verification.chain import check

    certificate, reference = read_certificate(path)
    if spec_path is not None:
        from ddgas.sources.spec import load_spec
        from ddgas.workflow import provenance

        spec = load_spec(spec_path)
        require = require or spec.require
        provenance.require_same_network(certificate, spec)
    samples = None if no_data else read_samples(reference, path.parent, certificate.network)
    if spec_path is not None and samples is not None:
        provenance.require_same_samples(samples, spec, allow_code)
    with checking_mapper(certificate.network.size, jobs) as mapper:
        check(certificate, samples, mapper)
    if spec_path is not None:
        provenance.require_same_goals(certificate, spec)

    required = require or certificate.network.default_requirement
    summary = summarise(certificate, required, samples) | {
        "certificate": str(path),
        "skipped": [_SKIPPED] * no_data,
        "seconds": perf_counter() - start,
    }
    if as_json:
        common.print_json(summary)
    else:
        from ddgas.output.report.console import print_result

        against = f", against {spec_path}" * (spec_path is not None)
        rows = [("skipped", _SKIPPED)] * no_data
        print_result(
            summary, [*rows, ("verified", f"{path}{against}, in {summary['seconds']:.2f} s")]
        )
    return 0 if summary["ok"] else 1
