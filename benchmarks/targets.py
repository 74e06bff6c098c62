"""Certify the reference cases, and print each measured figure beside the one that is asked.

    python -m benchmarks.targets [NAME ...] [--no-oracle]
    python -m benchmarks.targets --write DIR      # only leave runnable specs there

Times are the processor time of the whole `ddgas synth` command, on one core. Exits 1 if a figure
is missed or a certificate is false.
"""

import argparse
import json
import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as the `ddgas` command does

import numpy as np
import yaml

from benchmarks import networks, recordings
from ddgas.sources.spec import load_spec, parse_spec
from tests.cases import ROOT, SHARED_DATA
from tests.oracle import counterexample, flaw

Document = dict[str, Any]
Figure = tuple[str, str, str, bool]  # what it is, measured, asked, and whether that is met


@dataclass(frozen=True)
class Target:
    """A spec, which may need a folder for its log, and what is asked of it."""

    spec: Callable[[Path], Document] | Path
    verdict: str | None = None  # None: any certificate
    radius: float | None = None
    rate: float | None = None
    seconds: float | None = None
    baseline: tuple[str, float] | None = None  # a target, and the most times as long as it
    grid: str | None = None  # whose weights cap the angle gains
    plant: Callable[[], Document] | None = None  # the truth, where the spec has only logs
    recorded: bool = False  # from hardware, or a package, whose true plant is not known
    shared: bool = False  # whether it reads ../shared/data


def _recording(build: Callable[[Path], Document], rate: float | None, shared: bool) -> Target:
    asked = {"synthesis": {"min_decay_rate": rate}} if rate else {}
    return Target(
        lambda d: build(d) | asked, "practical", rate=rate, seconds=5, recorded=True, shared=shared
    )


def _swing(grid: str, seconds: float | None) -> Target:
    return Target(lambda _: networks.swing(grid), "global", seconds=seconds, grid=grid, shared=True)


def _example(name: str, radius: float | None = None, verdict: str | None = None) -> Target:
    return Target(next((ROOT / "examples").glob(f"*_{name}.yaml")), verdict, radius, seconds=10)


TARGETS = {
    "van_der_pol": _example("van_der_pol", 0.7),
    "pendulum": _example("pendulum", verdict="global"),
    "pendulum_limited": _example("pendulum_limited", 6),
    "path_following": _example("path_following", 0.4),
    "cart_pole": _example("cart_pole", 0.2),
    "pvtol": _example("pvtol", 0.12),
    "two_rooms": _example("two_rooms"),
    "quadruple_tank": _example("quadruple_tank"),
    "hycon2": _example("hycon2"),
    "kundur": Target(
        lambda _: recordings.kundur(), "global", plant=recordings.kundur_plant, shared=True
    ),
    "kundur_held": Target(
        lambda _: recordings.kundur(True), "regional", plant=recordings.kundur_plant, shared=True
    ),
    "ieee118": _swing("ieee118", None),
    "pegase2869": _swing("pegase2869", 30),
    **{
        f"{name}_unknown": Target(lambda _, name=name: networks.unknown_coupling(name))
        for name in ("spacecraft_ring", "academic_tree", "academic_star", "lu_line")
    },
    "two_heaters": _recording(lambda _: recordings.two_heaters(), 0.25, True),
    "emps": _recording(lambda _: recordings.emps(), 0.3, True),
    "buck": _recording(lambda _: recordings.buck(), None, True),
    "tclab_model": _recording(recordings.tclab_model, None, False),
    "spacecraft": Target(lambda _: networks.spacecraft(False)),
    "spacecraft_held": Target(lambda _: networks.spacecraft(True), baseline=("spacecraft", 3)),
    "pendulums": Target(lambda _: networks.pendulums(), seconds=10),
    "continuous_ring": Target(lambda _: networks.linear_ring(False), "global"),
    "discrete_ring": Target(
        lambda _: networks.linear_ring(True), "global", baseline=("continuous_ring", 2)
    ),
}


def write_spec(name: str, target: Target, folder: Path) -> Path:
    """The path of a target's spec, which is written into `folder` unless it is an example."""
    spec = target.spec
    if isinstance(spec, Path):
        return spec
    path = folder / f"{name}.yaml"
    path.write_text(yaml.safe_dump(spec(folder), sort_keys=False, default_flow_style=None))
    return path


