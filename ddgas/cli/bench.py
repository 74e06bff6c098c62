"""`ddgas bench`."""

from pathlib import Path

import click

from ddgas.cli import common


@click.command(
    epilog=common.example(
        "ddgas bench --plot scaling.png",
        "ddgas bench --quick --json > before.json",
        "ddgas bench --quick --against before.json",
    )
)
@click.option(
    "--quick", is_flag=True, help="Seconds, not a minute or two: smaller networks, and no verify."
)
@click.option(
    "--against",
    metavar="EARLIER.json",
    type=common.PATH,
    help="Exit 1 if a verdict is weaker, or a network slower, than in this output of --json.",
)
@click.option(
    "--threshold",
    type=float,
    default=1.5,
    metavar="FACTOR",
    help="The slowdown that --against allows, with each run's times measured against its own "
    "literal baseline. Default: 1.5.",
)
@click.option(
    "--plot", metavar="FILE", type=common.PATH, help="Draw the scaling, as .png, .svg or .pdf."
)
@common.force_option
@common.json_option
def bench(
    quick: bool,
    against: Path | None,
    threshold: float,
    plot: Path | None,
    force: bool,
    as_json: bool,
) -> int:
    """Time the paper's five networks against its method, and three further ones."""
    import msgspec

    from ddgas.cli.benchmark.comparison import read_earlier
    from ddgas.cli.benchmark.plan import FULL, QUICK
    from ddgas.cli.benchmark.plot import draw, require_plottable
    from ddgas.cli.benchmark.suite import measure
    from ddgas.cli.benchmark.tables import describe

    if not 1 <= threshold < float("inf"):
        raise click.BadParameter("give a factor of 1 or more, as in 1.5.", param_hint="--threshold")
    plan = QUICK if quick else FULL
    earlier = read_earlier(against, plan, threshold) if against else None
    if plot:
        require_plottable(plot, force)

    results = measure(
        plan,
        announce=lambda name: click.echo(f"timing {name}", err=True),
        looks_slow=earlier.is_slower if earlier else lambda _: False,
    )
    rows = results.rows
    regressions = earlier.regressions(rows) if earlier else []
    ok = not regressions and all(row.verdict for row in rows)
    if not as_json:
        click.echo(describe(results))
        if earlier:
            worst = max(map(earlier.slowdown, earlier.shared(rows)))
            passed = f"No regression: at worst {worst:.2f} times the earlier relative time."
            if new := [row.name for row in rows if row.name not in earlier.rows]:
                passed += f"\nNot in the earlier run, so not compared: {', '.join(new)}."
            click.echo("\n" + ("\n".join(f"Regression in {r}" for r in regressions) or passed))
    if plot:
        draw(results, plot)
    if as_json:
        common.print_json({"ok": ok} | msgspec.to_builtins(results) | {"regressions": regressions})
    return 0 if ok else 1
