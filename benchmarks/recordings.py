"""Specs for logs that others recorded. The data is in ../shared/data, and is not copied."""

from pathlib import Path
from typing import Any

import numpy as np

from tests.cases import SHARED_DATA

Document = dict[str, Any]

_MARGIN = 1.2  # the declared bounds, as a multiple of the least-squares residual
_KUNDUR = SHARED_DATA / "grids" / "kundur"


def _recording(name: str, data: Document, point: Document, residual: Document) -> Document:
    """One subsystem in discrete time. `residual` has the rms and the largest one, per output."""
    group = {
        "name": name,
        "states": list(point["states"]),
        "inputs": list(point["inputs"]),
        "monomials": {"degree": 1},
        "history": 2,
        "offset": "unknown",
        "operating_point": point,
        "disturbance": {
            key: [round(_MARGIN * value, 9) for value in values] for key, values in residual.items()
        },
        "data": data,
    }
    return {"version": 1, "name": name, "time": "discrete", "subsystems": [group]}


def two_heaters() -> Document:
    """A Temperature Control Lab board, recorded by APMonitor."""
    columns = {"t": "Time", "T1": "Temperature 1", "T2": "Temperature 2"}
    columns |= {"Q1": "Heater 1", "Q2": "Heater 2"}
    return _recording(
        "two_heaters",
        {"file": str(SHARED_DATA / "tclab" / "two_heaters.txt"), "columns": columns, "every": 5},
        {"states": {"T1": 45, "T2": 30}, "inputs": {"Q1": 60, "Q2": 27}},
        {"rms": [0.0996, 0.142], "max": [0.205, 0.423]},
    )


def emps() -> Document:
    """An electro-mechanical positioning system, recorded by Janot, Gautier and Brunot."""
    return _recording(
        "emps",
        {"file": str(SHARED_DATA / "hardware" / "emps.mat"), "every": 20},
        {"states": {"qm": 0.12}, "inputs": {"vir": 0}},
        {"rms": [3.9e-5], "max": [1.3e-4]},
    )


def buck() -> Document:
    """A buck converter, from Wilson Rocha's sysidentpy-data."""
    data = {"file": str(SHARED_DATA / "hardware" / "buck.csv"), "every": 12}
    return _recording(
        "buck",
        data | {"columns": {"t": "sampling_time", "u": "input"}},
        {"states": {"y": 13.2}, "inputs": {"u": 2.36}},
        {"rms": [0.177], "max": [0.82]},
    )


def tclab_model(folder: Path) -> Document:
    """200 steps of 20 s from the `tclab` package's simulated board, logged into `folder`."""
    import random

    from tclab import TCLabModel

    random.seed(0)  # the board draws its sensor noise from there
    rng, board, rows = np.random.default_rng(0), TCLabModel(synced=False), []
    for step in range(200):
        board.update(20.0 * step)
        heaters = rng.uniform(0, 100, 2).round()
        rows.append([20.0 * step, board.T1, board.T2, board.Q1(heaters[0]), board.Q2(heaters[1])])
    log, path = np.array(rows), folder / "tclab_model.csv"
    np.savetxt(path, log, "%.6g", ",", header="t,T1,T2,Q1,Q2", comments="")
    past = np.column_stack([log[1:-1, 1:], log[:-2, 1:], np.ones(len(log) - 2)])
    residual = log[2:, 1:3] - past @ np.linalg.lstsq(past, log[2:, 1:3])[0]
    return _recording(
        "tclab_model",
        {"file": str(path.resolve())},
        {"states": {"T1": 50, "T2": 40}, "inputs": {"Q1": 50, "Q2": 50}},
        {"rms": np.sqrt((residual**2).mean(0)).tolist(), "max": abs(residual).max(0).tolist()},
    )


def kundur(held: bool = False) -> Document:
    """Kundur's four machines as ANDES logged them; if `held`, with limits and a 1/120 s hold."""
    group = {
        "name": "machine",
        "count": 4,
        "states": ["delta", "omega"],
        "inputs": ["pm"],
        "monomials": {"degree": 1},
        "terms": {"delta": ["omega"]},
        "hold": "linear",
        "operating_point": {"file": str(_KUNDUR / "operating_point.csv")},
        "data": {"file": str(_KUNDUR / "machine{index}.csv")},
    }
    if held:
        group |= {"input_limits": {"pm": [0, 14]}, "sample_time": 1 / 120}
    network = {
        "topology": "full",
        "link_terms": {"omega": ["sin(delta - from.delta)", "cos(delta - from.delta)"]},
    }
    return {"version": 1, "name": "kundur", "subsystems": [group], "network": network}


def kundur_plant() -> Document:
    """The same network with the plant of plant.csv as its simulator, for the oracle."""
    plant = np.loadtxt(_KUNDUR / "plant.csv", delimiter=",", skiprows=1)
    M, B, G = plant[:, 0], plant[:, 1:5], plant[:, 5:9]
    power = np.loadtxt(_KUNDUR / "operating_point.csv", delimiter=",", skiprows=1)[:, 2]
    document = kundur()
    group = document["subsystems"][0]
    del group["data"]
    # A link's formula sees only its `weight` and the driven machine's parameters. So the weight
    # numbers the driver, from 1, and a product that is zero for the others picks its coefficient.
    picks = [f"(1 - abs(sign(weight - {j + 1})))" for j in range(4)]
    sine, cosine = (" + ".join(f"{c}{j}*{picks[j]}" for j in range(4)) for c in "BG")
    columns = {f"{c}{j}": v[:, j].tolist() for c, v in (("B", B), ("G", G)) for j in range(4)}
    group["simulator"] = {
        "parameters": {"M": M.tolist(), "p": power.tolist()} | columns,
        "dynamics": {"delta": "120*pi*(omega - 1)", "omega": "(pm - p)/M"},
        "samples": 100,
        "step": 1 / 240,
    }
    pull = f"-(({sine})*sin(delta - from.delta) + ({cosine})*cos(delta - from.delta))/M"
    document["network"] = {
        "edges": [
            {"from": j, "to": i, "weight": j + 1} for i in range(4) for j in range(4) if i != j
        ],
        "link_terms": document["network"]["link_terms"],
        "simulator": {"link_terms": {"omega": pull}},
    }
    return document