def figures(target: Target, certificate: Document) -> Iterator[Figure]:
    """What a certificate achieves, beside what is asked."""
    verdict, radius, rate = (certificate[key] for key in ("verdict", "radius", "decay_rate"))
    yield "verdict", verdict, target.verdict or "", target.verdict in (None, verdict)
    yield _at_least("decay rate", rate, target.rate)
    if radius is not None:
        yield _at_least("radius", radius, target.radius)
    for key in ("region", "settles_within"):
        if sizes := certificate["subsystems"][0].get(key):
            sizes = sizes.values() if isinstance(sizes, dict) else sizes
            yield f"first {key}", ", ".join(f"{size:.3g}" for size in sizes), "", True
    if target.grid:
        gains = [entry["controller"]["gains"][0][0] for entry in certificate["subsystems"]]
        share = np.abs(gains) / (1 + networks.bus_weights(target.grid))
        yield _at_most("angle gain / (1 + weights)", share.max(), 10)


def flaw_on_the_true_plant(target: Target, path: Path, certificate: Document) -> str | None:
    """What the oracle finds wrong with the certificate of the spec at `path`, if anything."""
    if target.plant:  # it is known only to the digits of its file, which a box may be finer than
        return counterexample(parse_spec(target.plant()), certificate, points=100)
    return flaw(load_spec(path), certificate, points=100)


def _at_least(what: str, value: float, asked: float | None) -> Figure:
    return what, f"{value:.4g}", f">= {asked:g}" if asked else "", not asked or value >= asked


def _at_most(what: str, value: float, asked: float | None) -> Figure:
    return what, f"{value:.3g}", f"<= {asked:g}" if asked else "", not asked or value <= asked


def _synthesise(spec: Path, output: Path) -> tuple[Document, float]:
    """The --json object of `ddgas synth`, and its processor time."""
    command = [sys.executable, "-m", "ddgas", "synth", str(spec), "-o", str(output)]
    command += ["--json", "--jobs", "1", "--no-cache"]
    before = os.times()
    done = subprocess.run(command, capture_output=True, text=True, cwd=ROOT)
    seconds = sum(os.times()[2:4]) - sum(before[2:4])
    return json.loads(done.stdout or json.dumps({"error": done.stderr[-2000:]})), seconds


def _measure(name: str, folder: Path, times: dict[str, float], oracle: bool) -> Iterator[Figure]:
    target, path, output = (
        TARGETS[name],
        write_spec(name, TARGETS[name], folder),
        folder / f"{name}.cert.json",
    )
    report, times[name] = _synthesise(path, output)
    if not output.exists():
        yield "verdict", f"none: {report['error']}", target.verdict or "a certificate", False
        return
    certificate = json.loads(output.read_text())
    yield from figures(target, certificate)
    yield _at_most("seconds", times[name], target.seconds)
    if target.baseline:
        other, most = target.baseline
        if other not in times:
            times[other] = _synthesise(
                write_spec(other, TARGETS[other], folder), folder / "other.cert.json"
            )[1]
        yield _at_most(f"time / {other}", times[name] / times[other], most)
    if oracle and not target.recorded:
        found = flaw_on_the_true_plant(target, path, certificate)
        yield "on the true plant", found or "true", "true", not found


def main() -> int:
    """The command line."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(TARGETS))
    parser.add_argument("--write", type=Path, metavar="DIR", help="write the specs, and stop")
    parser.add_argument("--no-oracle", action="store_true", help="do not test the certificates")
    options = parser.parse_args()
    if unknown := [name for name in options.names if name not in TARGETS]:
        parser.error(f"no target is called {unknown[0]}. Choose from {', '.join(TARGETS)}.")
    missed, times = 0, {}
    with TemporaryDirectory() as scratch:
        for name in options.names or TARGETS:
            if TARGETS[name].shared and not SHARED_DATA.is_dir():
                print(f"{name}: skipped, since {SHARED_DATA} is absent")
            elif options.write:
                options.write.mkdir(parents=True, exist_ok=True)
                print(write_spec(name, TARGETS[name], options.write))
            else:
                print(name, flush=True)
                for what, value, asked, met in _measure(
                    name, Path(scratch), times, not options.no_oracle
                ):
                    print(f"  {what:28}{value:22} {asked:12}{'' if met else 'MISSED'}".rstrip())
                    missed += not met
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main())
