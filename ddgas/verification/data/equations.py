"""From samples to linear equations in the unknown coefficients, in either time domain."""

from ddgas.model.arrays import Floats
from ddgas.verification.data.continuous import derivative_equations, integral_equations
from ddgas.verification.data.discrete import step_equations
from ddgas.verification.data.evidence import Evidence
from ddgas.verification.data.gather import gather
from ddgas.verification.data.system import Equations

__all__ = ["Equations", "Evidence", "equations", "gather"]


def equations(evidence: Evidence, quadrature: Floats, window: int) -> Equations:
    """The members' equations. Only the integral form uses `quadrature` and `window`."""
    if evidence.group.discrete:
        return step_equations(evidence)
    if evidence.is_integral:
        return integral_equations(evidence, quadrature, window)
    return derivative_equations(evidence)
