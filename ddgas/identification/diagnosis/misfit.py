"""The cause of a misfit: every known cause is tried, and noise is offered only for noise."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ddgas.identification.diagnosis.bad_rows import bad_rows
from ddgas.identification.diagnosis.case import Case, Finding
from ddgas.identification.diagnosis.constant import constant
from ddgas.identification.diagnosis.coupling import other_links, simple_slips
from ddgas.identification.diagnosis.hidden_state import hidden_state, missing_state_remedy
from ddgas.identification.diagnosis.missing_terms import missing_terms
from ddgas.identification.diagnosis.noise_bounds import disturbance_remedy, noise_remedy
from ddgas.identification.diagnosis.regression import rms
from ddgas.identification.diagnosis.time_domain import (
    NEXT_STATES,
    discrete_steps,
    holds_next_states,
)
from ddgas.identification.diagnosis.timing import shifted_input, stamp_jitter, wrong_hold
from ddgas.identification.diagnosis.whiteness import FEWEST_SPARE, evidence, fall, structure
from ddgas.model.arrays import Ints

# Each is given the states whose equations misfit. Of causes that do equally well, the first wins.
CAUSES: tuple[Callable[[Case, Ints], Iterator[Finding]], ...] = (
    *(wrong_hold, shifted_input, stamp_jitter, simple_slips, discrete_steps, constant),
    *(other_links, missing_terms, bad_rows, hidden_state),
)
_LEAST_EVIDENCE = 10.0  # chance gives as much once in 20,000 times
_LEAST_FALL = 1.08
_CLEAR_FALL = 3.0
_MOST_CAUSES = 3
_COMPARED_FREEDOM = 50


@dataclass(frozen=True)
class Diagnosis:
    """The causes by name, and what to tell the user."""

    causes: tuple[str, ...]
    explanation: str
    remedy: str = ""

    @property
    def text(self) -> str:
        """The explanation and the remedy."""
        return f"{self.explanation} {self.remedy}".rstrip()


def diagnose(case: Case, state: int, longest_window: int) -> Diagnosis:
    """Why the member's data misfits, given that the equation of `state` does."""
    states = np.union1d(np.flatnonzero(~case.regression.fitting), [state])
    if named := named_causes(case, states, longest_window):
        return named
    if difference := difference_from_noise(case, states, longest_window):
        return _unexplained(case, states, difference)
    remedy = noise_remedy(case, longest_window)
    if case.regression.freedom[states].min() < FEWEST_SPARE:
        return Diagnosis(
            ("too_short",),
            "No cause was found, and the log is too short to tell noise from a wrong model.",
            f"Record at least {FEWEST_SPARE - case.regression.freedom[states].min()} more samples.",
        )
    if (share := _share_left(case, states)) > 0.5:
        return Diagnosis(
            ("no_model",),
            f"The model explains little: {100 * share:.0f}% of the signal is left, which is "
            "too much to call noise.",
            "Check that each column holds the signal that the spec says, that the rows are "
            "in order, and that no input is missing."
            + " If the sensors are this noisy, log larger signals or fewer rows a second."
            * case.is_integral,
        )
    return Diagnosis(("noise",), "The residual looks like noise.", remedy)


def _share_left(case: Case, states: Ints) -> float:
    """The largest share of a signal that the fit leaves, over the windows at which it is least."""
    shares = []
    for each in _windows(case, 64):
        regression = each.regression
        shares.append((rms(regression.residual) / (rms(regression.targets) + 1e-300))[states])
    return float(np.min(shares, axis=0).min())


def named_causes(case: Case, states: Ints, longest_window: int) -> Diagnosis | None:
    """The causes whose removal leaves a fit, or noise; None if none do."""
    if holds_next_states(case):
        return Diagnosis(("next_states",), NEXT_STATES)
    for averaged in _windows(case, longest_window):
        if found := _chain(averaged, states):
            explanation = " ".join(f"{each.text} {each.remedy}" for each in found)
            rest, remedy = found[-1].after.at_window(1), ""
            if not rest.regression.fitting.all() and found[-1].cause != "missing_state":
                remedy = f"What is then left looks like noise. {noise_remedy(rest, longest_window)}"
            return Diagnosis(tuple(each.cause for each in found), explanation, remedy)
    return None


def _windows(case: Case, longest: int) -> Iterator[Case]:
    """The case at single steps, and then at windows in which noise on the states averages out."""
    yield case
    residual = case.regression.residual
    is_noisy = case.is_integral and ((residual[1:] * residual[:-1]).sum(0) < 0).any()
    window, unknowns = 4, case.regression.mask.sum(1).max()
    while is_noisy and window <= max(longest, 64):
        if len((averaged := case.at_window(window)).regression) < unknowns + 2 * FEWEST_SPARE:
            return
        yield averaged
        window *= 4


