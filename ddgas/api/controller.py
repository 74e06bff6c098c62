"""One subsystem's controller and Lyapunov function."""

import re
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ddgas.api.arguments import real_array
from ddgas.certificate.content import NetworkProof
from ddgas.errors import InputError, missing_extra
from ddgas.model.arrays import Floats
from ddgas.model.terms import evaluate_all
from ddgas.output.export.tables import Layout, tabulate
from ddgas.output.report.deployment import certified_levels, region

if TYPE_CHECKING:
    from control import NonlinearIOSystem


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Controller:
    """The feedback u = u0 + gains @ terms(x - x0), taken from `Certificate.controllers`.

    Call it with the measured state; with a `history`, use `start` and `step`. Its arrays are
    read-only: the proof is about their numbers.

    Attributes:
        name, states, inputs: The names of the subsystem and of its signals.
        terms: Monomials in x - x0, such as "x1^2*x2", and functions such as "sin(x1)", each of
            which counts as its value at x less its value at x0.
        gains: One row per input and one column per term.
        x0, u0: The operating point.
        P, weight: The subsystem adds weight * (x - x0)' P (x - x0) to the network's V.
        level: A start is certified if every subsystem has `lyapunov(x) <= level`. It may be inf.
        region: The half-widths (states,) of the box around that set, whose corners are not
            certified; None if every start is.
        settles_within: With the verdict "practical", the half-widths (states,) of the band
            around x0 that the state settles in; otherwise None.
        input_limits: The lowest and highest value (inputs, 2) of each input, or None.
        sample_time: The longest hold that the proof covers, or None if it covers none.
        discrete: Whether time is discrete.

    >>> import ddgas
    >>> x, u = np.random.default_rng(0).normal(size=(2, 20, 1))
    >>> controller = ddgas.synth(ddgas.Group(x, u, dx=x**2 + u, monomials=2)).controllers[0]
    >>> controller([0.0])
    array([0.])
    >>> bool(3.0**2 + controller([3.0])[0] < 0)  # x' < 0 at x = 3
    True
    """

    name: str
    states: tuple[str, ...]
    inputs: tuple[str, ...]
    terms: tuple[str, ...]
    gains: Floats
    x0: Floats
    u0: Floats
    P: Floats
    weight: float
    level: float
    region: Floats | None
    settles_within: Floats | None
    input_limits: Floats | None
    sample_time: float | None
    discrete: bool
    _layout: Layout

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if isinstance(value, np.ndarray):
                own = value.copy()
                own.setflags(write=False)
                object.__setattr__(self, name, own)

    def __repr__(self) -> str:
        return f"<Controller {self.name}: ({', '.join(self.states)}) -> ({', '.join(self.inputs)})>"

    @property
    def outputs(self) -> tuple[str, ...]:
        """The states that are measured: all of them, unless there is a `history`."""
        return self.states[: self._layout.outputs]

    def __call__(self, x: ArrayLike) -> Floats:
        """The inputs (..., inputs) at states (..., states). They are not clipped to the limits."""
        terms = evaluate_all(self._layout.terms, self._deviation(x), self.x0)
        return self.u0 + terms @ self.gains.T

    def lyapunov(self, x: ArrayLike) -> Floats:
        """The subsystem's own V_i = (x - x0)' P (x - x0), unweighted, at states (..., states)."""
        deviation = self._deviation(x)
        return np.sum(deviation @ self.P * deviation, axis=-1)

    def start(self, y: ArrayLike, u: ArrayLike) -> Floats:
        """The first past values for `step`: those of a plant at rest at outputs y and inputs u."""
        signals = _joined(
            self._checked(y, "y", "outputs", self.outputs),
            self._checked(u, "u", "inputs", self.inputs),
        )
        self._require_finite(signals, self.outputs + self.inputs)
        return signals[..., list(self._layout.at_rest)]

    def step(self, y: ArrayLike, past: ArrayLike) -> tuple[Floats, Floats]:
        """The inputs at the measured outputs y, and the past values to pass at the next step.

        The inputs are kept within their limits, which changes nothing from a certified start.

        Raises:
            InputError: For a NaN or an infinity in y, in `past` or in the law's value.
        """
        x = _joined(
            self._checked(y, "y", "outputs", self.outputs),
            self._checked(past, "past", "past values", self.states[len(self.outputs) :]),
        )
        self._require_finite(x, self.states)
        with np.errstate(all="ignore"):
            u = self(x)
        self._require_finite(u, self.inputs)
        u = u if self.input_limits is None else u.clip(*self.input_limits.T)
        return u, _joined(x, u)[..., list(self._layout.delayed)]

    def to_control(self, **keywords: Any) -> "NonlinearIOSystem":
        """The controller as a python-control system; this needs the `control` extra.

        Its inputs are named after the plant's outputs and its outputs after the plant's inputs,
        so `control.interconnect` closes the loop by name. It is static, unless there is a
        `history`: its state is then the past values, which `start` gives. Keywords go to
        `control.nlsys`: pass `name`, `inputs` or `outputs` to tell members apart, or `dt`.
        """
        try:
            import control
        except ImportError as error:
            raise missing_extra("A python-control system", "control") from error
        if not self.inputs:
            raise InputError(f"{self.name} has no input, and so no controller to connect.")
        options = {
            # python-control gives dots, brackets and signs in a name a meaning.
            "name": re.sub(r"\W+", "_", f"{self.name}_controller").replace("__", "_"),
            "inputs": list(self.outputs),
            "outputs": list(self.inputs),
            "dt": True if self.discrete else 0,
        } | keywords
        if not self._layout.delayed:
            return control.nlsys(None, lambda t, _, x, params: self(x), **options)
        return control.nlsys(
            lambda t, past, y, params: self.step(y, past)[1],
            lambda t, past, y, params: self.step(y, past)[0],
            **({"states": list(self.states[len(self.outputs) :])} | options),
        )

    def _require_finite(self, values: Floats, names: tuple[str, ...]) -> None:
        """Clipping lets a NaN through, and the past values would then keep it for ever."""
        if not np.isfinite(values).all():
            place = tuple(np.argwhere(~np.isfinite(values))[0])
            raise InputError(
                f"{names[place[-1]]} of {self.name} is {values[place]}, but must be finite. "
                "Apply a safe input, and call `start` again once the measurement is valid."
            )

    def _deviation(self, x: ArrayLike) -> Floats:
        return self._checked(x, "x", "states", self.states) - self.x0

    def _checked(
        self, values: ArrayLike, argument: str, what: str, names: tuple[str, ...]
    ) -> Floats:
        # NaN is let through, so that an integrator can reject its own trial step.
        array = np.atleast_1d(real_array(values, argument))
        if array.shape[-1] != len(names):
            raise InputError(
                f"{argument} has shape {array.shape}, but its last axis must hold the {what} of "
                f"{self.name}: {', '.join(names) or 'none'}."
            )
        return array


