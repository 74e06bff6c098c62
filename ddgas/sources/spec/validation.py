"""Checking plain data against the schema, with pydantic's errors put in the user's words."""

import re
from collections.abc import Iterator, Mapping
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from ddgas.model.messages import show, suggest
from ddgas.sources.spec.document import scalar
from ddgas.sources.spec.mistakes import Key, Mistake
from ddgas.sources.spec.schema import VERSION, SpecModel
from ddgas.sources.spec.values import FORMS

_EXPECTED = {
    "float_type": "a number",
    "float_parsing": "a number",
    "int_type": "a whole number",
    "int_parsing": "a whole number",
    "bool_type": "true or false",
    "string_type": "text",
    "list_type": "a list, as in [a, b]",
    "dict_type": "a mapping, as in {key: value}",
    "model_type": "a mapping, as in {key: value}",
}
_RANGES = {
    "greater_than": "must be more than {gt:g}",
    "greater_than_equal": "must be at least {ge:g}",
    "less_than": "must be under the limit of {lt:,}",
    "less_than_equal": "must be within the limit of {le:,}",
}
_EXAMPLES = {
    "version": f"version: {VERSION}",
    "monomials": "monomials: {degree: 2}",
    "states": "states: [x1, x2]",
    "samples": "samples: 50",
    "step": "step: 0.01",
    "functions": 'functions: ["sin(x1)"]',
    "disturbance": "disturbance: {max: 0.5}",
    "max": "max: 0.5",
}


def validate(document: Any) -> SpecModel:
    """The document as a model; raises Mistake for the most telling error."""
    if not isinstance(document, dict):
        raise Mistake(
            (),
            f"expected a spec with version, name and subsystems, but found {show(document)}. "
            "`ddgas init` writes one to start from.",
        )
    # First, since a newer spec's other keys would only give misleading errors.
    version = document.get("version", VERSION)
    if type(version) in (int, float) and version > VERSION:
        raise Mistake(
            ("version",),
            f"version {version} is newer than this ddgas, which reads version {VERSION}. "
            "Upgrade ddgas.",
        )
    if version != VERSION or isinstance(version, bool):
        raise Mistake(("version",), f"found {show(version)}. Write `version: {VERSION}`.")
    try:
        return SpecModel.model_validate(document)
    except ValidationError as failure:
        errors = failure.errors(include_url=False)
    # A misspelt key is also a missing one, and the spelling is the cause.
    error = min(errors, key=lambda e: (e["type"] != "extra_forbidden", -len(e["loc"])))
    key = _key_in(document, error["loc"], error["type"] == "missing")
    raise Mistake(key, _explain(error, key))


def _key_in(document: Any, location: Key, missing: bool) -> Key:
    """The location without the steps that pydantic adds for the branches of a union."""
    key = []
    for part in location[:-1] if missing else location:
        in_list = isinstance(document, list) and isinstance(part, int)
        if in_list or (isinstance(document, dict) and part in document and part not in FORMS):
            key.append(part)
            document = document[part]
    return (*key, location[-1]) if missing else tuple(key)


def _explain(error: Mapping[str, Any], key: Key) -> str:
    kind, value, context = error["type"], error["input"], error.get("ctx", {})
    if kind == "extra_forbidden":
        return f"unknown key. {_place_key(str(key[-1]), key[:-1])}"
    if kind == "missing":
        return f"this key is required. Add `{_EXAMPLES.get(str(key[-1]), f'{key[-1]}: ...')}`."
    if kind == "value_error":
        return str(context["error"])
    if kind == "finite_number":
        return f"{show(value)} is not finite. Give a finite number."
    if kind == "literal_error":
        choices = re.findall(r"'([^']*)'", context["expected"])
        return f"{show(value)} is not a choice here. {suggest(str(value), choices)}"
    if kind in _RANGES:
        return f"{_RANGES[kind].format(**context)}, but is {show(value)}. Change it."
    if kind == "too_short":
        return f"needs at least {context['min_length']} entries, but has {len(value)}. Add some."
    if kind in ("too_long", "string_too_long"):
        return f"its length is {len(value):,}, and the limit is {context['max_length']}. Cut it."
    if kind == "union_tag_invalid":
        expected = " or ".join(re.findall(r"<([^>]*)>", context["expected_tags"]))
    elif kind in _EXPECTED:
        expected = _EXPECTED[kind]
    else:
        return f"{error['msg']}, but found {show(value)}."
    return f"expected {expected}, but found {show(value)}. {_remedy(value, expected, key)}".strip()


def _remedy(value: Any, expected: str, key: Key) -> str:
    if key and key[-1] in _EXAMPLES and "number" not in expected:
        return f"Write it like `{_EXAMPLES[str(key[-1])]}`."
    if key[-2:-1] == ("edges",):
        is_pair = isinstance(value, list) and [type(end) for end in value] == [int, int]
        source, target = value if is_pair else (0, 1)
        return f"Write an edge like `{{from: {source}, to: {target}}}`."
    if value is None:
        return "Give it a value, or remove it."
    if expected == "text" and not isinstance(value, list | dict):
        if {"monomials", "terms", "functions"} & set(key):
            return (
                "A constant cannot be a term: give an `operating_point` at which the plant rests, "
                "or `offset: unknown`."
            )
        return "Put it in quotes."
    if "number" in expected and isinstance(value, str):
        if type(scalar(value)) in (int, float):
            return "Remove the quotes."
        return "Write numbers like 12, -0.5 or 1e-4: a decimal point, no units, no leading zeros."
    if "list" in expected and "coupling" in key:
        return "Write a matrix as a list of rows, like [[1, 0], [0, 1]]."
    return "Correct it."


def _place_key(name: str, parent: Key) -> str:
    """Where an unknown key was meant to go, or what it was meant to be."""
    models: list[type[BaseModel]] = [SpecModel]
    for part in parent:
        fields = [m.model_fields[part] for m in models if part in m.model_fields]
        if fields:
            models = [model for field in fields for model in _models_in(field.annotation)]
    advice = suggest(name, _keys(models))
    if advice.startswith("Did you"):
        return advice
    if ":" in name:
        return "Put a space after the colon."
    if name.isdigit():
        return "Write numbers with a decimal point, not a comma."
    homes = [f"`{home}`" for home, model in _sections(SpecModel) if name in _keys([model])]
    if name == "time":  # `data.time` names a matrix, and is seldom what was meant
        homes.clear()
    if name in SpecModel.model_fields:
        homes.insert(0, "the top level")
    return f"It belongs in {' or '.join(homes)}: check its indentation." if homes else advice


def _keys(models: list[type[BaseModel]]) -> list[str]:
    return [field.alias or name for m in models for name, field in m.model_fields.items()]


def _models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if arguments := get_args(annotation):
        for argument in arguments:
            yield from _models_in(argument)
    elif isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation


def _sections(model: type[BaseModel], prefix: str = "") -> Iterator[tuple[str, type[BaseModel]]]:
    for name, field in model.model_fields.items():
        for inner in _models_in(field.annotation):
            yield prefix + name, inner
            yield from _sections(inner, f"{prefix}{name}.")
