"""Controllers and stability proofs for networks of unknown systems, from their logs.

`synth` designs from arrays and `synth_spec` from a spec; `load` reads a saved result. Each
returns a `Certificate`, which holds a `Controller` for every subsystem. `check` examines the
samples without designing, and `simulate` runs a certificate's closed loop. The names in `__all__`
are the public interface; the submodules are not part of it.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "0.1.0"

__all__ = [
    "Certificate",
    "Controller",
    "DataCheck",
    "DdgasError",
    "EnvironmentProblem",
    "FalseCertificate",
    "Group",
    "InputError",
    "Misfit",
    "NotProved",
    "PoorData",
    "Simulation",
    "Trajectory",
    "check",
    "load",
    "simulate",
    "synth",
    "synth_spec",
    "verify",
]

if TYPE_CHECKING:
    from ddgas.api.certificate import Certificate, load, verify
    from ddgas.api.check import DataCheck, check
    from ddgas.api.controller import Controller
    from ddgas.api.design import synth, synth_spec
    from ddgas.api.group import Group
    from ddgas.api.simulate import Simulation, Trajectory, simulate
    from ddgas.errors import (
        DdgasError,
        EnvironmentProblem,
        FalseCertificate,
        InputError,
        Misfit,
        NotProved,
        PoorData,
    )
else:
    # Loaded on first use, so that `ddgas --help` waits for no NumPy. Type checkers do not see
    # this branch, and so still catch a misspelt name.
    _HOMES = {
        "Certificate": "api.certificate",
        "Controller": "api.controller",
        "DataCheck": "api.check",
        "Group": "api.group",
        "Simulation": "api.simulate",
        "Trajectory": "api.simulate",
        "check": "api.check",
        "load": "api.certificate",
        "simulate": "api.simulate",
        "synth": "api.design",
        "synth_spec": "api.design",
        "verify": "api.certificate",
    }

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_HOMES.get(name, 'errors')}"), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
