"""Log a two-heater board, certify it with its heater limits, and run the exported controller.

The board is the Temperature Control Lab as the `tclab` package simulates it. docs/tclab.md
explains each step.

Run:  python examples/12_tclab.py     (it needs tclab and matplotlib, and writes tclab.png)
"""

import random
import runpy

import matplotlib.pyplot as plt
import numpy as np
import tclab

import ddgas

STEP = 20  # seconds
TARGET = [50.0, 42.0]  # degrees Celsius

SPEC = {
    "version": 1,
    "name": "tclab",
    "time": "discrete",
    "subsystems": [
        {
            "name": "board",
            "states": ["T1", "T2"],
            "inputs": ["Q1", "Q2"],
            "monomials": {"degree": 1},
            "history": 2,  # the heaters' own temperatures are not measured
            "offset": "unknown",  # nor do we know the power that holds the target
            # As `ddgas check` proposes for this log; it is mostly the sensors' coarse steps.
            "disturbance": {"max": [0.75, 0.6], "rms": [0.195, 0.166]},
            "operating_point": {"states": TARGET},
            "input_limits": [0, 100],
            "data": {"file": "tclab.csv"},
        }
    ],
}


def run(board, steps, heaters):
    """Rows (t, T1, T2, Q1, Q2): read the sensors, set `heaters(T)`, and wait for one step."""
    rows = []
    for _ in range(steps):
        now, temperatures = board.tlast, [board.T1, board.T2]
        q1, q2 = heaters(temperatures)
        rows.append([now, *temperatures, board.Q1(q1), board.Q2(q2)])
        board.update(now + STEP)  # a real board would sleep here
    return np.array(rows)


def new_board():
    """A board at room temperature, whose clock moves only when we update it."""
    board = tclab.TCLabModel(synced=False)
    board.tlast = 0.0
    return board


# 1. Log the board, with each heater switched on or off at random.
random.seed(0)
log = run(new_board(), 200, lambda _: random.choices([0, 100], k=2))
np.savetxt("tclab.csv", log, "%.4f", delimiter=",", header="t,T1,T2,Q1,Q2", comments="")

# 2. Certify it, and export the controller.
certificate = ddgas.synth_spec(SPEC)
certificate.export("tclab_control.py")
design = certificate.controllers[0]
band = design.settles_within[:2]
print(f"Verdict: {certificate.verdict}. T1 and T2 settle within {band.round(1)} of {TARGET}.")

# 3. Run the exported code on a cold board.
exported = runpy.run_path("tclab_control.py")
past = exported["start"](0, [21.0, 21.0], [0.0, 0.0])
states = []


def feedback(temperatures):
    global past
    states.append([*temperatures, *past])
    heaters, past = exported["step"](0, temperatures, past)
    return heaters


loop = run(new_board(), 90, feedback)
minutes = loop[:, 0] / 60
# The claim starts once the state is in the certified set, which a cold board need not be.
certified = design.lyapunov(states) <= design.level
entry = minutes[certified][0]
error = np.abs(loop[45:, 1:3] - TARGET).max(0)
print(f"Certified from minute {entry:.1f}. In the second half, the errors are {error.round(1)}.")

# 4. Plot the temperatures with the certified band.
figure, (upper, lower) = plt.subplots(2, figsize=(8, 5), sharex=True, layout="constrained")
for k, colour in enumerate(["C3", "C0"]):
    edges = TARGET[k] - band[k], TARGET[k] + band[k]
    upper.axhspan(*edges, color=colour, alpha=0.15, lw=0, label=f"certified band of T{k + 1}")
    upper.plot(minutes, loop[:, 1 + k], color=colour, label=f"T{k + 1}")
    lower.step(minutes, loop[:, 3 + k], color=colour, where="post", label=f"Q{k + 1}")
upper.axvline(entry, color="0.4", ls=":", label="enters the certified set")
upper.set(ylabel="temperature (°C)")
lower.set(xlabel="time (min)", ylabel="heater power (%)", ylim=(-5, 105), xlim=(0, minutes[-1]))
upper.legend(loc="lower right", ncols=3, fontsize="small")
lower.legend(loc="lower right", ncols=2, fontsize="small")
figure.savefig("tclab.png", dpi=110)
