"""A run against an earlier one, perhaps of another machine: only ratios are compared."""

from dataclasses import dataclass
from pathlib import Path

import msgspec

from ddgas.cli.benchmark.plan import Plan
from ddgas.cli.benchmark.results import FORMAT, VERDICTS, VERSION, Results, Timing
from ddgas.errors import InputError

_MOST_BYTES = 2**20


@dataclass(frozen=True)
class Earlier:
    """The earlier rows by name, and the factor of slowdown that is tolerated."""

    rows: dict[str, Timing]
    threshold: float

    def shared(self, rows: list[Timing]) -> list[Timing]:
        """Those that the earlier run has too; older versions timed the reference networks only."""
        return [row for row in rows if row.name in self.rows]

    def slowdown(self, row: Timing) -> float:
        """How much longer the command takes now, each time measured in its run's baseline."""
        return self.rows[row.name].cpu_speedup / row.cpu_speedup

    def is_slower(self, row: Timing) -> bool:
        """Whether the slowdown is past the threshold."""
        return row.name in self.rows and self.slowdown(row) > self.threshold

    def regressions(self, rows: list[Timing]) -> list[str]:
        """A sentence for each weaker verdict and each slowdown."""
        found = []
        for row in self.shared(rows):
            before = self.rows[row.name].verdict
            if VERDICTS.index(row.verdict) < VERDICTS.index(before):
                found.append(f"{row.name}: was {before}, is now {row.verdict or 'not proved'}")
            if self.is_slower(row):
                found.append(
                    f"{row.name}: {self.slowdown(row):.2f} times slower against the literal "
                    f"baseline, past the threshold of {self.threshold:g}"
                )
        return found


def read_earlier(path: Path, plan: Plan, threshold: float) -> Earlier:
    """An earlier run that this plan can be compared with; InputError if it is not one."""
    remedy = f"Write one with `ddgas bench{' --quick' * plan.quick} --json > FILE`."
    try:
        with path.open("rb") as stream:
            content = stream.read(_MOST_BYTES)
        # PowerShell redirects output as UTF-16.
        wide = content.startswith((b"\xff\xfe", b"\xfe\xff"))
        text = content.decode("utf-16" if wide else "utf-8-sig")
        results = msgspec.json.decode(text, type=Results)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}. {remedy}") from error
    except (ValueError, RecursionError, msgspec.MsgspecError) as error:
        raise InputError(f"{path} is not a result of ddgas bench ({error}). {remedy}") from error
    if (results.format, results.version) != (FORMAT, VERSION):
        raise InputError(f"{path} is not in version {VERSION} of {FORMAT}. {remedy}")
    if results.quick != plan.quick:
        theirs, ours = ("quick", "full") if results.quick else ("full", "quick")
        raise InputError(f"{path} is of a {theirs} run, and this one is {ours}. {remedy}")
    if sorted((row.name, row.subsystems) for row in results.networks) != sorted(
        plan.sizes().items()
    ):
        raise InputError(f"{path} is of other networks, or of other sizes. {remedy}")
    sizes = plan.sizes() | plan.further_sizes()
    return Earlier(
        {r.name: r for r in results.rows if sizes.get(r.name) == r.subsystems}, threshold
    )
