"""Plants with known answers, as spec documents."""

from pathlib import Path

ROOT = Path(__file__).parent.parent
SHARED_DATA = ROOT.parent / "shared" / "data"

ACADEMIC = {"x1": "x2", "x2": "x1^2 + u"}
JET_ENGINE = {"x1": "-x2 - 1.5*x1^2 - 0.5*x1^3", "x2": "x1 - u"}
VAN_DER_POL = {"x1": "x2", "x2": "-x1 + x2 - x1^2*x2 + u"}
LU = {"x1": "-36*x1 + 36*x2", "x2": "28*x2 - x1*x3 + u", "x3": "-20*x3 + x1*x2"}
LU_MONOMIALS = ["x1", "x2", "x3", "x1*x3", "x1*x2", "x2*x3"]
SPACECRAFT = {
    "x1": "(-50*x2*x3 + u1)/200",
    "x2": "(100*x1*x3 + u2)/250",
    "x3": "(-50*x1*x2 + u3)/300",
}


def group(dynamics, monomials=2, *, count=1, samples=30, step=0.01, simulator=None, **keys):
    """A simulated group; its inputs are the names u, u1, u2, u3 that the dynamics use."""
    text = " ".join(dynamics.values())
    numbered = [name for name in ("u1", "u2", "u3") if name in text]
    return {
        "name": "unit",
        "count": count,
        "states": list(dynamics),
        "inputs": numbered or ["u"] * ("u" in text),
        "monomials": {"degree": monomials} if isinstance(monomials, int) else monomials,
        "simulator": {"dynamics": dynamics, "samples": samples, "step": step} | (simulator or {}),
    } | keys


def document(*groups, topology=None, coupling=None, **keys):
    """A spec of these groups."""
    network = {"network": {"topology": topology, "coupling": coupling}} if topology else {}
    return {"version": 1, "name": "case", "subsystems": list(groups)} | network | keys


def lu(count, **keys):
    """A group of Lu systems with the paper's dictionary."""
    return group(LU, LU_MONOMIALS, count=count, step=1e-3, **keys)


def ring(*groups, coupling=0.01, **keys):
    """A spec of these groups in a ring."""
    return document(*groups, topology="ring", coupling=coupling, **keys)
