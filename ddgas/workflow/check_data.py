"""From a spec to the findings on its data, with no design."""

import re
from collections.abc import Callable
from dataclasses import replace

from ddgas.errors import InputError, Misfit
from ddgas.identification.bounds import CLEAR_EXCESS, StateBounds, group_bounds, has_equation_bound
from ddgas.identification.diagnosis import residual_warnings
from ddgas.identification.findings import DataFindings, Proposal
from ddgas.identification.quality import GroupQuality, assess
from ddgas.identification.width import width_caution
from ddgas.model.group import SubsystemGroup
from ddgas.model.network import Network
from ddgas.model.samples import Samples
from ddgas.sources.spec import Spec
from ddgas.workflow.acquire import acquire
from ddgas.workflow.propose_model import Reader, as_disturbed, propose_models


def check_spec(spec: Spec, allow_code: bool = False) -> DataFindings:
    """The findings on the samples that a spec's logs and simulators give."""
    notes: dict[str, None] = {}

    def read(network: Network) -> Samples:
        acquired = acquire(replace(spec, network=network), allow_code=allow_code)
        notes.update(dict.fromkeys(acquired.notes))
        return acquired.samples

    return check_data(spec, read, lambda: list(notes))


def check_data(spec: Spec, read: Reader, notes: Callable[[], list[str]] = list) -> DataFindings:
    """The findings. `read` gives the samples of the spec's network, or of a variant of it."""
    network = spec.network
    samples, groups = _assessed(network, read)
    bounds = {
        position: group_bounds(
            [(each.task.evidence, each.task.quadrature) for each in found.estimates]
        )
        for position, (group, found) in enumerate(zip(network.groups, groups, strict=True))
        if _is_fitted(found) and (has_equation_bound(group) or (group.discrete and found.problem))
    }
    warnings = residual_warnings(network, samples, [group.plants for group in groups])
    for position, states in bounds.items():
        warnings += _held_out_warning(network.groups[position], states)
    warnings += filter(None, map(width_caution, groups))
    found = DataFindings(spec.name, network, groups, notes(), warnings, bounds)
    wanted = [p for p, group in enumerate(network.groups) if _wants_proposal(group, groups[p])]
    proposals = propose_models(spec, samples, read, wanted) if wanted else {}
    for position, proposal in proposals.items():
        if isinstance(problem := groups[position].problem, Misfit) and not proposal.is_declared:
            problem.details["diagnosis"] = _deferring(str(problem.details["diagnosis"]), proposal)
    return replace(found, proposals=proposals)


def _deferring(diagnosis: str, proposal: Proposal) -> str:
    """The diagnosis less its own values for the proposed keys, which suit the present model."""
    superseded = ["`disturbance: ", "`ddgas check` tries others", "or use `history: "]
    if "offset" in proposal.keys:
        superseded += ["Set `operating_point: ", "`offset: "]
    sentences = re.split(r"(?<=\.) (?=[A-Z])", diagnosis)
    kept = [each for each in sentences if not any(words in each for words in superseded)]
    return " ".join([*kept, "Start from the proposed keys, and check again."])


def _assessed(network: Network, read: Reader) -> tuple[Samples, list[GroupQuality]]:
    """Slightly uneven steps are refused without a `disturbance`, whose size check is to find."""
    try:
        samples = read(network)
    except InputError as refusal:
        if not network.discrete or all(group.disturbance for group in network.groups):
            raise
        try:
            samples = read(as_disturbed(network))
        except InputError:
            raise refusal from None
        groups = assess(network, samples)
        if not any(group.problem for group in groups):
            raise
        return samples, groups
    return samples, assess(network, samples)


def _is_fitted(found: GroupQuality) -> bool:
    return all(len(each.centre) for each in found.estimates)


def _wants_proposal(group: SubsystemGroup, found: GroupQuality) -> bool:
    """Whether its keys are a matter of choice, and no fault in the log comes first."""
    if not group.discrete:
        return False
    if isinstance(found.problem, Misfit):
        causes = found.problem.details.get("causes")
        return isinstance(causes, list) and bool(
            {"noise", "unexplained", "missing_state", "no_model"} & set(causes)
        )
    return group.disturbance is not None


def _held_out_warning(group: SubsystemGroup, states: list[StateBounds]) -> list[str]:
    worst = max(states, key=lambda each: each.excess or 0.0)
    if not (group.disturbance and worst.excess) or worst.excess < CLEAR_EXCESS:
        return []
    return [
        f"{group.name}: a model fitted to the first half of the log misses the second half by "
        f"{worst.excess:.2g} times the declared bound, in the equation of {worst.state}. "
        "The bound may not hold on new data: raise it, or record a longer log."
    ]
