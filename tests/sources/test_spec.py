"""Reading specs: what the keys mean, and how mistakes are told."""

import json
from pathlib import Path

import jsonschema
import numpy as np
import pytest

from ddgas import limits
from ddgas.errors import InputError
from ddgas.sources.shipped import REFERENCE, STARTER, example_path
from ddgas.sources.spec import SpecModel, load_spec, parse_spec
from ddgas.sources.spec.document import read_yaml
from tests.spec_builders import document, group, spec_of

SPECS = Path(__file__).parents[2] / "specs"
TEXT = """\
version: 1
name: café
subsystems:
  - name: unit
    count: 3
    states: [x1, x2]
    inputs: [u1]
    monomials: {degree: 2}
    terms: {x1: [x2]}
    noise: {derivative: 1e-4}
    simulator:
      parameters: {a: {uniform: [0.9, 1.1]}}
      dynamics:
        x1: x2
        x2: a*x1^2 + u1
      samples: 12
      step: 0.01
network:
  topology: ring
  coupling: [[0.01, 0], [0, 0]]
synthesis:
  kappa: 1e-1
"""


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8"):
        (tmp_path / "net.yaml").write_bytes(text.encode(encoding))
        return load_spec(tmp_path / "net.yaml")

    return load


def test_keys_and_defaults(load):
    spec = load(TEXT)
    (unit,) = spec.network.groups
    assert (spec.name, spec.seed, spec.require) == ("café", 0, "conditional")
    assert unit.regressors == ("x1", "x2", "x1^2", "x1*x2", "x2^2", "u1")
    assert unit.mask.astype(int).tolist() == [[0, 1, 0, 0, 0, 0], [1] * 6]
    assert unit.noise.derivative == (0.0001, 0.0001) and unit.noise.state is None
    assert (spec.goals.kappa, spec.goals.pi, spec.goals.composition) == (
        (0.1,),
        (None,),
        "weighted",
    )
    assert spec.sources[0].max_samples == 96 and spec.sources[0].initial_state == (1, 1)


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ("topology:", "topolgy:", 19, "network.topolgy: unknown key. Did you mean 'topology'?"),
        ("samples:", "sample:", 16, "Did you mean 'samples'?"),
        ("      step:", "    step:", 17, "belongs in `subsystems.simulator`"),
        ("ring", "rnig", 19, "Did you mean 'ring'?"),
        ("    count: 3", "    count: 3\n    count: 4", 6, "duplicate key, first given on line 5"),
        ("count: 3", "count: true", 5, "subsystems[0].count: expected a whole number"),
        ("count: 3", "count: 2.5", 5, "whole number"),
        ("count: 3", "count: 010", 5, "leading zeros"),
        ("count: 3", "count: 0", 5, "at least 1"),
        ("count: 3", "count: 1e12", 5, "limit of 1,000,000"),
        ("step: 0.01", "step: .nan", 17, "not finite"),
        ("step: 0.01", "step: 1e999", 17, "not finite"),
        ("step: 0.01", "step: 0,01", 17, "decimal point"),
        ("step: 0.01", "step: '0.01'", 17, "Remove the quotes"),
        ("      step: 0.01\n", "", 11, "simulator.step: this key is required"),
        ("samples: 12", "samples: 1e9", 16, "limit"),
        ("step: 0.01", "step: 0.01\n      derivatives: no", 18, "true or false"),
        ("version: 1", "version: 2\nnovelty: 1", 1, "newer than this ddgas"),
        ("version: 1", "version: true", 1, "version: 1"),
        ("[x1, x2]", "[x1, x1]", 6, "used twice"),
        ("[x1, x2]", "[x1 x2]", 6, "commas"),
        ("[u1]", "[x2]", 7, "used twice"),
        ("{degree: 2}", "2", 8, "monomials: {degree: 2}"),
        ("{degree: 2}", "{degree: 99}", 8, "limit of 9"),
        ("{degree: 2}", "{degree:2}", 8, "degree"),
        ("{degree: 2}", "[x2, x1^99]", 8, "limit of 9"),
        ("{degree: 2}", "[x2, x1*x2, x2*x1]", 8, "monomials[2]: 'x2*x1' is listed twice"),
        ("{degree: 2}", "[x2, 1]", 8, "operating_point"),
        ("{degree: 2}", "[x2, 2*x1]", 8, "no coefficient"),
        ("{x1: [x2]}", "{x1: [x2^3]}", 9, "x2^3 is not in the dictionary"),
        ("{x1: [x2]}", "{x3: [x2]}", 9, "no such state"),
        ("{x1: [x2]}", "{x1: }", 9, "found nothing"),
        ("1e-4}", "-1}", 10, "at least 0"),
        ("1e-4}", "[1, 2, 3]}", 10, "one for each state"),
        ("[0.9, 1.1]", "[1.1, 0.9]", 12, "not a range"),
        ("{uniform: [0.9, 1.1]}", "[0.9, 1.1]", 12, "`count` is 3"),
        ("uniform", "unifrom", 12, "Did you mean 'uniform'?"),
        ("a*x1^2", "a*x11^2", 15, "dynamics.x2: 'x11' is not a state"),
        ("a*x1^2", "2 x1", 15, "operator is missing"),
        ("a*x1^2", "(x1", 15, "parentheses"),
        ("a*x1^2", "x1.real", 15, "unexpected '.'"),
        ("a*x1^2", "print(x1)", 15, "not a function"),
        ("a*x1^2", "(" * 500 + "x1" + ")" * 500, 15, "nested"),
        ("+ u1", "+", 15, "ends too soon"),
        ("        x1: x2\n", "", 13, "nothing is given for x1"),
        ("[[0.01, 0], [0, 0]]", "[[0.01, 0], [0]]", 20, "not a matrix"),
        ("[[0.01, 0], [0, 0]]", "[0.01, 0]", 20, "list of rows"),
        ("[[0.01, 0], [0, 0]]", "[[0.01]]", 20, "needs a 2 x 2 coupling"),
        ("name: café", "name:\xa0café", 3, "no-break"),
        ("  kappa", "\tkappa", 22, "not tabs"),
        ("name: café", "name: !!python/name:os.getcwd ''", 2, "tag"),
        ("name: café", "name: *nothing", 2, "not defined"),
        ("name: café", "name: &loop [*loop]", 2, "not defined"),
        ("name: café", 'name: "\\e[31m"', 2, "printable"),
        ("name: café", "name: a\x07", 2, "control character"),
        ("name: café", "name: " + "[" * 100_000, 2, "levels deep"),
        ("synthesis:", "---\nsynthesis:", 21, "second document"),
    ],
    ids=lambda value: ascii(value)[:24],
)
def test_a_mistake_is_placed_and_explained(load, old, new, line, words):
    assert old in TEXT
    with pytest.raises(InputError) as caught:
        load(TEXT.replace(old, new, 1))
    assert f"net.yaml, line {line}: " in str(caught.value)
    assert words in str(caught.value)


