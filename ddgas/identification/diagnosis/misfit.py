"""What to tell the user about a misfit. Noise is offered only for what looks like noise."""

from dataclasses import dataclass

import numpy as np

from ddgas.identification.diagnosis.case import Case
from ddgas.identification.diagnosis.causes import (
    explain,
    largest_fall,
    ranked_findings,
    significant,
    windows,
)
from ddgas.identification.diagnosis.hidden_state import missing_state_remedy
from ddgas.identification.diagnosis.missing_terms import missing_terms
from ddgas.identification.diagnosis.noise_bounds import (
    disturbance_remedy,
    least_bound,
    noise_remedy,
)
from ddgas.identification.diagnosis.regression import NUMERICAL_FAILURES, rms
from ddgas.identification.diagnosis.time_domain import NEXT_STATES, holds_next_states
from ddgas.identification.diagnosis.whiteness import FEWEST_SPARE, structure
from ddgas.model.arrays import Ints

_CLEAR_FALL = 3.0
_ARITHMETIC = 1e-13  # of the signal
_MOST_NOISE = 0.5  # of the signal
_TRY_DISCRETE = (
    " If some state is not logged, set `time: discrete`, and `ddgas check` will propose a model."
)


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


def diagnose(case: Case, state: int, window: int) -> Diagnosis:
    """Why the data misfits, given that the equation of `state` does over windows of this length."""
    try:
        return _diagnose(case, state, window)
    except NUMERICAL_FAILURES:
        return Diagnosis(
            ("unexplained",),
            "The search for a cause broke down numerically.",
            "Check the log for wild values, and check the dictionary and the couplings.",
        )


def _diagnose(case: Case, state: int, window: int) -> Diagnosis:
    states = np.union1d(np.flatnonzero(~case.regression.fitting), [state])
    if _is_arithmetic(case, states):
        return Diagnosis(
            ("rounding",),
            "That is only a few roundings of a double, as when the data was computed.",
            "Put `digits: 12` under `data`.",
        )
    if named := named_causes(case, states, window):
        return named
    if difference := difference_from_noise(case, states):
        return _unexplained(case, states, difference)
    if (lacking := FEWEST_SPARE - case.regression.freedom[states].min()) > 0:
        return Diagnosis(
            ("too_short",),
            "No cause was found, and the log is too short to tell noise from a wrong model.",
            f"Record at least {lacking} more samples, or check the dictionary and the couplings.",
        )
    if (share := _share_left(case)) > _MOST_NOISE:
        return Diagnosis(
            ("no_model",),
            f"The model explains little: {100 * share:.0f}% of the signal is left, which is too "
            "much to call noise.",
            "Check that each column holds the signal that the spec says, that the rows are in "
            "order, and that no input is missing. If the sensors are this noisy, log larger "
            "signals." + _TRY_DISCRETE * (not case.group.discrete),
        )
    return Diagnosis(("noise",), "The residual looks like noise.", noise_remedy(case, window))


def _is_arithmetic(case: Case, states: Ints) -> bool:
    left, signal = (
        np.abs(each).max(0) for each in (case.regression.residual, case.regression.targets)
    )
    return bool((left < _ARITHMETIC * signal)[states].all())


def _share_left(case: Case) -> float:
    """The share of the signal that the fit leaves, in the state and window where it is least."""
    fits = [each.regression for each in windows(case)]
    shares = [(rms(fit.residual) / rms(fit.targets))[fit.mask.any(1)] for fit in fits]
    return float(np.nan_to_num(shares, nan=1.0).min(initial=1.0))


def named_causes(case: Case, states: Ints, window: int) -> Diagnosis | None:
    """The causes whose removal leaves a fit, or noise; None if none do."""
    if holds_next_states(case):
        return Diagnosis(("next_states",), NEXT_STATES)
    if not (found := explain(case, states)):
        return None
    causes = tuple(each.cause for each in found)
    explanation = " ".join(f"{each.text} {each.remedy}" for each in found)
    rest = found[-1].after.at_window(1)
    if (
        rest.regression.fitting.all()
        or not least_bound(rest).any()
        or {"missing_state", "discrete_time"} & set(causes)
    ):
        return Diagnosis(causes, explanation)  # a change of model changes what bound is needed
    remedy = f"What is then left looks like noise. {noise_remedy(rest, window)}"
    return Diagnosis((*causes, "noise"), explanation, remedy)


def difference_from_noise(case: Case, states: Ints) -> str | None:
    """How the residual differs from noise, in a clause; None if it does not."""
    for each in windows(case):
        for k in states:
            if found := structure(each.regression.residual[:, k], each.memory):
                return found
    # Samples drawn at random have no order, so a smooth function of them shows no correlation.
    if significant(case, states, [missing_terms]):
        return "it is a function of the states and inputs"
    return None


def _unexplained(case: Case, states: Ints, difference: str) -> Diagnosis:
    """For a residual that is neither noise nor explained in full: the nearest explanation."""
    causes, text = ("unexplained",), f"The residual does not look like noise: {difference}."
    remedy = (
        "A term or a state is probably missing. If it is a term, write it under `functions`. "
        + missing_state_remedy(case)
    )
    nearest: tuple[str, ...] = ()
    for best in ranked_findings(case, states)[:1]:
        factor = largest_fall(case, best, states)
        if factor > _CLEAR_FALL:
            nearest, remedy = (best.cause,), best.remedy
            text += f" The nearest explanation leaves {100 / factor:.2g}% of it. {best.text}"
            if best.may_mimic:
                remedy = (
                    "These only resemble the true terms, which are not in ddgas's library. Write "
                    "the true ones under `functions`."
                )
    if case.group.disturbance or case.group.discrete:
        remedy += (
            " To cover it as a disturbance, which holds only where the plant behaves as in this "
            f"log, set {disturbance_remedy(case)}."
        )
        remedy += (
            " That is for the present `history` and `every`; `ddgas check` tries others."
            * case.group.discrete
        )
    else:
        remedy += (
            " A noise bound would only hide it. If an outside force acts on the plant, declare a "
            "`disturbance`."
        )
    return Diagnosis(nearest + causes, text, remedy)
