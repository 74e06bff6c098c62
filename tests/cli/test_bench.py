"""`ddgas bench`: what it measures and how it compares. No test here depends on a speed."""

import json
import multiprocessing
import subprocess
import sys
from contextlib import closing
from dataclasses import replace

import msgspec
import numpy as np
import pytest

from ddgas.cli import run
from ddgas.cli.benchmark import baselines, commands, plan, suite, theorem, workloads
from ddgas.cli.benchmark.child import Child
from ddgas.cli.benchmark.results import Point, Results
from ddgas.errors import EnvironmentProblem, InputError
from ddgas.sources.shipped import REFERENCE
from tests.commands import ddgas

TINY = plan.Plan(
    True, 100, 2, 0.0, 5, 0.2, (), networks=("academic_tree",), further=("discrete_ring",)
)


@pytest.fixture(scope="module")
def measured(tmp_path_factory):
    """The output of one real run, and the cache folder that it was offered."""
    cache = tmp_path_factory.mktemp("bench") / "cache"
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("DDGAS_CACHE_DIR", str(cache))
        patch.setattr(plan, "FULL", replace(TINY, quick=False, scaling_sizes=(3,)))
        code, result = ddgas("bench")
    assert code == 0, result
    return result, cache


@pytest.fixture
def result(measured):
    return json.loads(json.dumps(measured[0])) | {"quick": True}


@pytest.fixture
def against(result, tmp_path, monkeypatch):
    """Compare `result`, as if measured now, with a copy whose row has these fields changed."""
    monkeypatch.setattr(plan, "QUICK", TINY)
    monkeypatch.setattr(suite, "measure", lambda *_, **__: msgspec.convert(result, Results))

    def compare(*options, encoding="utf-8", further=None, **changes):
        earlier = result | {"networks": [result["networks"][0] | changes]}
        if further == "absent":
            del earlier["further"]
        elif further:
            earlier["further"] = [result["further"][0] | further]
        (tmp_path / "earlier.json").write_text(json.dumps(earlier), encoding)
        return ddgas("bench", "--quick", "--against", tmp_path / "earlier.json", *options)

    return compare


def test_a_run_is_cold_and_reports_every_figure(measured):
    result, cache = measured
    (row,) = result["networks"]
    assert (row["topology"], row["subsystems"], row["samples"]) == ("binary_tree", 20, 12)
    assert row["verdict"] == "conditional" and row["decay_rate"] > 0
    stages = row["stage_ms_per_subsystem"]
    assert {"collect", "design", "check", "write", "other"} <= set(stages)
    assert sum(stages.values()) * 20 == pytest.approx(1e3 * row["seconds"])
    assert row["verify_seconds"] > 0 and row["floor"]["seconds"] > 0
    assert row["peak_mib"] is None or row["peak_mib"] > 10
    assert row["literal"]["solved"] == len(row["literal"]["members"]) == 2
    assert row["speedup"] == pytest.approx(row["literal"]["seconds"] / row["seconds"])
    assert result["scaling"]["monolithic"][-1]["status"] == "capped"
    assert [point["status"] for point in result["scaling"]["ddgas"]] == ["solved"]
    assert not cache.exists()


@pytest.mark.parametrize("name", REFERENCE)
def test_the_literal_program_really_solves(name, tmp_path):
    samples = min(40, commands.example(name)["subsystems"][0]["simulator"]["samples"])
    assert baselines.literal(commands.variant(tmp_path, name, 4, samples=samples), 2, 0).solved == 2


def test_the_monolithic_program_really_solves(tmp_path):
    spec = commands.variant(tmp_path, plan.SCALED, 2, **plan.monolithic_experiment(2))
    assert baselines.monolithic(spec).status == "solved"


def test_an_answer_that_breaks_the_theorem_is_not_counted():
    x, u = np.random.default_rng(0).normal(size=(2, 1, 6))
    stabilisable = theorem.Instance([(1,), (2,)], np.vstack([x, x**2]), x**2 + u, 1.0, 1.0)
    solution = theorem.solve(stabilisable)
    assert theorem.satisfies(stabilisable, solution)
    assert not theorem.satisfies(stabilisable, replace(solution, Phi=-solution.Phi))
    assert not theorem.satisfies(replace(stabilisable, X=x), solution)


def test_the_cap_ends_a_call_that_would_not_return():
    before = set(multiprocessing.active_children())
    with closing(Child()) as child:
        assert child.call("operator:neg", 1) == -1
        with pytest.raises(TimeoutError):
            child.call("time:sleep", 600, cap=0.05)
        assert set(multiprocessing.active_children()) <= before


def test_failures_of_a_child_or_a_command_are_reported(tmp_path):
    with closing(Child()) as child:
        with pytest.raises(InputError):
            child.call("ddgas.cli.benchmark.plot:require_plottable", tmp_path / "a.txt")
        with pytest.raises(EnvironmentProblem, match="died"):
            child.call("os:_exit", 1)
    with pytest.raises(EnvironmentProblem, match="code 2"):
        commands.run("--no-such-option")