@pytest.mark.parametrize("text", ["", "# nothing\n", "[1, 2]", "hello", "{", "a: [1\nb: 2"])
def test_what_is_no_spec_is_refused(load, text):
    with pytest.raises(InputError, match="net.yaml"):
        load(text)


def test_aliases_work_but_cannot_explode(load):
    assert read_yaml("a: &a {x: 1, y: 2}\nb: {<<: *a, y: 3}")["b"] == {"x": 1, "y": 3}
    levels = [f"l{k}: &l{k} [{', '.join([f'*l{k - 1}'] * 10)}]" for k in range(1, 12)]
    with pytest.raises(InputError, match="aliases expanded"):
        load("\n".join(["l0: &l0 [1]", *levels]))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_encodings_and_line_ends(load, encoding):
    spec = load(TEXT.replace("\n", "\r\n"), encoding)
    assert spec.document == load(TEXT).document
    assert bool(spec.notes) == (encoding == "cp1252")


def test_names_that_yaml_1_1_would_mangle(load):
    spec = load(TEXT.replace("café", "no").replace("unit", "2024").replace("u1", "on"))
    assert (spec.name, spec.network.groups[0].name) == ("no", "2024")
    assert spec.network.groups[0].inputs == ("on",)


def test_every_wrong_kind_of_value_is_an_input_error():
    def places(value):
        for key in list(value) if isinstance(value, dict) else range(len(value)):
            yield value, key
            if isinstance(value[key], dict | list):
                yield from places(value[key])

    whole = read_yaml(TEXT)
    whole["network"] = {"edges": [{"from": 0, "to": 1, "weight": 2}], "coupling": [[1, 0], [0, 1]]}
    whole["subsystems"][0] |= {
        "operating_point": {"states": [1, 2]},
        "noise": {"energy": [[1, 0], [0, 1]]},
    }
    for holder, key in list(places(whole)):
        original = holder[key]
        for holder[key] in (None, True, -1, 0, 10**400, 1e308, "", "x", [], [[]], {}, {"a": 1}, 1j):
            try:
                parse_spec(whole)
            except InputError as error:
                assert str(error).startswith("spec: ")
        holder[key] = original


