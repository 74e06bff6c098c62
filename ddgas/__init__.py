"""Controllers and stability proofs for networks of unknown polynomial systems."""

__version__ = "0.1.0"
