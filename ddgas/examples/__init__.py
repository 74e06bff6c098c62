"""Specs that ship with ddgas: the paper's five networks, and a starter."""

from pathlib import Path

REFERENCE = ("spacecraft_full", "spacecraft_ring", "academic_tree", "academic_star", "lu_line")
STARTER = "small"


def example_path(name: str) -> Path:
    """The file of one of `REFERENCE`, or of `STARTER`."""
    return Path(__file__).with_name(f"{name}.yaml")
