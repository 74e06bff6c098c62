"""The shipped JSON Schemas, and the examples in --help."""

import copy
import json
import shlex
from functools import reduce
from operator import getitem
from pathlib import Path

import pytest
from jsonschema import Draft202012Validator

import ddgas
from ddgas import cli
from ddgas.cli.schemas import schema_path
from ddgas.cli.schemas.generate import generate
from ddgas.sources.spec import load_spec, parse_spec

SPECS = Path(__file__).parents[2] / "specs"
NAMES = ["spec", "certificate"]
MISSING = object()

# What decides validity, with the value that leaving a keyword out stands for.
LIMITS = dict.fromkeys(
    ["minimum", "maximum", "exclusiveMinimum", "exclusiveMaximum", "maxItems", "maxLength"]
) | {"minItems": 0, "minLength": 0, "pattern": None}


def shipped(name):
    return json.loads(schema_path(name).read_text())


def meaning(node, root):
    """What a schema accepts, whatever its titles, order, references and spelling of unions."""
    if isinstance(node, bool):
        return node
    if "$ref" in node:
        return meaning(root["$defs"][node["$ref"].rpartition("/")[2]], root)
    branches = node.get("anyOf") or node.get("oneOf") or node.get("allOf")
    if isinstance(node.get("type"), list):
        branches = [node | {"type": kind} for kind in node["type"]]
    if branches:
        parts = [meaning(branch, root) for branch in branches]
        flat = [each for part in parts for each in part.get("any", [part])]
        return {"any": sorted(flat, key=repr)} if len(flat) > 1 else flat[0]
    if "const" in node or "enum" in node:
        return {"enum": sorted(node.get("enum") or [node["const"]], key=repr)}
    found = {key: node.get(key, default) for key, default in LIMITS.items()}
    return found | {
        "type": node.get("type"),
        "required": sorted(node.get("required", [])),
        "properties": {k: meaning(v, root) for k, v in sorted(node.get("properties", {}).items())},
        "prefixItems": [meaning(item, root) for item in node.get("prefixItems", [])],
        **{key: meaning(node.get(key, True), root) for key in ("items", "additionalProperties")},
    }


def edited(document, path, value):
    document = copy.deepcopy(document)
    holder = reduce(getitem, path[:-1], document)
    if value is MISSING:
        del holder[path[-1]]
    else:
        holder[path[-1]] = value
    return document


@pytest.fixture(scope="module")
def certificates(tmp_path_factory):
    """The starter's, and a global one with noise, an operating point and no links."""
    plant = {"dynamics": {"x": "(x - 1)^2 + u - 2"}, "samples": 30, "step": 0.01}
    unit = {"name": "unit", "states": ["x"], "inputs": ["u"], "monomials": {"degree": 2}}
    unit |= {"simulator": plant, "noise": {"derivative": 1e-3}, "operating_point": {"x": 1, "u": 2}}
    path, documents = tmp_path_factory.mktemp("schemas") / "c.json", []
    for spec in (SPECS / "small.yaml", {"version": 1, "name": "one", "subsystems": [unit]}):
        ddgas.synth_spec(spec).save(path)
        documents.append(json.loads(path.read_text()))
    return documents


@pytest.mark.parametrize("name", NAMES)
def test_the_shipped_schemas_are_current(name):
    old, new = shipped(name), generate()[name]
    assert meaning(old, old) == meaning(new, new), "run: python -m ddgas.cli.schemas.generate"


def test_a_changed_limit_is_not_cosmetic():
    old = shipped("spec")
    new = edited(old, ["$defs", "DegreeModel", "properties", "degree", "maximum"], 99)
    assert meaning(old, old) != meaning(new, new)


@pytest.mark.parametrize("name", NAMES)
def test_the_command_prints_a_valid_schema(name, capsys):
    assert cli.run(["schema", name]) == 0
    printed = json.loads(capsys.readouterr().out)
    Draft202012Validator.check_schema(printed)
    assert printed == shipped(name)


@pytest.mark.parametrize("path", sorted(SPECS.glob("*.yaml")), ids=lambda path: path.stem)
def test_every_spec_validates(path):
    Draft202012Validator(shipped("spec")).validate(load_spec(path).document)


@pytest.mark.parametrize(
    ("path", "value"),
    [
        (["version"], 2),
        (["name"], MISSING),
        (["require"], "stable"),
        (["subsystems"], []),
        (["subsystems", 0, "count"], 0),
        (["subsystems", 0, "count"], 10**9),
        (["subsystems", 0, "monomials"], {"degree": 99}),
        (["subsystems", 0, "noise"], {"derivative": -1}),
        (["subsystems", 0, "simulator", "step"], "fast"),
        (["network", "topolgy"], "ring"),
        (["network", "edges"], [{"from": 0}]),
    ],
)
def test_the_schema_and_the_reader_refuse_the_same_specs(path, value):
    wrong = edited(load_spec(SPECS / "small.yaml").document, path, value)
    assert not Draft202012Validator(shipped("spec")).is_valid(wrong)
    with pytest.raises(ddgas.InputError):
        parse_spec(wrong)


def test_real_certificates_validate(certificates):
    assert [each["verdict"] for each in certificates] == ["conditional", "global"]
    for document in certificates:
        Draft202012Validator(shipped("certificate")).validate(document)


@pytest.mark.parametrize(
    ("path", "value"),
    [
        (["format"], "other"),
        (["verdict"], "stable"),
        (["radius"], MISSING),
        (["samples", "sha256"], "abc"),
        (["links", "from", 0], -1),
        (["subsystems", 3, "P"], [1.0, 2.0]),
        (["subsystems", 3, "controller", "gains"], MISSING),
    ],
)
def test_wrong_certificates_do_not_validate(certificates, path, value):
    wrong = edited(certificates[0], path, value)
    assert not Draft202012Validator(shipped("certificate")).is_valid(wrong)


@pytest.mark.parametrize("name", ["", *cli.ddgas.commands])
def test_every_help_has_an_example_that_parses(name, capsys):
    assert cli.run([*name.split(), "--help"]) == 0
    lines = capsys.readouterr().out.partition("Example:")[2].splitlines()
    examples = [shlex.split(line.partition(" >")[0]) for line in lines]
    commands = [words[1:] for words in examples if words[:1] == ["ddgas"]]
    assert any(name in ("", words[0]) for words in commands)
    for command, *arguments in commands:
        cli.ddgas.commands[command].make_context(command, arguments)