def _joined(first: Floats, second: Floats) -> Floats:
    if first.shape[:-1] != second.shape[:-1]:
        raise InputError(
            f"the shapes {first.shape} and {second.shape} must differ only in the last axis."
        )
    return np.concatenate([first, second], axis=-1)


def controllers_of(proof: NetworkProof) -> tuple[Controller, ...]:
    """The controller of each subsystem, in the network's order."""
    layouts, members = tabulate(proof)
    names = [tuple(term.name for term in layout.terms) for layout in layouts]
    levels, regions = certified_levels(proof), region(proof)
    controllers = []
    for number, member in enumerate(members):
        batch, row = proof.locate(number)
        group, own = batch.group, np.s_[number, : len(batch.group.states)]
        controllers.append(
            Controller(
                name=member.name,
                states=group.states,
                inputs=group.inputs,
                terms=names[member.layout],
                gains=member.gains,
                x0=member.x0,
                u0=member.u0,
                P=batch.P[row],
                weight=float(proof.small_gain.weight[number]),
                level=float(levels[number]),
                region=None if regions is None else regions[own],
                settles_within=None if proof.settling is None else proof.settling.within[own],
                input_limits=np.array(group.input_limits) if group.input_limits else None,
                sample_time=group.sample_time,
                discrete=group.discrete,
                _layout=layouts[member.layout],
            )
        )
    return tuple(controllers)
