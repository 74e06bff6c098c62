"""Discrete time: how well each choice of `history` and `every` fits, and which one to take."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ddgas.identification.diagnosis.case import Case, evidence_of
from ddgas.identification.diagnosis.noise_bounds import RMS_HEADROOM
from ddgas.identification.diagnosis.regression import rms, unit_columns
from ddgas.model.group import SubsystemGroup
from ddgas.model.network import Network
from ddgas.model.samples import Samples
from ddgas.verification.data.equations import gather

_MEMBERS = 3  # of each group, evenly spaced
_EQUATIONS_PER_UNKNOWN = 3
_WORTHWHILE = 1.5  # one more past sample must lower the residual by this factor
_KNOWN_GAIN = 0.6  # a design needs the input's effect to within about this share


@dataclass(frozen=True)
class OrderFit:
    """The least-squares fit of a group at one `history` and `every`, at its worst over members.

    `gain_error` is the relative half-width of the inputs' effect, over all the plants that fit an
    rms bound of RMS_HEADROOM times the residual. At 1 or more, even its sign is unknown. It is
    None if the data does not fix the plant.
    """

    history: int
    every: int
    residual_rms: tuple[float, ...]  # per measured state
    gain_error: float | None


@np.errstate(all="ignore")
def fit_orders(network: Network, samples: Samples) -> list[OrderFit | None]:
    """Each group's fit at the network's own `history` and `every`; None if its log is too short."""
    gathered, fits = gather(network, samples), []
    for group in network.groups:
        members = np.unique(np.linspace(0, group.count - 1, _MEMBERS).astype(int)) + group.first
        zero = np.zeros(len(group.states))
        cases = [Case(network, samples, [], evidence_of(gathered, int(i)), zero) for i in members]
        fits.append(_of_group(group, cases))
    return fits


def _of_group(group: SubsystemGroup, cases: list[Case]) -> OrderFit | None:
    for regression in (case.regression for case in cases):
        is_short = len(regression) < _EQUATIONS_PER_UNKNOWN * regression.mask.sum(1).max()
        if is_short or not np.isfinite(regression.residual).all():
            return None
    left = np.max([rms(case.regression.residual) for case in cases], axis=0)
    error = max(map(_gain_error, cases))
    outputs = tuple(left[: len(group.measured)].tolist())
    return OrderFit(group.history, group.every, outputs, error if np.isfinite(error) else None)


def _gain_error(case: Case) -> float:
    """The worst over the inputs, of the best over the equations, of |error| / |gain|.

    The gain v'theta sums the coefficients of an input and of its earlier values. Over the plants
    with |y - Z theta| <= c |r|, it moves by sqrt((c^2 - 1) |r|^2 v'(Z'Z)^-1 v).
    """
    group, regression = case.group, case.regression
    names = np.array(case.evidence.column_names(0))
    lagged = [[u, *(f"{u}_lag{lag}" for lag in range(1, group.history))] for u in group.inputs]
    sums = np.array([np.isin(names, each) for each in lagged]).reshape(-1, len(names))
    errors = np.full((len(group.measured), len(sums)), np.inf)
    for k, allowed in enumerate(regression.mask[: len(errors)]):
        Z = regression.regressors[:, allowed]
        _, singular, right = np.linalg.svd(unit_columns(Z), full_matrices=False)
        if singular.min(initial=1.0) < 1e-11:
            return np.inf
        reach = np.linalg.norm(
            sums[:, allowed] / np.linalg.norm(Z, axis=0) @ right.T / singular, axis=1
        )
        size = np.sqrt(RMS_HEADROOM**2 - 1) * np.linalg.norm(regression.residual[:, k])
        errors[k] = np.nan_to_num(
            size * reach / np.abs(sums @ regression.coefficients[k]), nan=np.inf, posinf=np.inf
        )
    return float(errors.min(0).max(initial=0.0))


def choose_order(tables: Sequence[Sequence[OrderFit]], every: int, history: int) -> tuple[int, int]:
    """The (history, every) to propose for groups with these tables, given the spec's own.

    The spec's `every` stays if it fixes the inputs' effect. Otherwise the choice is the shortest
    step that does, since a longer one slows the controller; or else the best there is.
    """
    cells = [{(fit.history, fit.every): fit for fit in table} for table in tables]
    shared = set.intersection(*map(set, cells))
    errors = {}
    for step in sorted({each for _, each in shared}):
        order = min((h for h, each in shared if each == step), key=lambda h: abs(h - history))
        while (order + 1, step) in shared and any(
            _is_much_better(each[order + 1, step], each[order, step]) for each in cells
        ):
            order += 1
        found = [c[order, step].gain_error for c in cells]
        errors[order, step] = max(np.inf if each is None else each for each in found)
    kept = [key for key, error in errors.items() if key[1] == every and error < _KNOWN_GAIN]
    good = [key for key, error in errors.items() if error < _KNOWN_GAIN]
    return next(iter(kept + good), min(errors, key=errors.__getitem__, default=(history, every)))


def _is_much_better(longer: OrderFit, shorter: OrderFit) -> bool:
    """Whether a longer history fits clearly better, and still shows what the inputs do."""
    errors = [np.inf if fit.gain_error is None else fit.gain_error for fit in (longer, shorter)]
    falls = np.greater(shorter.residual_rms, np.multiply(_WORTHWHILE, longer.residual_rms)).any()
    return bool(falls and (errors[0] < 1 or errors[1] >= _KNOWN_GAIN))
