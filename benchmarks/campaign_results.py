"""What became of each case of the campaign, and a summary of many."""

import json
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from benchmarks.combined_networks import FAMILIES
from ddgas.model.network import VERDICTS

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
    seconds: float = 0.0  # of processor time, with `verify` and the oracle

    @property
    def cause(self) -> str:
        """Why it was refused, in a few words."""
        return next((v for k, v in _CAUSES.items() if k in self.message), self.outcome)


def read_logs(paths: list[Path]) -> list[Result]:
    """The results in some logs. A case that was run again counts once, with its last result."""
    lines = [line for path in paths for line in path.read_text(encoding="utf-8").splitlines()]
    results = (Result(**json.loads(line)) for line in lines)
    return list({("features" in each.traits, each.seed): each for each in results}.values())


def summarise(results: list[Result]) -> str:
    """Counts by kind, outcome and feature, the causes of needless refusals, and every fault."""
    lines = [f"{len(results)} cases in {sum(r.seconds for r in results):.0f} s of processor time"]
    for kind in ("stabilisable", "unstabilisable", "incomplete"):
        if outcomes := Counter(result.outcome for result in results if result.kind == kind):
            lines += [f"{kind}: {outcomes.total()}", *_counts(outcomes)]
    if incomplete := [result for result in results if result.kind == "incomplete"]:
        hidden = sum(not result.message and not result.fault for result in incomplete)
        lines.append(f"certified on a wrong dictionary, the missing term hidden by noise: {hidden}")
    lines += _by_feature([result for result in results if "features" in result.traits])
    refused = [r for r in results if r.kind == "stabilisable" and r.message]
    causes = Counter(f"{r.cause} (noise: {r.traits['noise']})" for r in refused)
    faults = [f"  seed {r.seed}: {r.fault}" for r in results if r.fault]
    lines += [f"stabilisable but refused: {len(refused)}", *_counts(causes)]
    return "\n".join([*lines, f"false certificates and tracebacks: {len(faults)}", *faults])


def _counts(counter: Counter[str]) -> list[str]:
    return [f"  {count:5}  {name}" for name, count in counter.most_common()]


def _by_feature(results: list[Result]) -> list[str]:
    def row(label: str, some: list[Result]) -> str:
        certified = sum(result.outcome in VERDICTS for result in some)
        return f"{label:24}{len(some):6}{certified:11}{sum(bool(r.fault) for r in some):8}"

    def having(*features: str) -> list[Result]:
        return [result for result in results if set(features) & set(result.traits["features"])]

    if not results:
        return []
    lines = [f"{'':24} cases  certified  faults"]
    for family, features in FAMILIES.items():
        lines.append(row(family, having(*features)))
        lines += [row(f"  {each}", having(each)) for each in features if each != family]
    return [*lines, row("3 to 6 states", [r for r in results if r.traits["states"] >= 3])]
