"""One step at a time: of a map, or of an integrator that is implicit while the field is stiff."""

from collections.abc import Iterator
from math import inf

import numpy as np
from scipy.integrate import DOP853, RK45, OdeSolver, Radau

from ddgas.model.arrays import Floats
from ddgas.simulation.closed_loop.field import Field

TOLERANCE = 1e-7
_REVIEW = 100  # steps between choices of the method
# Step times the fastest decay, above which each method gives way to Radau or, for Radau, stays.
# DOP853 is stable up to 6.4 and RK45 up to 3.3, and both are accurate only well below that.
_STIFF = {DOP853: 3.0, RK45: 2.0, Radau: 1.0}
_POINTS = 150  # a step longer than this fraction of the time so far is interpolated
_MOST_PER_STEP = 8


class Stepper:
    """Follows x(k+1) = f(x(k)), with t counting the steps. `Integrator` has the same methods."""

    def __init__(self, field: Field, start: Floats, until: float) -> None:
        self.t, self.x, self.steps, self.implicit_steps = 0.0, start, 0, 0
        self._field, self._until = field, until

    def advance(self, scale: Floats, noise: Floats) -> bool:
        """Take a step, or return False if the next state is not finite."""
        ahead = self._field.next_state(self.x)
        if not np.isfinite(ahead).all():
            return False
        self.t, self.x, self.steps = self.t + 1, ahead, self.steps + 1
        return True

    def inside(self) -> Iterator[tuple[float, Floats]]:
        """Points within the last step."""
        return iter(())


class Integrator(Stepper):
    """SciPy's integrators, with an absolute tolerance that follows the state down.

    No step crosses an instant at which a held input or the disturbance jumps.
    """

    def __init__(self, field: Field, start: Floats, until: float) -> None:
        super().__init__(field, start, until)
        # Between two samples there is too little time for a high order to pay.
        self._explicit = RK45 if field.is_sampled else DOP853
        self._scale = np.abs(start)
        self._solver: OdeSolver | None = None
        self._jump = field.sample(0.0, start) if field.is_sampled else inf
        self._longest: float | None = None  # of the steps since the last jump

    def advance(self, scale: Floats, noise: Floats) -> bool:
        """Take a step, resolving states down to `scale`, or to what `noise` in x' allows."""
        self._scale = scale
        solver = self._solver = self._prepared()
        # Without the second term the step would shrink for ever in pursuit of rounding errors.
        solver.atol = (TOLERANCE * scale + noise * (solver.step_size or self._longest or 0)).ravel()
        try:
            solver.step()
        except RuntimeError:  # SuperLU met a singular matrix
            return False
        if solver.status == "failed" or not np.isfinite(solver.y).all():
            return False
        self.t, self.x = float(solver.t), solver.y.reshape(self._field.shape)
        self.steps += 1
        self.implicit_steps += isinstance(solver, Radau)
        self._longest = max(solver.step_size, self._longest or 0.0)
        if self.t >= self._jump:
            self._jump = self._field.sample(self.t, self.x)
        return True

    def inside(self) -> Iterator[tuple[float, Floats]]:
        """Points within the last step, if it was long."""
        assert self._solver is not None
        parts = min(int(_POINTS * self._solver.step_size / self.t), _MOST_PER_STEP)
        if parts > 1:
            path = self._solver.dense_output()
            for t in np.linspace(self._solver.t_old, self.t, parts + 1)[1:-1]:
                yield float(t), path(t).reshape(self._field.shape)

    def _prepared(self) -> OdeSolver:
        solver = self._solver
        if solver is None:
            return self._begin(self._explicit, None)
        method = self._suitable(solver) if self.steps % _REVIEW == 0 else type(solver)
        if solver.status == "finished":
            longest, self._longest = self._longest, None
            return self._begin(method, 2 * (longest or 0.0))
        return solver if isinstance(solver, method) else self._begin(method, solver.step_size)

    def _suitable(self, solver: OdeSolver) -> type[OdeSolver]:
        # Real parts only: a fast rotation has to be followed by either method.
        decay = -np.linalg.eigvals(self._field.blocks(self.x, self._scale)).real.min()
        return Radau if solver.step_size * decay > _STIFF[type(solver)] else self._explicit

    def _begin(self, method: type[OdeSolver], first_step: float | None) -> OdeSolver:
        field, shape, end = self._field, self._field.shape, min(self._until, self._jump)
        options = {
            "rtol": TOLERANCE,
            "atol": TOLERANCE * self._scale.ravel(),
            "first_step": first_step and min(first_step, end - self.t),
        }
        if method is Radau:
            options["jac"] = lambda _, y: field.jacobian(y.reshape(shape), self._scale)
        return method(
            lambda _, y: field(y.reshape(shape)).ravel(), self.t, self.x.ravel(), end, **options
        )


def stepper_for(field: Field, start: Floats, until: float) -> Stepper:
    """The one that suits the field's time domain."""
    return (Stepper if field.discrete else Integrator)(field, start, until)
