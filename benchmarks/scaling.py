"""Measure the speed targets with whole commands, cold, and say which are met.

    python benchmarks/scaling.py                  # all: some minutes, on a quiet machine
    python benchmarks/scaling.py jobs help -r 3   # some of them, each time the best of three

Exits 1 if a target is missed.
"""

import argparse
import os
import shutil
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from ddgas.cli.benchmark import commands, workloads
from ddgas.cli.benchmark.commands import Timed
from ddgas.cli.benchmark.suite import machine
from ddgas.cli.benchmark.tables import table
from ddgas.sources.shipped import REFERENCE


@dataclass(frozen=True)
class Target:
    """A figure, the times that it comes from, and its bound."""

    name: str
    detail: str
    value: float
    least: float | None = None
    most: float | None = None

    @property
    def met(self) -> bool:
        return (self.least or 0) <= self.value <= (self.most or self.value)

    def cells(self) -> list[str]:
        bound = f">= {self.least:g}" if self.least else f"<= {self.most:g}"
        return [self.name, self.detail, f"{self.value:.3g}", bound, "pass" if self.met else "FAIL"]


def ratio(name: str, above: float, below: float, **bound: float) -> Target:
    return Target(name, f"{above:,.2f} s / {below:,.2f} s", above / below, **bound)


def _round_of_jobs(spec: Path) -> tuple[float, float, float]:
    """Seconds with one job, with two, and for two separate commands side by side.

    The last is the control: cores that share a host slow each other, whatever runs on them.
    """
    one, two = (commands.synth(spec, jobs).seconds for jobs in (1, 2))
    copy = Path(shutil.copy(spec, spec.with_stem("copy")))
    with ThreadPoolExecutor(2) as threads:
        return one, two, max(each.seconds for each in threads.map(commands.synth, (spec, copy)))


@dataclass(frozen=True)
class Bench:
    """Each public method measures one family of targets."""

    folder: Path
    repeats: int

    def reference(self) -> Iterator[Target]:
        result = commands.run("bench", "--json").fields
        if not result["ok"]:
            sys.exit("a reference network was not proved; see `ddgas bench`")
        total, rows = result["total"], result["networks"]
        yield ratio("literal / synth, all", total["literal_seconds"], total["seconds"], least=100)
        for row in rows:
            literal = row["literal"]["seconds"]
            yield ratio(f"literal / synth, {row['name']}", literal, row["seconds"], least=1)
        for row in rows:
            verify = row["verify_seconds"]
            yield ratio(f"verify / synth, {row['name']}", verify, row["seconds"], most=1)

    def help(self) -> Iterator[Target]:
        times = sorted(commands.run("--help").seconds for _ in range(9))
        yield Target("--help, s", "median of 9", times[4], most=0.2)

    def ring(self) -> Iterator[Target]:
        small, large = (self._synth("spacecraft_ring", count) for count in (10_000, 100_000))
        yield ratio("ring of 100,000 / 10,000", large.seconds, small.seconds, most=12)
        verify = self._best(lambda: commands.verify(self._spec("spacecraft_ring", 100_000)))
        yield ratio("verify / synth, ring of 100,000", verify.seconds, large.seconds, most=1)
        for name, timed in (("synth", large), ("verify", verify)):
            if timed.peak_mib:
                yield Target(f"ring of 100,000, {name}, GiB", "peak", timed.peak_mib / 1024, most=2)

    def full(self) -> Iterator[Target]:
        small, large = (self._synth("spacecraft_full", count) for count in (1000, 10_000))
        yield ratio("full at 10,000 / 1,000", large.seconds, small.seconds, most=12)

    def samples(self) -> Iterator[Target]:
        for name in REFERENCE:
            given = commands.example(name)["subsystems"][0]["simulator"]["samples"]
            few, many = (self._synth(name, samples=given * factor) for factor in (1, 10))
            yield ratio(f"10 T / T, {name}", many.seconds, few.seconds, most=10)

    def jobs(self) -> Iterator[Target]:
        if (os.cpu_count() or 1) < 2:
            print("--jobs 2 needs two cores: skipped", file=sys.stderr)
            return
        for count in (20_000, 100_000):
            # Shared hosts change speed by the minute: compare neighbours in time, not best times.
            spec = self._spec("spacecraft_ring", count)
            rounds = [_round_of_jobs(spec) for _ in range(self.repeats)]
            one, two, _ = sorted(rounds, key=lambda r: r[0] / r[1])[(self.repeats - 1) // 2]
            print("jobs 1 / 2:", *(f"{a / b:.2f}" for a, b, _ in rounds), file=sys.stderr)
            print("host allows:", *(f"{2 * a / c:.2f}" for a, _, c in rounds), file=sys.stderr)
            yield ratio(f"--jobs 1 / 2, ring of {count:,}", one, two, least=1.6)

    def unlike(self) -> Iterator[Target]:
        for document in (workloads.spacecraft(1000), workloads.discrete_ring(1000)):
            one = commands.write(self.folder / "one.yaml", document)
            many = commands.write(self.folder / "many.yaml", workloads.as_groups_of_one(document))
            for command in (commands.synth, commands.verify):
                apart, together = (self._best(partial(command, spec)) for spec in (many, one))
                name = f"1,000 groups / one group, {document['name']}, {command.__name__}"
                yield ratio(name, apart.seconds, together.seconds, most=4)

    def wide(self) -> Iterator[Target]:
        timed = self._document(workloads.cubic_subsystem(12))
        yield Target("12 states at degree 3, s", "whole command", timed.seconds, most=5)
        if timed.peak_mib:
            yield Target("12 states at degree 3, MB", "peak", timed.peak_mib * 1.049, most=500)

    def _document(self, document: workloads.Document) -> Timed:
        spec = commands.write(self.folder / "spec.yaml", document)
        return self._best(lambda: commands.synth(spec))

    def _spec(self, name: str, count: int | None, **simulator: float) -> Path:
        return commands.variant(self.folder, name, count, **simulator)

    def _synth(self, name: str, count: int | None = None, jobs: int = 1, **simulator: int) -> Timed:
        return self._best(lambda: commands.synth(self._spec(name, count, **simulator), jobs))

    def _best(self, command: Callable[[], Timed]) -> Timed:
        timed = min((command() for _ in range(self.repeats)), key=lambda each: each.seconds)
        if not timed.fields["ok"]:
            sys.exit(f"not proved, so its time means nothing: {timed.fields.get('error')}")
        return timed


FAMILIES = ("reference", "help", "ring", "full", "samples", "jobs", "unlike", "wide")


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("families", nargs="*", help=f"any of: {', '.join(FAMILIES)}")
    parser.add_argument("-r", "--repeats", type=int, default=1, help="take the best of this many")
    options = parser.parse_args()
    if not set(options.families) <= set(FAMILIES) or options.repeats < 1:
        parser.error(f"choose from {', '.join(FAMILIES)}, with at least one repeat")

    targets: list[Target] = []
    try:
        for family in options.families or FAMILIES:
            print(f"timing {family}", file=sys.stderr)
            with TemporaryDirectory(prefix="ddgas-scaling-") as folder:
                targets += getattr(Bench(Path(folder), options.repeats), family)()
    finally:  # minutes of measurements are worth showing, even if a later one fails
        print(table([["", "from", "measured", "target", ""], *(t.cells() for t in targets)]))
        print("\n" + ", ".join(f"{name} {value}" for name, value in machine().items()))
    return 0 if all(target.met for target in targets) else 1


if __name__ == "__main__":
    sys.exit(main())
