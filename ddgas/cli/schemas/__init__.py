"""The shipped JSON Schemas. `python -m ddgas.cli.schemas.generate` writes them from the models."""

from pathlib import Path


def schema_path(name: str) -> Path:
    """The file of the "spec" or the "certificate" schema."""
    return Path(__file__).with_name(f"{name}.schema.json")
