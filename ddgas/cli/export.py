"""`ddgas export`."""

from pathlib import Path

import click

from ddgas.cli import common


@click.command(
    epilog=common.example(
        "ddgas export net.cert.json --format c -o controllers.c",
        "ddgas export net.cert.json -o controllers.py",
    )
)
@click.argument("path", metavar="CERT", type=common.PATH)
@click.option(
    "--format",
    "language",
    type=click.Choice(["python", "c", "matlab"]),
    help="Default: by FILE's suffix, .py, .c or .m.",
)
@click.option(
    "--output",
    "-o",
    metavar="FILE",
    type=common.OUTPUT_FILE,
    required=True,
    help="The file to write.",
)
@click.option("--no-data", is_flag=True, help="Skip the samples, and check the rest.")
@common.force_option
@common.jobs_option
def export(
    path: Path, language: str | None, output: Path, no_data: bool, force: bool, jobs: int | None
) -> int:
    """Check a certificate, and write its controllers as code that needs no library."""
    from ddgas.certificate.reading import read_certificate
    from ddgas.certificate.sample_file import read_samples
    from ddgas.output.export import choose_format, export_controllers
    from ddgas.output.report.plain import printable
    from ddgas.runtime.files import require_replaceable
    from ddgas.runtime.parallel import checking_mapper

    language = choose_format(output, language)
    certificate, reference = read_certificate(path)
    common.refuse_to_overwrite(output, path, path.parent / reference.path)
    require_replaceable(output, "export", force)
    samples = None if no_data else read_samples(reference, path.parent, certificate.network)
    size = certificate.network.size
    with checking_mapper(size, jobs) as mapper:
        export_controllers(certificate, samples, output, language, mapper)
    within = "" if certificate.radius is None else f", radius {certificate.radius:.5g}"
    unchecked = "; the samples were not checked" * no_data
    click.echo(
        printable(
            f"Wrote {output}: the controllers of {size:,} subsystem{'s' * (size > 1)} "
            f"({certificate.verdict}{within}{unchecked})."
        )
    )
    return 0
