"""Run `synth` and `verify` on random networks, and test every certificate on the true plant.

    python -m benchmarks.campaign [--count 2000] [--first 0] [--limit 10] [--log FILE]
    python -m benchmarks.campaign --show SEED > spec.yaml

Exits 1 on a false certificate, a traceback, or a certificate that `verify` rejects.
"""

import argparse
import json
import os
import signal
import sys
import traceback
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter
from typing import Any

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as the `ddgas` command does
sys.path.insert(0, str(Path(__file__).parent.parent))  # so that it also runs as a script

from benchmarks.random_networks import Case, random_case
from ddgas.sources.spec import parse_spec
from tests.trial import command, flaw, synthesise

_CAUSES = {
    "cannot be stabilised": "an input's effect was not seen",
    "no one controller": "the data allows too many plants",
    "no design passed": "no local design was found",
    "checker refused": "the checker refused the design",
    "blows up": "collection failed",
    "small-gain": "the small-gain test failed",
}


@dataclass(frozen=True)
class Result:
    """`outcome` is a verdict or the kind of refusal; `fault` is set if ddgas was wrong."""

    seed: int
    kind: str
    traits: dict[str, Any]
    outcome: str
    message: str = ""
    fault: str | None = None

    @property
    def cause(self) -> str:
        """Why it was refused, in a few words."""
        return next((v for k, v in _CAUSES.items() if k in self.message), self.outcome)


class _Overtime(BaseException):
    """No handler in ddgas may mistake this for a failure of its own."""


@contextmanager
def _time_limit(seconds: float) -> Iterator[None]:
    """Stop the block after that much processor time, where the system can; 0 is no limit."""
    if not (seconds and hasattr(signal, "setitimer")):
        yield
        return

    def stop(*_: object) -> None:
        raise _Overtime

    signal.signal(signal.SIGVTALRM, stop)
    signal.setitimer(signal.ITIMER_VIRTUAL, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)


def run_case(case: Case, limit: float = 0) -> Result:
    """Synthesise, for at most `limit` seconds; then verify, and consult the oracle."""
    with TemporaryDirectory() as folder:
        try:
            return Result(case.seed, case.kind, case.traits, *_judge(case, Path(folder), limit))
        except _Overtime:
            return Result(case.seed, case.kind, case.traits, "out_of_time", f"over {limit:g} s")
        except Exception:
            return Result(
                case.seed, case.kind, case.traits, "traceback", "", traceback.format_exc()
            )


def _judge(case: Case, folder: Path, limit: float) -> tuple[str, str, str | None]:
    with _time_limit(limit):
        code, report = synthesise(case.document, folder)
    path = folder / "cert.json"
    if code:
        return report["kind"], report["error"], "a refusal left a file" if path.exists() else None
    verdict = report["verdict"]
    code, report = command("verify", path)
    if code:
        return verdict, "", f"verify rejects it: {report['error']}"
    if case.kind == "unstabilisable":
        return verdict, "", "an unstabilisable network was certified"
    if case.kind == "incomplete":
        # A term below the error bound cannot be seen, and breaks an assumption that is listed.
        seen = case.traits["noise"] == "none"
        return verdict, "", "exact data hid a missing monomial" if seen else None
    return verdict, "", flaw(parse_spec(case.document), json.loads(path.read_text()))


def summarise(results: list[Result]) -> str:
    """Counts by kind and outcome, the causes of needless refusals, and every fault."""

    def counts(counter: Counter[str]) -> list[str]:
        return [f"  {count:5}  {name}" for name, count in counter.most_common()]

    lines = []
    for kind in ("stabilisable", "unstabilisable", "incomplete"):
        outcomes = Counter(result.outcome for result in results if result.kind == kind)
        lines += [f"{kind}: {outcomes.total()}", *counts(outcomes)]
    hidden = sum(r.kind == "incomplete" and not r.message and not r.fault for r in results)
    lines.append(f"certified on a wrong dictionary, the missing term hidden by noise: {hidden}")
    refused = [r for r in results if r.kind == "stabilisable" and r.message]
    causes = Counter(f"{r.cause} (noise: {r.traits['noise']})" for r in refused)
    faults = [f"  seed {r.seed}: {r.fault}" for r in results if r.fault]
    lines += [f"stabilisable but refused: {len(refused)}", *counts(causes)]
    return "\n".join([*lines, f"false certificates and tracebacks: {len(faults)}", *faults])


def main() -> int:
    """The command line."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--count", type=int, default=2000)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--limit", type=float, default=10, help="seconds for one synth; 0 for any")
    parser.add_argument("--log", default=os.devnull, help="write a line of JSON for each network")
    parser.add_argument("--show", type=int, metavar="SEED", help="print one spec, and stop")
    options = parser.parse_args()
    if options.show is not None:
        print(json.dumps(random_case(options.show).document, indent=1))
        return 0
    results = []
    with open(options.log, "w", encoding="utf-8") as log:
        for seed in range(options.first, options.first + options.count):
            start = perf_counter()
            results.append(run_case(random_case(seed), options.limit))
            fields = asdict(results[-1]) | {"seconds": perf_counter() - start}
            print(json.dumps(fields), file=log, flush=True)
            if len(results) % 100 == 0:
                print(f"{len(results)} of {options.count}", file=sys.stderr)
    print(summarise(results))
    return int(any(result.fault for result in results))


if __name__ == "__main__":
    sys.exit(main())
