"""JSON Schemas from the models that read specs and certificates."""

import json
from typing import Any

import msgspec

from ddgas.certificate.schema import Document, Subsystem
from ddgas.cli.schemas import schema_path
from ddgas.runtime.files import atomic_write
from ddgas.sources.spec import SpecModel

_DIALECT = {"$schema": "https://json-schema.org/draft/2020-12/schema"}


def generate() -> dict[str, dict[str, Any]]:
    """Each schema, by name."""
    spec = SpecModel.model_json_schema()
    certificate = msgspec.json.schema(Document[Subsystem])
    # The root is written out, so that its generated name is not published.
    root = certificate["$defs"].pop(certificate.pop("$ref").rpartition("/")[2])
    return {
        "spec": _DIALECT | spec | {"title": "ddgas spec"},
        "certificate": _DIALECT | root | certificate | {"title": "ddgas certificate"},
    }


if __name__ == "__main__":
    for name, schema in generate().items():
        with atomic_write(schema_path(name)) as stream:
            stream.write(json.dumps(schema, indent=2).encode() + b"\n")
