"""Specs that ship with ddgas: the paper's five networks, and a starter."""

from pathlib import Path

REFERENCE = ("spacecraft_full", "spacecraft_ring", "academic_tree", "academic_star", "lu_line")
STARTER = "small"


def example_path(name: str) -> Path:
    """The file of one of `REFERENCE`, or of `STARTER`."""
    package = Path(__file__).parents[1]
    # An installed package holds a copy of the checkout's specs/; see setup.py.
    folder = package / "specs" if (package / "specs").is_dir() else package.parent / "specs"
    return folder / f"{name}.yaml"
