"""The form that every time domain's decrease condition takes."""

from dataclasses import dataclass

import numpy as np

from ddgas.model.arrays import Floats
from ddgas.model.ball import Ball


@dataclass(frozen=True, eq=False)
class Decrease:
    """With f the plant's right side, V' + kappa V = 2 z'f - v' Q v for some vector v.

    Here z = `costate` @ v, and `signals` @ v is the state and the applied input.
    Shapes: Q (members, size, size), costate (members, states, size) and signals (members,
    states + inputs, size), where `size` is the length of v.
    """

    Q: Ball
    costate: Ball
    signals: Floats


def closed_loop_signals(K: Floats, size: int) -> Floats:
    """[[I, 0], [K, 0]] with `size` columns, for gains K (members, inputs, states)."""
    members, m, n = K.shape
    signals = np.zeros((members, n + m, size))
    signals[:, :n, :n], signals[:, n:, :n] = np.eye(n), K
    return signals


def block_diagonal(*blocks: Ball) -> Ball:
    """Stacks of square matrices, joined along the diagonal."""
    ends = np.cumsum([block.mid.shape[-1] for block in blocks])
    whole = Ball(np.zeros((len(blocks[0].mid), ends[-1], ends[-1])))
    for block, start, end in zip(blocks, [0, *ends], ends, strict=False):
        whole[:, start:end, start:end] = block
    return whole
