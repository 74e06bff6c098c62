"""Logs of known plants, made here by RK4, for tests to spoil."""

from dataclasses import dataclass, replace

import numpy as np


@dataclass(frozen=True)
class Log:
    """Arrays (samples, members, channels); `dx` holds next states if the plant is a map."""

    t: np.ndarray
    x: np.ndarray
    u: np.ndarray
    dx: np.ndarray

    def noisy(self, name, size, seed=5):
        values = getattr(self, name)
        error = np.random.default_rng(seed).uniform(-size, size, values.shape)
        return replace(self, **{name: values + error})

    def spoilt(self, name, place, value):
        values = getattr(self, name).copy()
        values[place] = value
        return replace(self, **{name: values})

    def spec(self, folder, derivatives=False, monomials=1, network=None, **keys):
        """A spec of one group, whose logs are written into the folder."""
        states = [f"x{k + 1}" for k in range(self.x.shape[2])]
        header = ["t", *states, "u", *["d" + name for name in states] * derivatives]
        for member in range(self.x.shape[1]):
            signals = [each[:, member] for each in (self.x, self.u, *[self.dx] * derivatives)]
            table, path = np.column_stack([self.t, *signals]), folder / f"log{member}.csv"
            np.savetxt(path, table, "%.17g", ",", header=",".join(header), comments="")
        group = {"name": "unit", "count": self.x.shape[1], "states": states, "inputs": ["u"]}
        group["monomials"] = {"degree": monomials} if isinstance(monomials, int) else monomials
        group["data"] = {"file": str(folder / "log{index}.csv")}
        document = {"version": 1, "name": "case", "subsystems": [group | keys]}
        return document | ({"network": network} if network else {})


def run(plant, states=2, members=1, *, links=None, step=0.02, amplitude=2.0, dwell=1, jitter=0.0):
    """200 samples of x' = plant(*x, u) + links(x); a `step` of None makes it a map."""
    draw, length = np.random.default_rng(0), 200
    u = amplitude * np.repeat(draw.uniform(-1, 1, (length, members, 1)), dwell, 0)[:length]
    t = np.arange(length) * (step or 1.0)
    true_steps = np.diff(t + draw.uniform(-jitter, jitter, length), append=0)
    x, dx = np.zeros((2, length, members, states))
    now = draw.uniform(-1, 1, (members, states))

    def f(state, k):
        return np.array(plant(*state.T, u[k, :, 0])).T + (links(state) if links else 0)

    for k, h in enumerate(true_steps):
        x[k], dx[k] = now, f(now, k)
        if step is None:
            now = dx[k]
        elif k + 1 < length:
            b = f(now + h / 2 * dx[k], k)
            c = f(now + h / 2 * b, k)
            now = now + h / 6 * (dx[k] + 2 * b + 2 * c + f(now + h * c, k))
    return Log(t, x, u, dx)


def spring(x1, x2, u):
    return x2, -2 * x1 - 0.5 * x2 + u


def van_der_pol(x1, x2, u):
    return x2, -x1 + (1 - x1**2) * x2 + u


def cart_pole(position, angle, speed, rate, u):
    s, c = np.sin(angle), np.cos(angle)
    mass = 1 + 0.1 * s**2
    push = u + 0.1 * s * (rate**2 - 9.8 * c)
    return speed, rate, push / mass, (-u * c - 0.1 * rate**2 * c * s + 10.78 * s) / mass


COUPLING = np.array([[0, 0], [0.3, 0]])
RING_EDGES = [{"from": j, "to": (j + 1) % 4} for j in range(4)]


def ring_links(x):
    return np.roll(x, 1, 0) @ COUPLING.T


def ring(coupling):
    return {"topology": "ring", "coupling": np.array(coupling).tolist()}
