"""One subsystem's controller and Lyapunov function."""

import re
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ddgas.api.arguments import real_array
from ddgas.certificate.content import NetworkProof
from ddgas.errors import InputError, missing_extra
from ddgas.model.arrays import Floats
from ddgas.model.monomials import Monomial, evaluate
from ddgas.output.export.tables import tabulate

if TYPE_CHECKING:
    from control import NonlinearIOSystem


@dataclass(frozen=True, eq=False, repr=False)
class Controller:
    """The feedback u = u0 + gains @ terms(x - x0), taken from `Certificate.controllers`.

    Call it with the measured state. Its arrays are read-only: the proof is about their numbers.

    Attributes:
        name, states, inputs: The names of the subsystem and of its signals.
        terms: The monomials, such as "x1^2*x2".
        gains: One row per input and one column per term.
        x0, u0: The operating point.
        P, weight: The subsystem adds weight * (x - x0)' P (x - x0) to the network's V.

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
    _powers: tuple[Monomial, ...] = field(kw_only=True)

    def __post_init__(self) -> None:
        for array in (self.gains, self.x0, self.u0, self.P):
            array.setflags(write=False)

    def __repr__(self) -> str:
        return f"<Controller {self.name}: ({', '.join(self.states)}) -> ({', '.join(self.inputs)})>"

    def __call__(self, x: ArrayLike) -> Floats:
        """The inputs (..., inputs) at states (..., states)."""
        return self.u0 + evaluate(self._powers, self._deviation(x)) @ self.gains.T

    def lyapunov(self, x: ArrayLike) -> Floats:
        """The subsystem's own V_i = (x - x0)' P (x - x0), unweighted, at states (..., states)."""
        deviation = self._deviation(x)
        return np.sum(deviation @ self.P * deviation, axis=-1)

    def to_control(self, **keywords: Any) -> "NonlinearIOSystem":
        """The controller as a static python-control system; this needs the `control` extra.

        Its inputs are named after the plant's states and its outputs after the plant's inputs,
        so `control.interconnect` closes the loop by name. Keywords go to `control.nlsys`: pass
        `name`, `inputs` or `outputs` to tell the members of a network apart.
        """
        try:
            import control
        except ImportError as error:
            raise missing_extra("A python-control system", "control") from error
        if not self.inputs:
            raise InputError(f"{self.name} has no input, and so no controller to connect.")
        defaults = {
            # python-control gives dots, brackets and signs in a name a meaning.
            "name": re.sub(r"\W+", "_", f"{self.name}_controller").replace("__", "_"),
            "inputs": list(self.states),
            "outputs": list(self.inputs),
            "dt": 0,
        }
        return control.nlsys(None, lambda t, _, x, params: self(x), **(defaults | keywords))

    def _deviation(self, x: ArrayLike) -> Floats:
        # NaN is let through, so that an integrator can reject its own trial step.
        array = np.atleast_1d(real_array(x, "x"))
        if array.shape[-1] != len(self.states):
            raise InputError(
                f"x has shape {array.shape}, but its last axis must hold the states of "
                f"{self.name}: {', '.join(self.states)}."
            )
        return array - self.x0


def controllers_of(proof: NetworkProof) -> tuple[Controller, ...]:
    """The controller of each subsystem, in the network's order."""
    layouts, members = tabulate(proof)
    controllers = []
    for number, (name, index, gains) in enumerate(members):
        (group, powers), (batch, row) = layouts[index], proof.locate(number)
        x0, u0 = np.split(group.points(np.array(number)).copy(), [len(group.states)])
        names = (name, group.states, group.inputs, layouts[index].spelled)
        weight = float(proof.small_gain.weight[number])
        controllers.append(
            Controller(*names, gains.copy(), x0, u0, batch.P[row].copy(), weight, _powers=powers)
        )
    return tuple(controllers)
