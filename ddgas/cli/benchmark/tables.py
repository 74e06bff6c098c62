"""A run as plain text that fits 100 columns."""

from collections.abc import Sequence
from textwrap import fill

from ddgas.cli.benchmark.results import Point, Results, Row, Timing


def table(rows: Sequence[Sequence[str]]) -> str:
    """Aligned columns, the first to the left and the others to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join([first.ljust(widths[0]), *map(str.rjust, rest, widths[1:])]).rstrip()
        for first, *rest in rows
    )


def describe(results: Results) -> str:
    """Every figure of the run, then the notes on them."""
    machine = ", ".join(f"{name} {value}" for name, value in results.machine.items())
    notes = (fill(note, 100, subsequent_indent="  ") for note in [*results.notes, machine])
    parts = [_commands(results.rows), _stages(results.rows), _baselines(results)]
    return "\n\n".join([*parts, _scaling(results), "\n".join(notes)])


def _number(value: float | None, style: str) -> str:
    return "-" if value is None else format(value, style)


def _commands(rows: list[Timing]) -> str:
    head = ["network", "topology", "M", "T", "verdict", "rate", "synth s", "verify s", "peak MiB"]
    body = [
        [
            *(row.name, row.topology, f"{row.subsystems:,}", str(row.samples)),
            *(row.verdict or "not proved", _number(row.decay_rate, ".4g"), f"{row.seconds:.2f}"),
            *(_number(row.verify_seconds, ".2f"), _number(row.peak_mib, ".0f")),
        ]
        for row in rows
    ]
    return table([head, *body])


def _stages(rows: list[Timing]) -> str:
    stages = max((list(row.stage_ms_per_subsystem) for row in rows), key=len)
    body = [
        [
            row.name,
            *(_number(row.stage_ms_per_subsystem.get(stage), ".3f") for stage in stages),
            f"{1e3 * row.seconds / row.subsystems:.3f}",
            *(_baselines_each(row) if isinstance(row, Row) else ("-", "-")),
        ]
        for row in rows
    ]
    return table([["ms per subsystem", *stages, "all", "floor", "literal"], *body])


def _baselines_each(row: Row) -> tuple[str, str]:
    """The floor and the literal program, in ms per subsystem."""
    floor = 1e3 * row.floor.seconds / row.subsystems if row.floor else None
    return _number(floor, ".3f"), f"{1e3 * row.literal.seconds / row.subsystems:,.1f}"


def _baselines(results: Results) -> str:
    head = ["seconds", "synth", "floor", "literal", "literal solved", "speed-up"]
    body = [
        [
            *(row.name, f"{row.seconds:.2f}"),
            _number(row.floor.seconds if row.floor else None, ".2f"),
            f"{row.literal.seconds:,.1f}",
            f"{row.literal.solved} of {len(row.literal.members)} sampled",
            f"{row.speedup:,.1f}x",
        ]
        for row in results.networks
    ]
    total = results.total
    times = [f"{total.seconds:.2f}", f"{total.floor_seconds:.2f}", f"{total.literal_seconds:,.1f}"]
    return table([head, *body, ["together", *times, "", f"{total.speedup:,.1f}x"]])


def _scaling(results: Results) -> str:
    def cell(point: Point) -> str:
        if point.status == "capped":
            return f"stopped at {point.seconds:g}"
        return f"{point.seconds:.2f}" + " (failed)" * (point.status == "failed")

    scaling = results.scaling
    series = {"one monolithic SOS, s": scaling.monolithic, "ddgas synth, s": scaling.ddgas}
    cells = {k: {p.subsystems: cell(p) for p in points} for k, points in series.items() if points}
    sizes = sorted({size for column in cells.values() for size in column})
    body = [[f"M = {size:,}", *(c.get(size, "") for c in cells.values())] for size in sizes]
    return table([[scaling.network, *cells], *body])