def _chain(case: Case, states: Ints) -> list[Finding]:
    """Remove the likeliest cause, and the likeliest of what is left, until nothing is."""
    found: list[Finding] = []
    while len(found) < _MOST_CAUSES:
        findings = ranked_findings(case, states, [each.cause for each in found])
        if not findings:
            break
        found.append(findings[0])
        if _is_settled(case := findings[0].after, states):
            return found
        states = states[~case.regression.fitting[states]]
    return []


def ranked_findings(case: Case, states: Ints, excluded: Sequence[str] = ()) -> list[Finding]:
    """The findings that chance does not explain, the best first."""
    findings = [
        finding
        for cause in CAUSES
        for finding in cause(case, states)
        if finding.cause not in excluded and _is_significant(case, finding, states)
    ]
    return sorted(findings, key=lambda finding: -_score(case, finding, states))


def _is_significant(case: Case, finding: Finding, states: Ints) -> bool:
    before, after = case.regression, finding.after.regression
    if after.freedom[states].min() < 1 or not np.isfinite(after.residual).all():
        return False
    if (before.fitting & ~after.fitting & (rms(after.residual) > 2 * rms(before.residual))).any():
        return False
    if finding.after.left_out != case.left_out and finding.cause == "bad_row":
        return True  # outliers have passed a test of their own, and may be a small share of the sum
    falls = [fall(before, after, k) for k in states]
    total = sum(evidence(before, after, k) for k in states)
    return max(falls) > _LEAST_FALL and total > finding.price + _LEAST_EVIDENCE


def _score(case: Case, finding: Finding, states: Ints) -> float:
    """The log-likelihood gained, less the price. A fall far below the error bound gains nothing."""
    before, after = case.regression, finding.after.regression
    floor = 0.1 * before.bound.mean(0)
    left = np.maximum(rms(after.residual), floor)[states] + 1e-300
    freedom = np.minimum(after.freedom[states], _COMPARED_FREEDOM)
    gain = freedom @ np.log(rms(before.residual)[states] / left + 1e-300)
    bonus = 15 * _is_settled(finding.after, states) + 15 * after.fitting[states].all()
    return float(gain - finding.price + bonus)


def _is_settled(case: Case, states: Ints) -> bool:
    regression = case.regression
    return all(
        regression.fitting[k]
        or (
            regression.freedom[k] >= FEWEST_SPARE
            and not structure(regression.residual[:, k], _memory(case))
        )
        for k in states
    )


def _memory(case: Case) -> int:
    return case.memory if case.window == 1 else 1


def difference_from_noise(case: Case, states: Ints, longest_window: int) -> str | None:
    """How the residual differs from noise, in a clause; None if it does not."""
    for each in _windows(case, longest_window):
        for k in states:
            if found := structure(each.regression.residual[:, k], _memory(each)):
                return found
    # Samples drawn at random have no order, so a smooth function of them shows no correlation.
    for finding in missing_terms(case, states):
        if _is_significant(case, finding, states):
            return "it is a function of the states and inputs"
    return None


def _unexplained(case: Case, states: Ints, difference: str) -> Diagnosis:
    """For a residual that is neither noise nor explained in full: the nearest explanation."""
    group = case.group
    text = f"The residual does not look like noise: {difference}."
    remedy = (
        "A term or a state is probably missing. Add terms under `functions`. "
        f"{missing_state_remedy(case)}"
    )
    causes: tuple[str, ...] = ("unexplained",)
    for best in ranked_findings(case, states)[:1]:
        if (
            factor := max(fall(case.regression, best.after.regression, k) for k in states)
        ) > _CLEAR_FALL:
            causes = (best.cause, *causes)
            text += f" The nearest explanation found leaves {100 / factor:.2g}% of it. {best.text}"
            remedy = best.remedy
            if best.cause == "missing_term":
                remedy = "The true terms are not in ddgas's library: write them under `functions`."
    if group.disturbance or group.discrete:
        remedy += (
            " To cover it as a disturbance, which holds only where the plant behaves as in this "
            f"log, set {disturbance_remedy(case)}."
        )
    else:
        remedy += (
            " A noise bound would only hide it. If an outside force acts on the plant, "
            "declare a `disturbance`."
        )
    return Diagnosis(causes, text, remedy)
