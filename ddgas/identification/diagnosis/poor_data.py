"""Why data that may fit does not fix the plant."""

import numpy as np

from ddgas.identification.diagnosis.case import Case
from ddgas.identification.diagnosis.regression import Regression, rms, solve, unit_columns
from ddgas.identification.diagnosis.spec_lines import in_words
from ddgas.model.arrays import Floats
from ddgas.model.terms import evaluate_all

_COARSE = 1e-3  # errors above this share of a regressor may be what hides the plant
_NEARLY_SINGULAR = 1e-2
_EXPLAINED = 0.01  # of an input's size: less than this is no excitation to speak of
_MOST_TONES = 4
_MOST_SAMPLES = 4000
_DULL = "the data is too dull to fix the plant or show a misfit (the rank condition fails)"


def too_short(case: Case, equations: int) -> str:
    """The complaint about fewer equations than a misfit needs to show."""
    unknowns = int(case.evidence.mask.sum(1).max())
    return (
        f"the data is too short: {equations} equations for {unknowns} unknown coefficients per "
        "state can neither fix the plant nor show a misfit. "
        f"Record at least {unknowns + 1 - equations} more samples, or shorten `monomials`."
    )


def weakest_columns(regression: Regression) -> list[int]:
    """The regressors that are closest to a combination of the others in some equation."""
    least, columns = np.inf, []
    for allowed in np.unique(regression.mask, axis=0):
        if (used := np.flatnonzero(allowed)).size and len(regression):
            scaled = unit_columns(regression.regressors[:, used])
            _, singular, right = np.linalg.svd(scaled, full_matrices=len(scaled) < len(used))
            if singular[-1] < least:
                least, null = singular[-1], np.abs(right[-1])
                strong = [c for c in np.argsort(-null)[:4] if null[c] > 0.1 * null.max()]
                columns = used[sorted(strong)].tolist()
    return columns


def poor_excitation(case: Case) -> str:
    """What lacks excitation, in data that leaves some coefficient unbounded."""
    regression, names = case.regression, case.evidence.column_names(0)
    values, errors = regression.regressors, regression.regressor_error
    if not np.isfinite(errors).all() or np.abs(values).max() > 1e150:
        return "the monomials of its samples overflow. Rescale the states."
    if found := dull_input(case):
        return found
    blur = np.median(errors, 0) / (np.abs(values).max(0) + 1e-300)
    if blur.max() > _COARSE and np.linalg.matrix_rank(values) == len(blur):
        return (
            "the data is too coarse to fix the plant or show a misfit: rounding and state noise "
            f"blur {names[blur.argmax()]} by {100 * blur.max():.2g}% of its size. Log "
            "more digits or larger signals; if the values are exact, set `digits: 17` in `data`."
        )
    weak = [names[column] for column in weakest_columns(regression)]
    cause = f"{', '.join(weak)} move together" if len(weak) > 1 else f"{weak[0]} stays at zero"
    remedy = "Record for longer or with a larger input, or shorten `monomials`."
    if set(weak) & set(case.group.inputs):
        remedy = "Add an independent random signal to each input."
    return f"{_DULL}: {cause}, within the error bound. {remedy}"


def dull_input(case: Case) -> str | None:
    """The complaint about an input that is pure feedback, or has too few frequencies."""
    group, regression = case.group, case.regression
    used = regression.mask.any(0)
    if len(regression) <= 2 * used.sum() or not np.isfinite(regression.regressors).all():
        return None
    singular = np.linalg.svd(unit_columns(regression.regressors[:, used]), compute_uv=False)
    n, rows = len(group.states), regression.samples[:_MOST_SAMPLES]
    passive = [term for term in group.terms if all(signal < n for signal in term.signals)]
    feedback = np.column_stack(
        [evaluate_all(passive, case.signals[rows], case.point), np.ones(len(rows))]
    )
    for name, u in zip(group.inputs, case.signals[rows, n:].T, strict=True):
        if not np.ptp(u):
            continue
        tones = _count_tones(
            u, rows * 1.0 if case.recording.time is None else case.recording.time[rows]
        )
        wanted = -(-(len(group.states) + len(group.inputs)) // 2)
        if tones and tones < wanted + 1 and singular[-1] < _NEARLY_SINGULAR * singular[0]:
            return (
                f"{_DULL}: {name} holds only {tones} frequenc{'y' if tones == 1 else 'ies'}, and "
                "in steady state each one fixes two coefficients of an equation. Use more "
                f"frequencies, at least {max(tones + 1, -(-int(used.sum()) // 2))}, or a "
                "random signal."
            )
        gains = solve(feedback, u)
        if rms(u - feedback @ gains) < _EXPLAINED / 10 * u.std():
            effects = np.abs(gains[:-1]) * feedback[:, :-1].std(0)
            through = [
                t.name for t, e in zip(passive, effects, strict=True) if e > _EXPLAINED * u.std()
            ]
            return (
                f"{_DULL}: {', '.join([*through[:6], name])} move together, because {name} is "
                "pure feedback "
                f"from {in_words(through)}. Feedback hides B: the data shows only the closed loop. "
                "Add an independent random signal (a dither) to the input."
            )
    return None


def _count_tones(signal: Floats, time: Floats) -> int:
    """How many steady sinusoids make up the signal; 0 if a few do not."""
    if (np.diff(time) <= 0).any():  # several runs: the first one decides
        end = int(np.argmax(np.diff(time) <= 0)) + 1
        signal, time = signal[:end], time[:end]
    if len(time) < 8 * _MOST_TONES:
        return 0
    time = (time - time[0]) / np.ptp(time)  # so that frequencies count the cycles in the log

    def left(frequencies: list[float]) -> Floats:
        angles = 2 * np.pi * np.outer(time, frequencies)
        waves = np.column_stack([np.ones(len(time)), np.sin(angles), np.cos(angles)])
        return signal - waves @ np.linalg.lstsq(waves, signal)[0]

    found: list[float] = []
    while len(found) < _MOST_TONES:
        spectrum = np.abs(np.fft.rfft(left(found), 8 * len(time)))
        if spectrum.max() ** 2 < 0.03 * len(time) * (left(found) ** 2).sum():
            return 0  # no line stands out
        found.append(float(spectrum.argmax()) / 8 * (1 - 1 / len(time)))
        for width in 0.2 / 2.0 ** np.arange(10):
            for k in range(len(found)):
                trials = [[*found[:k], found[k] + d, *found[k + 1 :]] for d in (0, -width, width)]
                found = min(trials, key=lambda each: float(rms(left(each))))
        if rms(left(found)) < _EXPLAINED * signal.std():
            return len(found) if min(found) > 1 else 0
    return 0


def blindness(case: Case, state: int) -> str:
    """The complaint about a state that moves too little for a missing power of it to show."""
    name = case.group.states[state]
    return (
        f"the data is too dull to show a misfit: {name} moves so little that a missing term "
        f"{name}^{case.group.degree + 1} would be lost in the rounding of the derivatives. "
        "Record for longer or with a larger input, or give the states in smaller units."
    )
