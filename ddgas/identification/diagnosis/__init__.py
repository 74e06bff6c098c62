"""Why a member's data does not fit the spec, or says too little, and what to do about it.

Each cause of a misfit is a function in a file of its own, listed in `causes.py`. It alters the
member's `Case` as its remedy would, and the cause that leaves the least residual is reported.
"""

from ddgas.identification.diagnosis.hidden_misfit import residual_warnings

__all__ = ["residual_warnings"]
