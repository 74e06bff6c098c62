"""Running the measurements, one at a time."""

import os
import platform
from collections.abc import Callable, Iterator
from contextlib import closing
from importlib.metadata import version
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory

from ddgas import __version__
from ddgas.cli.benchmark import commands
from ddgas.cli.benchmark.child import Child
from ddgas.cli.benchmark.plan import SCALED, Plan, monolithic_experiment
from ddgas.cli.benchmark.results import FORMAT, VERSION, Point, Results, Row, Scaling, Total
from ddgas.errors import FalseCertificate

_BASELINES = "ddgas.cli.benchmark.baselines"
_RETRIES = 2


def measure(
    plan: Plan, announce: Callable[[str], None], looks_slow: Callable[[Row], bool]
) -> Results:
    """Run the plan. A network that `looks_slow` is timed again, as noise seldom repeats."""
    with TemporaryDirectory(prefix="ddgas-bench-") as temporary, closing(Child()) as child:
        folder, rows = Path(temporary), []
        child.call(f"{_BASELINES}:warm_up")
        for name, size in plan.sizes().items():
            announce(name)
            row = _network(plan, child, folder, name, size)
            for _ in range(_RETRIES):
                if looks_slow(row):
                    announce(f"{name} again, as it looked slower")
                    row = _network(plan, child, folder, name, size)
            rows.append(row)
        announce("scaling")
        ours = [_whole_command(folder, size) for size in plan.scaling_sizes]
        scaling = Scaling(SCALED, plan.cap_seconds, list(_monolithic(plan, child, folder)), ours)
    return Results(
        FORMAT, VERSION, plan.quick, machine(), plan.notes(), rows, _total(rows), scaling
    )


def machine() -> dict[str, str]:
    """The hardware and versions that the figures belong to."""
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    models = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    return {
        "processor": next(models, platform.machine()),
        "cores": str(os.cpu_count()),
        "system": platform.system(),
        "python": platform.python_version(),
        "ddgas": __version__,
    } | {package: version(package) for package in ("numpy", "clarabel", "picos", "cvxopt")}


def _network(plan: Plan, child: Child, folder: Path, name: str, size: int) -> Row:
    spec, document = commands.variant(folder, name, size), commands.example(name)
    synth = commands.synth(spec)
    # Straight after the command, so that both meet the machine in the same state.
    literal = child.call(f"{_BASELINES}:literal", spec, plan.literal_members, plan.literal_seconds)
    fields = synth.fields
    verify = commands.verify(spec) if fields["verdict"] and not plan.quick else None
    if verify and verify.fields["verdict"] != fields["verdict"]:
        raise FalseCertificate(f"{name}: verify disagrees with synth: {verify.fields.get('error')}")
    sample = commands.variant(folder, name, min(size, plan.floor_members))
    stages = fields.get("stages", {})
    stages["other"] = synth.seconds - sum(stages.values())
    return Row(
        name=name,
        topology=document["network"]["topology"],
        subsystems=size,
        samples=fields.get("samples", document["subsystems"][0]["simulator"]["samples"]),
        verdict=fields["verdict"],
        decay_rate=fields.get("decay_rate"),
        seconds=synth.seconds,
        cpu_seconds=synth.cpu_seconds,
        stage_ms_per_subsystem={stage: 1e3 * seconds / size for stage, seconds in stages.items()},
        peak_mib=synth.peak_mib,
        verify_seconds=verify.seconds if verify else None,
        literal=literal,
        floor=child.call(f"{_BASELINES}:floor", sample, size),
        speedup=literal.seconds / synth.seconds,
        cpu_speedup=literal.cpu_seconds / synth.cpu_seconds,
    )


def _whole_command(folder: Path, size: int) -> Point:
    synth = commands.synth(commands.variant(folder, SCALED, size))
    return Point(size, synth.seconds, "solved" if synth.fields["verdict"] else "failed")


def _monolithic(plan: Plan, child: Child, folder: Path) -> Iterator[Point]:
    """Ever larger networks, until one meets the cap; that ends the child."""
    for size in count(1):
        spec = commands.variant(folder, SCALED, size, **monolithic_experiment(size))
        try:
            yield child.call(f"{_BASELINES}:monolithic", spec, cap=plan.cap_seconds)
        except TimeoutError:
            yield Point(size, plan.cap_seconds, "capped")
            return


def _total(rows: list[Row]) -> Total:
    seconds, literal = sum(r.seconds for r in rows), sum(r.literal.seconds for r in rows)
    floor = sum(row.floor.seconds for row in rows if row.floor)
    return Total(sum(row.subsystems for row in rows), seconds, literal, floor, literal / seconds)
