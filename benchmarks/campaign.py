"""Run `synth` and `verify` on random networks, and test every certificate on the true plant.

    python -m benchmarks.campaign [--cases polynomial] [--first 0] [--count N] [--log FILE]
    python -m benchmarks.campaign --merge LOG [LOG ...]
    python -m benchmarks.campaign --show SEED > spec.yaml

The `combined` cases mix limits, holds, functions, learned links, discrete time and disturbances.
The `polynomial` ones are networks of the paper's kind.
Exits 1 on a false certificate, a traceback, or a certificate that `verify` rejects.
"""

import argparse
import json
import os
import signal
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import asdict
from pathlib import Path
from tempfile import TemporaryDirectory
from time import process_time

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as the `ddgas` command does
sys.path.insert(0, str(Path(__file__).parent.parent))  # so that it also runs as a script

from benchmarks.campaign_results import Result, read_logs, summarise
from benchmarks.combined_networks import FAMILIES, combined_case
from benchmarks.random_networks import Case, random_case
from ddgas.sources.spec import parse_spec
from tests.oracle import flaw
from tests.trial import command, short_search, synthesise

# How each kind of case is made, and how many are run. A combined case has about two thirds of the
# families of features, so 3,600 cases give each family over 2,000 certificates.
CASES = {"combined": (combined_case, 3600), "polynomial": (random_case, 2000)}
_SHORTER = 5  # the time limit of a short search, against that of a full one
_AGAINST_THE_SPEC = 4  # every so many cases are also verified with --spec, which simulates again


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


def run_case(case: Case, limit: float = 0, short: bool = False) -> Result:
    """Synthesise, for at most `limit` seconds; then verify, and consult the oracle."""
    start = process_time()
    with TemporaryDirectory() as folder:
        try:
            with short_search() if short else nullcontext():
                found = _judge(case, Path(folder), limit)
        except _Overtime:
            found = "out_of_time", f"over {limit:g} s", None
        except Exception:
            found = "traceback", "", traceback.format_exc()
    return Result(case.seed, case.kind, case.traits, *found, seconds=process_time() - start)


def _judge(case: Case, folder: Path, limit: float) -> tuple[str, str, str | None]:
    with _time_limit(limit):
        code, report = synthesise(case.document, folder)
    path = folder / "cert.json"
    if code:
        return report["kind"], report["error"], "a refusal left a file" if path.exists() else None
    verdict = report["verdict"]
    against = ["--spec", folder / "spec.yaml"] * (case.seed % _AGAINST_THE_SPEC == 0)
    code, report = command("verify", path, *against)
    if code:
        return verdict, "", f"verify rejects it: {report['error']}"
    if case.kind == "unstabilisable":
        return verdict, "", "an unstabilisable network was certified"
    if case.kind == "incomplete":
        # A term below the error bound cannot be seen, and breaks an assumption that is listed.
        seen = case.traits["noise"] == "none"
        return verdict, "", "exact data hid a missing monomial" if seen else None
    certificate = json.loads(path.read_text())
    if case.ceiling is not None and (certificate["radius"] or float("inf")) >= case.ceiling:
        return verdict, "", f"no controller has a radius of {case.ceiling:g}"
    points = 120 if "features" in case.traits else 60  # rational arithmetic costs more
    return verdict, "", flaw(parse_spec(case.document), certificate, points=points, seed=case.seed)


def _run(options: argparse.Namespace) -> list[Result]:
    make, count = CASES[options.cases]
    seeds = range(options.first, options.first + (options.count or count))
    results = []
    with open(options.log, "w", encoding="utf-8") as log:
        for seed in seeds:
            case = make(seed)
            if options.having and options.having not in case.traits.get("features", ()):
                continue
            short = options.cases == "combined" and seed % options.full_every > 0
            results.append(run_case(case, options.limit / (_SHORTER if short else 1), short))
            print(json.dumps(asdict(results[-1])), file=log, flush=True)
            if len(results) % 100 == 0:
                print(f"{seed - seeds.start + 1} of {len(seeds)}", file=sys.stderr)
    return results


def main() -> int:
    """The command line."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    features = sorted({feature for family in FAMILIES.values() for feature in family})
    parser.add_argument("--cases", choices=CASES, default="combined")
    parser.add_argument("--count", type=int, help="default: 3600 combined, or 2000 polynomial")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--having", choices=features, help="skip the cases without this feature")
    parser.add_argument("--limit", type=float, default=10, help="seconds for one synth; 0 for any")
    parser.add_argument(
        "--full-every",
        type=int,
        default=25,
        metavar="N",
        help="one combined case in N gets the full search, and the rest the first design found",
    )
    parser.add_argument("--log", default=os.devnull, help="write a line of JSON for each network")
    parser.add_argument("--show", type=int, metavar="SEED", help="print one spec, and stop")
    parser.add_argument("--merge", type=Path, nargs="+", metavar="LOG", help="only sum up logs")
    options = parser.parse_args()
    if options.show is not None:
        print(json.dumps(CASES[options.cases][0](options.show).document, indent=1))
        return 0
    results = read_logs(options.merge) if options.merge else _run(options)
    print(summarise(results))
    return int(any(result.fault for result in results))


if __name__ == "__main__":
    sys.exit(main())
