"""Subsystems as a caller describes them: samples, and what is known of their dynamics."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import ValidationError

from ddgas.api.recording import record
from ddgas.errors import InputError
from ddgas.sources.logs.source import DataSource
from ddgas.sources.spec import parse_spec


class Group:
    """Samples of one subsystem, or of several with the same signals, dictionary and clock.

    Each member is x' = A F(x) + B u + sum of D_ij x_j, in deviations from the operating point,
    with its own unknown A and B. The arrays are copied, and their rounding is inferred from
    their digits and their type, as for logs. Keywords mean what the spec's keys do.

    Args:
        x: The states: (samples, states), or (members, samples, states).
        u: The inputs, laid out like x; one input needs no last axis. None if there are none.
        dx: The derivatives of x, coupling included, if they were measured.
        t: The sample times, (samples,). Needed without dx, for the integral form.
        run: For several experiments laid end to end, the number of each sample's experiment.
        monomials: The dictionary F: its degree, or a list such as ["x1", "x1^2*x2"].
        name: By default "group" and the group's position in the network.
        states, inputs: The signals' names; by default x1, x2, ... and u1, u2, ...
        terms: For some states, all that their equation holds: {"x1": ["x2"]}.
        noise: Error bounds by kind: "derivative", "state", "energy" or "quadrature".
        operating_point: The equilibrium: {"states": [20, 0], "inputs": [5]}, or {"x1": 20}.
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

    def __init__(
        self,
        x: ArrayLike,
        u: ArrayLike | None = None,
        *,
        dx: ArrayLike | None = None,
        t: ArrayLike | None = None,
        run: ArrayLike | None = None,
        monomials: int | Sequence[str],
        name: str | None = None,
        states: Sequence[str] | None = None,
        inputs: Sequence[str] | None = None,
        terms: Mapping[str, Sequence[str]] | None = None,
        noise: Mapping[str, Any] | None = None,
        operating_point: Mapping[str, Any] | None = None,
        hold: Literal["constant", "linear"] = "constant",
        kappa: float | None = None,
        pi: float | None = None,
        digits: int | None = None,
        decimals: int | None = None,
        time_error: float | None = None,
        gaps: Literal["refuse", "split", "keep"] = "refuse",
    ) -> None:
        source = _source(digits=digits, decimals=decimals, time_error=time_error, gaps=gaps)
        self._recording = record(x, u, dx, t, run, source)
        section = {
            "name": "group" if name is None else name,
            "count": self._recording.count,
            "states": _names(states, "states", "x", self._recording.states.values.shape[2]),
            "inputs": _names(inputs, "inputs", "u", self._recording.inputs.values.shape[2]),
            "monomials": (
                {"degree": monomials} if isinstance(monomials, int | np.integer) else monomials
            ),
            "terms": terms,
            "noise": noise,
            "operating_point": operating_point,
            "hold": hold,
            "kappa": kappa,
            "pi": pi,
        }
        self._section = _checked(section)
        if name is None:
            del self._section["name"]

    def __repr__(self) -> str:
        signals = ", ".join(self._section["states"] + self._section["inputs"])
        return f"<Group of {self._recording.count}: {self._recording.length} samples of {signals}>"


def _source(**options: Any) -> DataSource:
    try:
        # The unit of time is the caller's own, so no scale is guessed at.
        return DataSource(file="arrays", time_scale=1.0, **options)
    except ValidationError as failure:
        error = failure.errors()[0]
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


def _checked(section: dict[str, Any]) -> dict[str, Any]:
    """A copy of the section, checked now so that an error points at the caller's own line."""
    alone = {"version": 1, "name": "group", "subsystems": [section], "network": {"edges": []}}
    try:
        return dict(parse_spec(alone, require_source=False).document["subsystems"][0])
    except InputError as error:
        raise InputError(str(error).removeprefix("spec: subsystems[0].")) from None
