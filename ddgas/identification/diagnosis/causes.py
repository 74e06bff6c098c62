"""The search among the known causes of a misfit."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ddgas.identification.diagnosis.bad_rows import bad_rows
from ddgas.identification.diagnosis.case import Case, Finding
from ddgas.identification.diagnosis.constant import constant
from ddgas.identification.diagnosis.coupling import other_links, simple_slips
from ddgas.identification.diagnosis.hidden_state import hidden_state
from ddgas.identification.diagnosis.missing_terms import missing_terms
from ddgas.identification.diagnosis.regression import NUMERICAL_FAILURES, rms
from ddgas.identification.diagnosis.saturation import saturation
from ddgas.identification.diagnosis.time_domain import discrete_steps
from ddgas.identification.diagnosis.timing import shifted_input, stamp_jitter, wrong_hold
from ddgas.identification.diagnosis.whiteness import FEWEST_SPARE, evidence, fall, structure
from ddgas.model.arrays import Ints

# Each is given the states whose equations misfit. Of causes that do equally well, the first wins.
Cause = Callable[[Case, Ints], Iterator[Finding]]
REREADINGS: tuple[Cause, ...] = (wrong_hold, shifted_input, stamp_jitter, simple_slips, saturation)
# These fit more coefficients, which could also soak up an outlier, so they do not see outliers.
EXTENSIONS: tuple[Cause, ...] = (discrete_steps, constant, other_links, missing_terms, hidden_state)

_LEAST_EVIDENCE = 10.0  # chance gives as much once in 20,000 times
_LEAST_FALL = 1.08
_CLEAR_FALL = 3.0
_REFITTED = ("missing_term", "constant", "shifted_input", "coupling", "hold", "saturation")
_MOST_CAUSES = 3
_COMPARED_FREEDOM = 50
_BONUS = 15.0  # for leaving only noise, and again for leaving nothing
_LONGEST_WINDOW = 64


def explain(case: Case, states: Ints) -> list[Finding]:
    """The causes whose removal leaves a fit, or noise; none if no few causes do."""
    return next(filter(None, (_chain(each, states) for each in windows(case))), [])


def windows(case: Case) -> Iterator[Case]:
    """The case at single steps, and then at windows in which noise on the states averages out."""
    yield case
    residual = case.regression.residual
    is_noisy = case.is_integral and ((residual[1:] * residual[:-1]).sum(0) < 0).any()
    window, unknowns = 4, case.regression.mask.sum(1).max()
    while is_noisy and window <= _LONGEST_WINDOW:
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
        found.append(best := findings[0])
        if _settles(best, states):
            return found
        if best.may_mimic:
            break
        case, states = best.after, states[~best.after.regression.fitting[states]]
    return []


def ranked_findings(case: Case, states: Ints, excluded: Sequence[str] = ()) -> list[Finding]:
    """The findings that chance does not explain, the best first."""
    findings = _findings(case, states)
    if case.quadrature.any():
        # The quadrature error was estimated from the wrong model. If that was too little, the
        # search goes on to explain the rest of it with terms that are not there.
        better = [
            each.after.own_quadrature()
            for each in findings
            if each.cause in _REFITTED and largest_fall(case, each, states) > _CLEAR_FALL
        ]
        if better and (np.median(better, axis=0) > case.quadrature)[states].any():
            case = replace(case, quadrature=np.maximum(case.quadrature, np.median(better, axis=0)))
            left = states[~case.regression.fitting[states]]
            findings = _findings(case, left) if left.size else findings
    wanted = (each for each in findings if each.cause not in excluded)
    return sorted(wanted, key=lambda finding: -_score(case, finding, states))


def _findings(case: Case, states: Ints) -> list[Finding]:
    outliers, findings = _tried(bad_rows, case, states), significant(case, states, REREADINGS)
    rest, misfitting = case, states
    if outliers and case.regression.freedom[states].min() >= 2 * FEWEST_SPARE:
        rest = outliers[0].after
        misfitting = states[~rest.regression.fitting[states]]
    findings += [
        replace(each, after=replace(each.after, left_out=case.left_out))
        for each in significant(rest, misfitting, EXTENSIONS)
    ]
    return findings + outliers


def largest_fall(case: Case, finding: Finding, states: Ints) -> float:
    return max(fall(case.regression, finding.after.regression, k) for k in states)


def significant(case: Case, states: Ints, causes: Sequence[Cause]) -> list[Finding]:
    """The findings of these causes that lower the residual by more than chance would."""
    findings = (each for cause in causes for each in _tried(cause, case, states))
    return [each for each in findings if _is_significant(case, each, states)] if states.size else []


def _tried(cause: Cause, case: Case, states: Ints) -> list[Finding]:
    """A cause's findings, up to the first whose fit breaks down numerically."""
    findings = []
    with suppress(*NUMERICAL_FAILURES):
        for finding in cause(case, states):
            if np.isfinite(finding.after.regression.residual).all():
                findings.append(finding)
    return findings


def _is_significant(case: Case, finding: Finding, states: Ints) -> bool:
    before, after = case.regression, finding.after.regression
    if after.freedom[states].min() < 1:
        return False
    if (before.fitting & ~after.fitting & (rms(after.residual) > 2 * rms(before.residual))).any():
        return False
    total = sum(evidence(before, after, k) for k in states)
    # With no input, a state decays into its sensor's noise, which any signal helps to predict.
    least = _LEAST_FALL if case.group.inputs else _CLEAR_FALL
    return largest_fall(case, finding, states) > least and total > finding.price + _LEAST_EVIDENCE


def _score(case: Case, finding: Finding, states: Ints) -> float:
    """The log-likelihood gained, less the price. A fall far below the error bound gains nothing."""
    before, after = case.regression, finding.after.regression
    floor = 0.1 * np.minimum(before.bound.mean(0), rms(before.residual))
    left = np.maximum(rms(after.residual), floor)[states] + 1e-300
    freedom = np.minimum(after.freedom[states], _COMPARED_FREEDOM)
    gain = freedom @ np.log(rms(before.residual)[states] / left + 1e-300)
    bonus = _BONUS * (int(_settles(finding, states)) + int(after.fitting[states].all()))
    return float(np.nan_to_num(gain - finding.price + bonus, nan=-np.inf))


def _settles(finding: Finding, states: Ints) -> bool:
    """Whether what the finding leaves is within the error bound, or looks like noise."""
    case, regression = finding.after, finding.after.regression
    return all(
        regression.freedom[k] >= FEWEST_SPARE
        and not finding.may_mimic
        and not structure(regression.residual[:, k], case.memory)
        for k in states[~regression.fitting[states]]
    )