def test_the_timing_process_stays_small():
    # A child's peak memory starts from its parent's.
    script = (
        "import sys, ddgas.cli; from ddgas.cli.benchmark import comparison, plot, suite, tables; "
        "sys.exit('numpy' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_run_passes_against_itself(against, encoding):
    code, fields = against(encoding=encoding)
    assert (code, fields["ok"], fields["regressions"]) == (0, True, [])


def test_only_the_ratio_to_the_baseline_counts(against, result):
    (row,) = result["networks"]
    assert against(seconds=row["seconds"] / 10, cpu_seconds=row["cpu_seconds"] / 10)[0] == 0
    code, fields = against(cpu_speedup=row["cpu_speedup"] * 2)
    assert (code, fields["ok"]) == (1, False)
    assert "academic_tree: 2.00 times slower" in fields["regressions"][0]
    assert against("--threshold", 2.5, cpu_speedup=row["cpu_speedup"] * 2)[0] == 0


def test_a_weaker_verdict_fails_and_a_stronger_one_passes(against, result):
    assert against(verdict="regional")[0] == 0
    code, fields = against(verdict="global")
    assert (code, fields["regressions"]) == (1, ["academic_tree: was global, is now conditional"])
    result["networks"][0]["verdict"] = None
    assert "is now not proved" in against(verdict="regional")[1]["regressions"][0]


def test_further_networks_are_compared_unless_the_earlier_file_has_none(against, result):
    (row,) = result["further"]
    assert (row["name"], row["subsystems"], row["verdict"]) == ("discrete_ring", 10, "global")
    code, fields = against(further={"cpu_speedup": row["cpu_speedup"] * 2})
    assert code == 1 and "discrete_ring: 2.00 times slower" in fields["regressions"][0]
    assert against(further="absent")[0] == 0


@pytest.mark.parametrize("name", ["swing_grid", "held_spacecraft"])
def test_the_further_networks_certify(name, synth, tmp_path):
    result = synth(commands.write(tmp_path / "spec.yaml", workloads.FURTHER[name](6)))
    assert result["verdict"] == ("global" if name == "swing_grid" else "regional")


def test_the_plot_replaces_only_its_own_file(against, tmp_path):
    pytest.importorskip("matplotlib")
    path = tmp_path / "drawing.svg"
    path.write_text("<svg>by hand</svg>")
    assert against("--plot", path)[0] == 2 and "by hand" in path.read_text()
    assert against("--plot", path, "--force")[0] == 0
    assert against("--plot", path)[0] == 0


def test_a_network_that_looks_slow_is_timed_again(result, monkeypatch):
    (row,) = msgspec.convert(result, Results).networks
    timings = iter(msgspec.structs.replace(row, cpu_speedup=speedup) for speedup in (1, 9, 2))
    monkeypatch.setattr(Child, "call", lambda *_: None)
    monkeypatch.setattr(suite, "_network", lambda *_: next(timings))
    monkeypatch.setattr(suite, "_monolithic", lambda *_: [Point(2, 1.0, "capped")])
    results = suite.measure(replace(TINY, further=()), print, lambda row: row.cpu_speedup < 5)
    assert results.networks[0].cpu_speedup == 9


def test_bad_arguments_are_refused_before_anything_runs(against, result, tmp_path, monkeypatch):
    monkeypatch.setattr(suite, "measure", lambda *_, **__: pytest.fail("it ran"))
    for change in ({"name": "other"}, {"subsystems": 3}, {"cpu_speedup": 0}, {"verdict": "best"}):
        assert against(**change)[0] == 2, change
    for options in (("--threshold", "nan"), ("--threshold", 0.5), ("--plot", tmp_path / "a.txt")):
        assert against(*options)[0] == 2, options
    path = tmp_path / "bad.json"
    assert ddgas("bench", "--quick", "--against", path)[0] == 2
    others = [json.dumps(result | change).encode() for change in ({"quick": False}, {"version": 2})]
    for content in (b"", b"[]", b"{}", b"\xff\x00", json.dumps(result).encode()[:-9], *others):
        path.write_bytes(content)
        code, fields = ddgas("bench", "--quick", "--against", path)
        assert code == 2 and "ddgas bench --quick --json" in fields["error"], content

    monkeypatch.setitem(sys.modules, "matplotlib", None)
    code, fields = against("--plot", tmp_path / "a.png")
    assert code == 3 and "[plot]" in fields["error"]


def test_the_tables_and_the_plot(against, tmp_path, capsys):
    pytest.importorskip("matplotlib")
    assert run(["bench", "--quick", "--plot", str(tmp_path / "scaling.svg")]) == 0
    printed = capsys.readouterr().out
    for phrase in ("binary_tree", "conditional", "peak MiB", "2 of 2 sampled", "stopped at 0.2"):
        assert phrase in printed
    assert max(map(len, printed.splitlines())) <= 100
    assert "stopped at 0.2 s" in (tmp_path / "scaling.svg").read_text()
