"""Running the measurements, one at a time."""

import os
import platform
from collections.abc import Callable, Iterator
from contextlib import closing
from functools import partial
from importlib.metadata import version
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TypeVar

import yaml
from msgspec.structs import asdict

from ddgas import __version__
from ddgas.cli.benchmark import commands
from ddgas.cli.benchmark.child import Child
from ddgas.cli.benchmark.plan import SCALED, Plan, monolithic_experiment
from ddgas.cli.benchmark.results import FORMAT, VERSION, Point, Results, Row, Scaling, Timing, Total
from ddgas.cli.benchmark.workloads import FURTHER
from ddgas.errors import FalseCertificate

_BASELINES = "ddgas.cli.benchmark.baselines"
_RETRIES = 2

AnyTiming = TypeVar("AnyTiming", bound=Timing)


def measure(
    plan: Plan, announce: Callable[[str], None], looks_slow: Callable[[Timing], bool]
) -> Results:
    """Run the plan. A network that `looks_slow` is timed again, as noise seldom repeats."""

    def timed(time_one: Callable[[str, int], AnyTiming], name: str, size: int) -> AnyTiming:
        announce(name)
        row = time_one(name, size)
        for _ in range(_RETRIES):
            if looks_slow(row):
                announce(f"{name} again, as it looked slower")
                row = time_one(name, size)
        return row

    with TemporaryDirectory(prefix="ddgas-bench-") as temporary, closing(Child()) as child:
        folder = Path(temporary)
        child.call(f"{_BASELINES}:warm_up")
        time_reference = partial(_network, plan, child, folder)
        rows = [timed(time_reference, *each) for each in plan.sizes().items()]
        time_further = partial(_further, plan, folder, sum(r.literal.cpu_seconds for r in rows))
        further = [timed(time_further, *each) for each in plan.further_sizes().items()]
        announce("scaling")
        ours = [_whole_command(folder, size) for size in plan.scaling_sizes]
        scaling = Scaling(SCALED, plan.cap_seconds, list(_monolithic(plan, child, folder)), ours)
    return Results(
        format=FORMAT,
        version=VERSION,
        quick=plan.quick,
        machine=machine(),
        notes=plan.notes(),
        networks=rows,
        total=_total(rows),
        scaling=scaling,
        further=further,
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
    spec = commands.variant(folder, name, size)
    synth = commands.synth(spec)
    # Straight after the command, so that both meet the machine in the same state.
    literal = child.call(f"{_BASELINES}:literal", spec, plan.literal_members, plan.literal_seconds)
    sample = commands.variant(folder, name, min(size, plan.floor_members))
    return Row(
        **asdict(_timing(plan, spec, synth, literal.cpu_seconds)),
        literal=literal,
        floor=child.call(f"{_BASELINES}:floor", sample, size),
        speedup=literal.seconds / synth.seconds,
    )


def _further(plan: Plan, folder: Path, literal_seconds: float, name: str, size: int) -> Timing:
    spec = commands.write(folder / f"{name}.yaml", FURTHER[name](size))
    return _timing(plan, spec, commands.synth(spec), literal_seconds)


def _timing(plan: Plan, spec: Path, synth: commands.Timed, literal_seconds: float) -> Timing:
    """The figures of a `synth` of a spec of one group and, unless the run is quick, of `verify`."""
    document, fields = yaml.safe_load(spec.read_text(encoding="utf-8")), synth.fields
    name, (group,) = document["name"], document["subsystems"]
    verify = commands.verify(spec) if fields["verdict"] and not plan.quick else None
    if verify and verify.fields["verdict"] != fields["verdict"]:
        raise FalseCertificate(f"{name}: verify disagrees with synth: {verify.fields.get('error')}")
    stages = fields.get("stages", {})
    stages["other"] = synth.seconds - sum(stages.values())
    return Timing(
        name=name,
        topology=document["network"]["topology"],
        subsystems=group["count"],
        samples=fields.get("samples", group["simulator"]["samples"]),
        verdict=fields["verdict"],
        decay_rate=fields.get("decay_rate"),
        seconds=synth.seconds,
        cpu_seconds=synth.cpu_seconds,
        stage_ms_per_subsystem={k: 1e3 * seconds / group["count"] for k, seconds in stages.items()},
        peak_mib=synth.peak_mib,
        verify_seconds=verify.seconds if verify else None,
        cpu_speedup=literal_seconds / synth.cpu_seconds,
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