def test_too_many_monomials():
    states = [f"x{k}" for k in range(limits.STATES)]
    with pytest.raises(InputError, match="2,924 monomials"):
        spec_of(group(dict.fromkeys(states, "u"), monomials={"degree": 3}))


@pytest.mark.parametrize(
    "point",
    [
        {"states": [0, 2], "inputs": [-3]},
        {"states": {"x2": 2}, "inputs": -3},
        {"x2": 2, "u": -3},
        {"states": np.array([0, 2]), "inputs": (np.float32(-3),)},
    ],
)
def test_operating_point(point):
    (unit,) = spec_of(group(operating_point=point)).network.groups
    assert unit.operating_point.rows.tolist() == [[0, 2, -3]]


@pytest.mark.parametrize(
    ("energy", "matrix"),
    [
        (2, ((2, 0), (0, 2))),
        ([1, 3], ((1, 0), (0, 3))),
        ({"x2": 3}, ((0, 0), (0, 3))),
        ([[1, -2], [0, 3]], ((1, -2), (0, 3))),
    ],
)
def test_energy_bound(energy, matrix):
    assert spec_of(group(noise={"energy": energy})).network.groups[0].noise.energy == matrix


def test_groups_override_the_shared_constants():
    groups = group(name="a", kappa=2), group(name="b", synthesis={"pi": 3}), group(name="c")
    goals = spec_of(*groups, synthesis={"kappa": 1, "max_gain": 9}).goals
    assert (goals.kappa, goals.pi, goals.max_gain) == ((2, 1, 1), (None, 3, None), 9)
    with pytest.raises(InputError, match="Keep one"):
        spec_of(group(kappa=1, synthesis={"kappa": 2}))


def test_no_inputs_and_an_empty_equation():
    unit = group({"x1": 0, "x2": "-x2"}, inputs=None, terms={"x1": []})
    assert spec_of(unit).network.groups[0].mask.sum(axis=1).tolist() == [0, 5]


def test_sources():
    bare = {key: value for key, value in group().items() if key != "simulator"}
    assert parse_spec(document(bare), require_source=False).sources == (None,)
    logged = bare | {"name": "logged", "data": {"file": "a.csv"}}
    assert spec_of(group(), logged, network={"edges": []}).clusters == ((0,), (1,))
    for groups, words in [
        ([bare], "no source"),
        ([group(data={"file": "a.csv"})], "Keep one"),
        ([bare | {"data": {"flie": "a.csv"}}], "Did you mean 'file'"),
        ([bare | {"data": {"file": 3}}], r"data\.file: expected"),
        ([group(), logged], "all `simulator` or all `data`"),
        ([group(), group()], "two groups"),
        ([group(), group(name="b", simulator={"step": 1})], "same `step`"),
        ([group(), group(name="b", simulator={"samples": 13})], "same `samples`"),
    ]:
        with pytest.raises(InputError, match=words):
            spec_of(*groups)


@pytest.mark.parametrize("name", [*REFERENCE, STARTER])
def test_shipped_specs_match_the_schema(name):
    schema = json.loads(json.dumps(SpecModel.model_json_schema()))
    jsonschema.validate(load_spec(example_path(name)).document, schema)


def test_the_schema_refuses_what_the_reader_does():
    validator = jsonschema.Draft202012Validator(SpecModel.model_json_schema())
    assert validator.is_valid(document(group(noise={"energy": [1, 2]})))
    for wrong in ({"count": 0}, {"count": 10**7}, {"colour": 1}, {"kappa": 0}):
        assert not validator.is_valid(document(group(**wrong)))


def test_every_key_is_documented():
    pages = (SPECS.parent / "docs" / name for name in ("spec.md", "simulator.md"))
    page = "".join(path.read_text(encoding="utf-8") for path in pages)
    schema = SpecModel.model_json_schema()
    models = [schema, *(model for name, model in schema["$defs"].items() if name != "DataSource")]
    assert [key for model in models for key in model["properties"] if key not in page] == []
