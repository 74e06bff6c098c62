"""One step at a time, with an explicit method, or an implicit one while the field is stiff."""

from collections.abc import Iterator

import numpy as np
from scipy.integrate import DOP853, Radau

from ddgas.model.arrays import Floats
from ddgas.simulation.closed_loop.field import Field

TOLERANCE = 1e-7
_REVIEW = 100  # steps between choices of the method
# Step times the fastest decay: DOP853 is stable up to 6.4, and accurate only well below that.
_STIFF, _SMOOTH = 3.0, 1.0
_POINTS = 150  # a step longer than this fraction of the time so far is interpolated
_MOST_PER_STEP = 8


class Stepper:
    """SciPy's DOP853 or Radau, with an absolute tolerance that follows the state down."""

    def __init__(self, field: Field, start: Floats, until: float) -> None:
        self.t, self.x, self.steps, self.implicit_steps = 0.0, start, 0, 0
        self._field, self._until = field, until
        self._scale = np.abs(start)
        self._solver: DOP853 | Radau | None = None

    def advance(self, scale: Floats, noise: Floats) -> bool:
        """Take a step, resolving states down to `scale`, or to what `noise` in x' allows."""
        self._scale = scale
        if self._solver is None:
            self._solver = self._begin(implicit=False, first_step=None)
        elif self.steps % _REVIEW == 0:
            self._solver = self._review(self._solver)
        solver = self._solver
        # Without the second term the step would shrink for ever in pursuit of rounding errors.
        solver.atol = (TOLERANCE * scale + noise * (solver.step_size or 0.0)).ravel()
        try:
            solver.step()
        except RuntimeError:  # SuperLU met a singular matrix
            return False
        if solver.status == "failed" or not np.isfinite(solver.y).all():
            return False
        self.t, self.x = float(solver.t), solver.y.reshape(self._field.shape)
        self.steps += 1
        self.implicit_steps += isinstance(solver, Radau)
        return True

    def inside(self) -> Iterator[tuple[float, Floats]]:
        """Points within the last step, if it was long."""
        assert self._solver is not None
        parts = min(int(_POINTS * self._solver.step_size / self.t), _MOST_PER_STEP)
        if parts > 1:
            path = self._solver.dense_output()
            for t in np.linspace(self._solver.t_old, self.t, parts + 1)[1:-1]:
                yield float(t), path(t).reshape(self._field.shape)

    def _review(self, solver: DOP853 | Radau) -> DOP853 | Radau:
        # Real parts only: a fast rotation has to be followed by either method.
        decay = -np.linalg.eigvals(self._field.blocks(self.x, self._scale)).real.min()
        implicit = isinstance(solver, Radau)
        wanted = solver.step_size * decay > (_SMOOTH if implicit else _STIFF)
        if wanted == implicit:
            return solver
        return self._begin(wanted, min(solver.step_size, self._until - self.t))

    def _begin(self, implicit: bool, first_step: float | None) -> DOP853 | Radau:
        field, shape = self._field, self._field.shape
        problem = lambda _, y: field(y.reshape(shape)).ravel(), self.t, self.x.ravel(), self._until
        options = {
            "rtol": TOLERANCE,
            "atol": TOLERANCE * self._scale.ravel(),
            "first_step": first_step,
        }
        if not implicit:
            return DOP853(*problem, **options)
        return Radau(
            *problem, jac=lambda _, y: field.jacobian(y.reshape(shape), self._scale), **options
        )
