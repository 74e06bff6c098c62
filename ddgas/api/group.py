"""Subsystems as a caller describes them: samples, and what is known of their dynamics."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import ValidationError

from ddgas.api.keywords import naming_keywords
from ddgas.api.recording import as_signals, record
from ddgas.errors import InputError
from ddgas.sources.logs.source import DataSource
from ddgas.sources.spec import parse_spec
from ddgas.sources.spec.document import plain_data

Time = Literal["continuous", "discrete"]
Ranges = Mapping[str, Sequence[float | None]] | Sequence[Any] | np.ndarray


class Group:
    """Samples of one subsystem, or of several with the same signals, dictionary and clock.

    Each member is x' = A F(x) + B u + sum of D_ij x_j, in deviations from the operating point,
    with its own unknown A and B. In discrete time the left side is the next state. The arrays are
    copied, and their rounding is inferred from their digits and their type, as for logs. Keywords
    mean what the spec's keys do.

    Args:
        x: The states: (samples, states), or (members, samples, states).
        u: The inputs, laid out like x; one input needs no last axis. None if there are none.
        dx: The derivatives of x, coupling included, if they were measured.
        x_next: In discrete time, the state after each sample. Without it, each row of x is the
            state after the row before.
        t: The sample times, (samples,). Needed in continuous time without dx.
        step: In place of t, the time between evenly spaced samples.
        time: "discrete" or "continuous". x_next and history imply the first, and dx the second.
        run: For several experiments laid end to end, the number of each sample's experiment.
        monomials: The dictionary F: its degree, or a list such as ["x1", "x1^2*x2"]. With functions
            or history it may be left out, for degree 1.
        functions: More terms, such as ["sin(x1)", "x1*u1"].
        name: By default "group" and the group's position in the network.
        states, inputs: The signals' names; by default x1, x2, ... and u1, u2, ...
        terms: For some states, all that their equation holds: {"x1": ["x2"]}.
        noise: Error bounds by kind: "derivative", "state", "energy" or "quadrature".
        operating_point: The equilibrium: {"states": [20, 0], "inputs": [5]}, or {"x1": 20}.
            "states" and "inputs" may have a row for each member.
        input_limits, domain: Ranges of the inputs and of the states: {"u1": (-6, 6)}. None is an
            open end.
        sample_time: In continuous time, the longest that the controller's output is held.
        disturbance: Bounds per state on a term that acts on the plant: {"max": 0.5, "rms": 0.1}.
        offset: "unknown" if each equation has an unknown constant.
        history: How many of the latest values of x, with the inputs between them, form the state.
        every: Keep every so many samples; in discrete time, with the mean input between them.
        span: Use only the samples between these two times.
        hold: How the inputs move between samples.
        kappa, pi: This group's constants in the local design; by default the network's.
        digits, decimals: What the values were rounded to, in place of inferring it.
        time_error: A bound on the error of each time, in place of inferring it.
        gaps: Without dx, whether a gap in t is refused, starts a new run, or is a plain step.

    Raises:
        InputError: For a wrong shape or keyword, a NaN, or time that runs backwards.

    >>> x, u = np.random.default_rng(0).normal(size=(2, 20, 1))
    >>> Group(x, u, dx=x**2 + u, monomials=2)
    <Group of 1: 20 samples of x1, u1>
    """

    @naming_keywords
    def __init__(
        self,
        x: ArrayLike,
        u: ArrayLike | None = None,
        *,
        dx: ArrayLike | None = None,
        x_next: ArrayLike | None = None,
        t: ArrayLike | None = None,
        step: float | None = None,
        time: Time | None = None,
        run: ArrayLike | None = None,
        monomials: int | Sequence[str] | None = None,
        functions: Sequence[str] | None = None,
        name: str | None = None,
        states: Sequence[str] | None = None,
        inputs: Sequence[str] | None = None,
        terms: Mapping[str, Sequence[str]] | None = None,
        noise: Mapping[str, Any] | None = None,
        operating_point: Mapping[str, Any] | None = None,
        input_limits: Ranges | None = None,
        domain: Ranges | None = None,
        sample_time: float | None = None,
        disturbance: Mapping[str, Any] | None = None,
        offset: Literal["unknown"] | None = None,
        history: int | None = None,
        every: int = 1,
        span: tuple[float, float] | None = None,
        hold: Literal["constant", "linear"] = "constant",
        kappa: float | None = None,
        pi: float | None = None,
        digits: int | None = None,
        decimals: int | None = None,
        time_error: float | None = None,
        gaps: Literal["refuse", "split", "keep"] = "refuse",
    ) -> None:
        rows = plain_data({"every": every, "span": span, "step": step})
        source = _source(digits=digits, decimals=decimals, time_error=time_error, gaps=gaps, **rows)
        self._time = _time_domain(time, dx=dx, x_next=x_next, history=history)
        left, left_name = (dx, "dx") if x_next is None else (x_next, "x_next")
        signals = as_signals(x, u, left, left_name)
        if t is None and step is None and self._time != "discrete":
            _check_without_times(dx, span)
        self._recording = record(signals, t, run, source)
        section = {
            "name": "group" if name is None else name,
            "count": self._recording.count,
            "states": _names(states, "states", "x", self._recording.states.values.shape[2]),
            "inputs": _names(inputs, "inputs", "u", self._recording.inputs.values.shape[2]),
            "monomials": (
                {"degree": monomials} if isinstance(monomials, int | np.integer) else monomials
            ),
            "functions": functions,
            "terms": terms,
            "noise": noise,
            "operating_point": operating_point,
            "input_limits": input_limits,
            "domain": domain,
            "sample_time": sample_time,
            "disturbance": disturbance,
            "offset": offset,
            **({} if history is None else {"history": history}),
            "data": {"file": source.file, **rows},
            "hold": hold,
            "kappa": kappa,
            "pi": pi,
        }
        self._section = _checked(section, self._time or "continuous")
        if name is None:
            del self._section["name"]

    def __repr__(self) -> str:
        signals = ", ".join(self._section["states"] + self._section["inputs"])
        return f"<Group of {self._recording.count}: {self._recording.length} samples of {signals}>"


def check_time(time: str | None) -> None:
    """Refuse a `time` that is no time domain."""
    if time is not None and not (isinstance(time, str) and time in ("continuous", "discrete")):
        shown = repr(time) if isinstance(time, str) else f"of type {type(time).__name__}"
        raise InputError(
            f'time is {shown}. Choose "continuous" or "discrete"; sample times are given as t.'
        )


def _time_domain(time: Time | None, *, dx: Any, x_next: Any, history: Any) -> Time | None:
    """The time domain that the arguments imply; None if they suit either."""
    check_time(time)
    continuous = {'time="continuous"': time == "continuous", "dx": dx is not None}
    discrete = {
        'time="discrete"': time == "discrete",
        "x_next": x_next is not None,
        "history": isinstance(history, int | float | np.integer) and history > 1,
    }
    one, other = (next(filter(signs.get, signs), None) for signs in (continuous, discrete))
    if one and other:
        raise InputError(
            f"{one} belongs to continuous time, and {other} to discrete time. Leave one out; in "
            "discrete time, the next states are given as x_next."
        )
    return "continuous" if one else "discrete" if other else None


def _check_without_times(dx: ArrayLike | None, span: object) -> None:
    if dx is None:
        raise InputError(
            "neither dx nor t is given. Give the derivatives, or the times as t or step; or, "
            'if each row is one step of a map, give the Group time="discrete".'
        )
    if span is not None:
        raise InputError("span has no times to choose from. Give t too, or slice the arrays.")


def _source(**options: Any) -> DataSource:
    try:
        # The unit of time is the caller's own, so no scale is guessed at.
        return DataSource(file="arrays", time_scale=1.0, **options)
    except ValidationError as failure:
        error = failure.errors()[0]
        if not error["loc"]:
            raise InputError(f"{error['ctx']['error']}.") from None
        raise InputError(f"{error['loc'][0]} is {error['input']!r}. {error['msg']}.") from None


def _names(given: Sequence[str] | None, keyword: str, letter: str, size: int) -> Sequence[str]:
    if given is None:
        return [f"{letter}{k + 1}" for k in range(size)]
    if isinstance(given, str) or not hasattr(given, "__len__") or len(given) != size:
        raise InputError(
            f"{keyword} is {given!r}, but {letter} has {size} column{'s' * (size != 1)}. "
            "Give a list with one name for each."
        )
    return list(given)


def _checked(section: dict[str, Any], time: Time) -> dict[str, Any]:
    """A copy of the section, checked now so that an error points at the caller's own line."""
    alone = {"version": 1, "name": "group", "subsystems": [section], "network": {"edges": []}}
    try:
        return dict(
            parse_spec(alone | {"time": time}, require_source=False).document["subsystems"][0]
        )
    except InputError as error:
        message = str(error).removeprefix("spec: subsystems[0].")
        if message.startswith("monomials: this key"):
            message = "monomials is missing. Give the dictionary's degree, as in monomials=2."
        raise InputError(message) from None
