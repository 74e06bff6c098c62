"""Certify a power grid knowing only who is linked to whom, and then put it through a fault.

Twelve machines obey the swing equation, with the angle delta and the speed omega:

    m omega' = p + u - d omega - sum over the machine's lines of b sin(delta - delta_other)

The west sends power to the east over two tie lines. The fault opens both for two seconds.

Run:  python examples/11_grid_fault.py     (it needs matplotlib, and writes grid_fault.png)
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import fsolve

import ddgas

# The true grid: two rings of six machines. ddgas designs from samples, and never sees m, d or b.
draw = np.random.default_rng(1)
WEST = np.arange(12) < 6
TIES = [(0, 6), (3, 9)]
LINES = [(first + k, first + (k + 1) % 6) for first in (0, 6) for k in range(6)] + TIES
START, END = np.transpose(LINES)
IS_TIE = WEST[START] != WEST[END]
INERTIA, DAMPING = draw.uniform(0.8, 1.5, 12), draw.uniform(0.15, 0.3, 12)
SUSCEPTANCE = np.where(IS_TIE, 2.0, draw.uniform(3, 6, len(LINES)))
POWER = np.where(WEST, 0.45, -0.45)
FAULT = (2.0, 4.0)


def outflow(delta, susceptance=SUSCEPTANCE):
    """The power that each machine sends into its lines."""
    flow = susceptance * np.sin(delta[START] - delta[END])
    return np.bincount(START, flow, 12) - np.bincount(END, flow, 12)


# The load flow: the angles at which every machine's power balances, with a mean of zero.
ANGLES = fsolve(lambda delta: outflow(delta) - POWER + delta.mean(), np.zeros(12), xtol=1e-12)

SPEC = {
    "version": 1,
    "name": "two areas",
    "subsystems": [
        {
            "name": "machine",
            "count": 12,
            "states": ["delta", "omega"],
            "inputs": ["u"],
            "monomials": {"degree": 1},
            "terms": {"delta": ["omega"]},
            "operating_point": {"delta": ANGLES.tolist()},
            "simulator": {
                "parameters": {"m": INERTIA.tolist(), "d": DAMPING.tolist()},
                "dynamics": {"delta": "omega", "omega": "(u - d*omega)/m"},
                "samples": 100,
                "step": 0.05,
                "input_amplitude": 2,
            },
        }
    ],
    "network": {
        "edges": [
            {"from": i, "to": j, "weight": b}
            for (i, j), b in zip(LINES, SUSCEPTANCE.tolist(), strict=True)
        ],
        "two_way": True,
        # Each line adds this term to omega', with a coefficient that is learned from the samples.
        "link_terms": {"omega": ["sin(delta - from.delta)"]},
        "simulator": {"link_terms": {"omega": "-weight*sin(delta - from.delta)/m"}},
    },
    "synthesis": {"min_decay_rate": 1.0},
}


def through_the_fault(controllers):
    """The times, and the angles, speeds and inputs (machines, times); None leaves the loop open."""

    def inputs(delta, omega):
        if controllers is None:
            return np.zeros_like(delta)
        states = np.stack([delta, omega], axis=-1)
        return np.array([law(x)[..., 0] for law, x in zip(controllers, states, strict=True)])

    def swing(t, state):
        delta, omega = state.reshape(2, 12)
        lines = np.where(IS_TIE & (FAULT[0] <= t < FAULT[1]), 0.0, SUSCEPTANCE)
        surplus = POWER + inputs(delta, omega) - DAMPING * omega - outflow(delta, lines)
        return np.r_[omega, surplus / INERTIA]

    times = np.linspace(0, 20, 801)
    run = solve_ivp(swing, (0, 20), np.r_[ANGLES, np.zeros(12)], t_eval=times, max_step=0.1)
    delta, omega = run.y.reshape(2, 12, -1)
    return times, delta, omega, inputs(delta, omega)


def plot(runs):
    """A column for each run, with the angles above and the speeds below."""
    figure, axes = plt.subplots(2, 2, figsize=(9, 4.8), sharex=True, layout="constrained")
    for column, (title, (times, delta, omega, _)) in zip(axes.T, runs.items(), strict=True):
        column[0].set_title(title)
        column[1].set(xlabel="time (s)", xlim=(0, 20), xticks=range(0, 21, 4))
        for panel, signal in zip(column, (delta, omega), strict=True):
            panel.axvspan(*FAULT, color="0.88", label="tie lines open")
            for area, name, colour in ((WEST, "west", "C1"), (~WEST, "east", "C0")):
                panel.plot(times, signal[area].T, color=colour, lw=1)[0].set_label(name)
    axes[0, 0].set_ylabel("angle (rad)")
    axes[1, 0].set_ylabel("speed deviation (rad/s)")
    axes[0, 0].legend(loc="upper left", frameon=False, bbox_to_anchor=(0.2, 1))
    figure.savefig("grid_fault.png", dpi=110)


certificate = ddgas.synth_spec(SPEC, require="global")
print(f"The verdict is {certificate.verdict}: once the lines are back, any state recovers.")
runs = {
    "Open loop: the areas lose synchronism": through_the_fault(None),
    "Certified controllers (note the scale)": through_the_fault(certificate.controllers),
}
for title, (_, delta, _, u) in runs.items():
    error = np.abs(delta[:, -1] - ANGLES).max()
    print(f"{title}. Last angle error {error:.2g} rad; largest input {np.abs(u).max():.2g}.")
plot(runs)
