"""A user's own Python function as a group's dynamics. This is the only place that runs one."""

import importlib
import importlib.util
import sys
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager, redirect_stdout
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ddgas.errors import InputError
from ddgas.model.arrays import Floats, Ints
from ddgas.model.group import SubsystemGroup
from ddgas.model.messages import suggest
from ddgas.simulation.experiments.draws import Parameters
from ddgas.sources.spec.simulation import BlackBox

Blame = Callable[[str], InputError]


def load_function(box: BlackBox, base: Path, allow_code: bool, blame: Blame) -> Callable[..., Any]:
    """Import the function, if the user has allowed that; `blame` places a message in the spec."""
    if not allow_code:
        raise blame(
            f"the spec asks to run Python code from {box.module!r}. "
            "If you trust that code, pass --allow-code."
        )
    path = base / box.module if box.module.endswith(".py") else None
    if path is not None and not path.is_file():
        raise blame(f"there is no file {path}. Give its path relative to the spec.")
    folder = str((base if path is None else path.parent).resolve())
    sys.path.insert(0, folder)
    try:
        with _guarded(f"importing {box.module}", blame):
            module = importlib.import_module(box.module) if path is None else _import_file(path)
    finally:
        sys.path.remove(folder)
    function = getattr(module, box.function, None)
    if not callable(function):
        known = [name for name, item in vars(module).items() if callable(item)]
        raise blame(f"{box.module} has no function {box.function}. {suggest(box.function, known)}")
    return function


@dataclass(frozen=True, eq=False)
class Caller:
    """A group's uncoupled dynamics, from f(x, u, **parameters)."""

    function: Callable[..., Any]
    box: BlackBox
    blame: Blame
    group: SubsystemGroup
    parameters: Parameters

    def __call__(self, x: Floats, u: Floats, out: Floats) -> None:
        """Add x' to `out`; each array has a row per member, and may have spare columns."""
        states = len(self.group.measured)
        # Copies, since the function may write to its arguments.
        x, u = x[:, : len(self.group.states)].copy(), u[:, : len(self.group.inputs)].copy()
        with _guarded(f"{self.box.function}(x, u, **parameters)", self.blame):
            if self.box.vectorized:
                parameters = {name: np.copy(value)[()] for name, value in self.parameters.items()}
                rows = [
                    np.broadcast_to(row, len(x)) for row in self.function(x.T, u.T, **parameters)
                ]
                out[:, :states] += self._checked(rows, (states, len(x))).T
                return
            for member in range(len(x)):
                out[member, :states] += self._one(member, x[member], u[member])

    @property
    def form(self) -> Hashable:
        """No two are ever run as one."""
        return self

    def take(self, rows: Ints) -> "Caller":
        """The dynamics of some members, which may repeat."""
        parameters = {
            name: value if isinstance(value, float) else value[rows]
            for name, value in self.parameters.items()
        }
        return replace(self, parameters=parameters)

    def _one(self, member: int, x: Floats, u: Floats) -> Floats | float:
        if not np.isfinite(x).all():
            return np.nan
        parameters = {
            name: value if isinstance(value, float) else float(value[member])
            for name, value in self.parameters.items()
        }
        try:
            return self._checked(self.function(x, u, **parameters), (len(self.group.measured),))
        except OverflowError:  # a trajectory that blows up, which the collector deals with
            return np.nan

    def _checked(self, result: Any, shape: tuple[int, ...]) -> Floats:
        values = np.asarray(result)
        if (
            values.dtype.kind not in "fiu"
            or values.squeeze().shape != np.empty(shape).squeeze().shape
        ):
            raise self.blame(
                f"{self.box.function} returned {type(result).__name__} of shape {values.shape} and "
                f"type {values.dtype}. Return one real number for each state: shape {shape}."
            )
        return values.reshape(shape)


def _import_file(path: Path) -> Any:
    name = f"_ddgas_plant_{path.stem}"
    found = importlib.util.spec_from_file_location(name, path)
    assert found is not None and found.loader is not None  # the name ends in .py
    module = sys.modules[name] = importlib.util.module_from_spec(found)
    found.loader.exec_module(module)
    return module


@contextmanager
def _guarded(action: str, blame: Blame) -> Iterator[None]:
    try:
        with redirect_stdout(sys.stderr):  # stdout may be carrying JSON
            yield
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        raise blame(f"{action} raised {type(error).__name__}: {error}. Mend the code.") from error
