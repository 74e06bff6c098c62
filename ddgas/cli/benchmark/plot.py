"""Time against the number of subsystems, for ddgas and for its baselines."""

from importlib.util import find_spec
from pathlib import Path

from ddgas.cli.benchmark.results import Results
from ddgas.errors import InputError, missing_extra
from ddgas.runtime.files import atomic_write, require_replaceable
from ddgas.runtime.signatures import FIGURE_METADATA

_FORMATS = (".png", ".svg", ".pdf")


def require_plottable(path: Path, force: bool = False) -> None:
    """Fail before the run, not after it."""
    if path.suffix.lower() not in _FORMATS or path.is_dir():
        raise InputError(f"cannot draw to {path}. Name a file that ends in {', '.join(_FORMATS)}.")
    require_replaceable(path, "figure", force)
    if find_spec("matplotlib") is None:
        raise missing_extra("--plot", "plot")


def draw(results: Results, path: Path) -> None:
    """Markers are measured; lines without them are a time per member, multiplied out."""
    from matplotlib.figure import Figure

    scaling = results.scaling
    row = next(row for row in results.networks if row.name == scaling.network)
    figure = Figure(figsize=(7, 4.5), layout="constrained")
    axes = figure.subplots()

    def measured(points: list[tuple[int, float]], style: str, label: str) -> None:
        if points:
            axes.loglog(*zip(*sorted(points), strict=True), style, label=label)

    for status, style, label in (
        ("solved", "C3o-", "one monolithic SOS program"),
        ("failed", "C3x", "the same, with no solution found"),
        ("capped", "C3^", f"the same, stopped at {scaling.cap_seconds:g} s"),
    ):
        some = [(p.subsystems, p.seconds) for p in scaling.monolithic if p.status == status]
        measured(some, style, label)
    ours = [(p.subsystems, p.seconds) for p in scaling.ddgas] + [(row.subsystems, row.seconds)]
    ends = [2, max(ours)[0]]
    for baseline, style, label in (
        (row.literal, "C1--", "the paper's program for each subsystem (scaled)"),
        (row.floor, "C7:", "Clarabel alone on ddgas's programs (scaled)"),
    ):
        if baseline:
            measured([(m, baseline.seconds * m / row.subsystems) for m in ends], style, label)
    measured(ours, "C0o-", "ddgas synth, the whole command")
    axes.set(xlabel="subsystems", ylabel="seconds on one core", title=scaling.network)
    axes.grid(alpha=0.3)
    axes.legend(loc="lower right", fontsize="small")
    kind = path.suffix[1:].lower()
    with atomic_write(path) as stream:
        figure.savefig(stream, format=kind, dpi=150, metadata=FIGURE_METADATA[kind])
