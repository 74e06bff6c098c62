"""A few rows that the rest of the log contradicts."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ddgas.identification.diagnosis.case import Case, Finding
from ddgas.identification.diagnosis.regression import Regression, rms, unit_columns
from ddgas.identification.diagnosis.spec_lines import in_words
from ddgas.identification.diagnosis.whiteness import robust_deviation
from ddgas.model.arrays import Bools, Floats, Ints

_MOST_EQUATIONS = 24
_GAP = 2.0  # every bad equation is this many times worse than every good one
_LEAST_DEVIATIONS = 5.0
_MOST_DRIVERS = 8
_MOST_LEVERAGE = 1000.0  # beyond this, the values themselves are wild
_ALONE = 0.999  # a leverage at which an equation decides its own fit


def bad_rows(case: Case, states: Ints) -> Iterator[Finding]:
    """The finding that the equations fit once a few outliers are left out."""
    if case.window > 1:
        return
    starts, size = _outliers(case.regression, states)
    if not starts.size:
        return
    after = replace(case, left_out=(*case.left_out, *starts.tolist()))
    price = len(starts) * np.log(len(case.regression))
    if len(starts) > 1 and _at_input_steps(case, starts):
        yield Finding("event_rows", *event_rows(case, starts), after, price)
    else:
        yield Finding("bad_row", *_wording(*_culprit(case, starts, size)), after, price)


def event_rows(case: Case, starts: Ints) -> tuple[str, str]:
    """The cause and the remedy, for rows that hold the input from before a step."""
    return (
        f"Only the steps just before a change of the input misfit: {_places(case, starts)}. "
        "These rows seem to hold the input from before the change, as when rows with a repeated "
        "time stamp were dropped and the first of each pair was kept.",
        "Keep the last row of each pair instead, or give each of these rows the input of the "
        "row after it.",
    )


def input_steps(case: Case) -> Ints:
    """The samples after which some input changes."""
    changes = np.diff(case.recording.inputs.values[0], axis=0).any(1)
    return np.flatnonzero(changes & (np.diff(case.recording.run) == 0))


def _at_input_steps(case: Case, starts: Ints) -> bool:
    steps = input_steps(case)
    is_stepped = len(steps) < case.recording.length / 2 and case.recording.derivatives is None
    # One wrong input also changes twice, but only once before a misfit.
    return bool(
        is_stepped and np.isin(starts, steps).all() and not np.isin(starts - 1, steps).any()
    )


def _outliers(regression: Regression, states: Ints) -> tuple[Ints, float]:
    """The samples at which outlying equations start, and the largest residual among them.

    The worst equation is left out, again and again. The answer is the last such set that a gap
    separates from the rest, so that one outlier cannot hide another.
    """
    kept = np.ones(len(regression), dtype=bool)
    found, size = np.zeros(0, dtype=np.int64), 0.0
    most = min(_MOST_EQUATIONS, max(3, len(kept) // 10), int(regression.freedom[states].min()) - 3)
    rest = regression
    for _ in range(most):
        kept[np.flatnonzero(kept)[_influence(rest, states).argmax()]] = False
        rest = regression[kept]
        left = np.abs(regression.targets - regression.regressors @ rest.coefficients.T)[:, states]
        is_beyond_bound = (left[~kept] > rest.bound[:, states].min(0)).any(1).all()
        if is_beyond_bound and _stand_out(regression, kept, left, states):
            found = np.union1d(
                regression.samples[~kept], _absorbed(rest, states, regression.samples[~kept])
            )
            size = float(left[~kept].max())
            if rest.fitting[states].all():
                break
    return found, size


def _stand_out(whole: Regression, kept: Bools, left: Floats, states: Ints) -> bool:
    """Whether every equation left out is far worse than the `kept` ones, and than chance allows.

    A fit predicts less well than it fits: more so from few equations, and far from those.
    """
    Z = unit_columns(whole.regressors[:, whole.mask[states].any(0)])
    leverage = ((Z[~kept] @ np.linalg.pinv(Z[kept], 1e-14)) ** 2).sum(1, keepdims=True)
    freedom = np.maximum(1, whole.freedom[states] - (~kept).sum())
    scatter = np.maximum(robust_deviation(left[kept]), rms(left[kept])) * kept.sum() / freedom
    chance = _LEAST_DEVIATIONS * scatter * np.sqrt(1 + np.minimum(leverage, _MOST_LEVERAGE))
    return bool((left[~kept] > np.maximum(chance, _GAP * left[kept].max(0))).any(1).all())


def _absorbed(rest: Regression, states: Ints, outliers: Ints) -> Ints:
    """Equations beside outliers that fit only because one wild regressor is spent on them."""
    leverage = np.max([(rest.basis(state) ** 2).sum(1) for state in states], axis=0)
    is_beside = np.isin(rest.samples + 1, outliers) | np.isin(rest.samples - 1, outliers)
    return rest.samples[is_beside & (leverage > _ALONE)]


def _influence(regression: Regression, states: Ints) -> Floats:
    """For each equation, the share of the squared residual that goes if it is left out.

    That is r^2 / (1 - leverage): a wild value pulls the fit to itself, and leaves a small r.
    """
    shares = []
    for state in states:
        leverage = (regression.basis(state) ** 2).sum(1)
        left = regression.residual[:, state] / (rms(regression.residual)[state] + 1e-300)
        weight = 0.01 if regression.fitting[state] else 1.0
        shares.append(weight * left**2 / np.maximum(1 - leverage, 1e-15))
    return np.max(shares, axis=0)


def _culprit(case: Case, starts: Ints, size: float) -> tuple[Case, Ints]:
    """Whose log it is: a bad row also spoils the equations of the members that it drives."""
    links = case.network.all_links
    drivers = links.source if links.complete else links.source[links.target == case.member]
    for driver in np.setdiff1d(drivers, case.member)[:_MOST_DRIVERS].tolist():
        other = case.of_member(driver)
        states = np.flatnonzero(other.regression.mask.any(1))
        theirs, their_size = _outliers(other.regression, states) if states.size else (starts, 0.0)
        if their_size > size and np.isin(starts, theirs).all():
            return other, theirs
    return case, starts


def _wording(case: Case, starts: Ints) -> tuple[str, str]:
    recording, owner = case.recording, case.network.label(case.member)
    delete = (
        "delete"
        if recording.derivatives is not None
        else "put `gaps: split` under `data` and delete"
    )
    rows, jumps = _rows_and_jumps(case, starts)
    if rows == [recording.length - 1] and not jumps:
        return (
            f"Only the last row misfits: {case.where(rows[0])}. The file may have been cut off.",
            "Delete that row.",
        )
    faults = []
    if rows:
        subject = "One bad row explains" if len(rows) == 1 else f"{len(rows)} bad rows explain"
        faults.append(f"{subject} it, in the log of {owner}: {_places(case, np.array(rows))}.")
    if jumps:
        faults.append(
            f"The state jumps in the step that starts at {_places(case, np.array(jumps))}: "
            "an input or a time stamp there is wrong, or a new run begins."
        )
    them = "that row" if len(rows) + len(jumps) == 1 else "those rows"
    return " ".join(
        faults
    ), f"Correct {them}, or {delete} {'it' if them == 'that row' else 'them'}."


def _rows_and_jumps(case: Case, starts: Ints) -> tuple[list[int], list[int]]:
    """The samples with a wrong value, and those after which one step alone is wrong.

    Without logged derivatives, a wrong state spoils the step before it and the `memory` after it.
    """
    rows: list[int] = []
    jumps: list[int] = []
    every = case.regression.samples
    for spell in np.split(starts, np.flatnonzero(np.diff(starts) > max(1, case.memory)) + 1):
        first, last = int(spell[0]), int(spell[-1])
        if case.recording.derivatives is not None:
            rows += spell.tolist()
        elif first < last:
            rows += range(first + 1, max(first + 1, last + 1 - case.memory) + 1)
        elif first + 1 not in every:
            rows.append(first + 1)
        else:
            (jumps if first - 1 in every else rows).append(first)
    return rows, jumps


def _places(case: Case, samples: Ints) -> str:
    """Such as "log.csv, row 17, row 40 and row 52"."""
    places = [case.where(sample) for sample in samples.tolist()]
    file = places[0].rpartition(", ")[0] + ", "
    return in_words([places[0], *(place.removeprefix(file) for place in places[1:])], most=12)
