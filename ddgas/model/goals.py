"""What the user asks of the design."""

from dataclasses import dataclass
from typing import Literal

Composition = Literal["weighted", "column_sum"]


@dataclass(frozen=True)
class Goals:
    """The spec's `synthesis` section; `kappa` and `pi` have one entry per group, None to tune."""

    kappa: tuple[float | None, ...]
    pi: tuple[float | None, ...]
    composition: Composition = "weighted"
    min_decay_rate: float | None = None
    max_gain: float | None = None  # on the 2-norm of each controller's linear gain matrix
