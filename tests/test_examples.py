"""Each example runs as a script does, so its functions reach Ray by value and not by import."""

import runpy
from collections import Counter
from contextlib import nullcontext
from pathlib import Path

import numpy as np
import pytest

from orchestration.actor_pool import ActorPool

EXAMPLES = Path(__file__).parents[1] / "examples"


@pytest.fixture(scope="module")
def actor_pool(local_ray):
    """One set of island actors for all the scripts, since starting one takes longer than a run."""
    with ActorPool() as actor_pool:
        yield actor_pool


@pytest.fixture
def run(actor_pool, request, tmp_path, monkeypatch):
    """The names that the script left. The test is named after it."""
    monkeypatch.chdir(tmp_path)
    actor_pool.interrupted = False
    for module in ("orchestration.coordinator", "transit_islands.studies.running"):
        monkeypatch.setattr(f"{module}.ActorPool", lambda log: nullcontext(actor_pool))
    script = EXAMPLES / f"{request.node.name.removeprefix('test_')}.py"
    return runpy.run_path(str(script), run_name="__main__")


def test_every_example_is_run_and_listed():
    listed = (EXAMPLES / "README.md").read_text()
    for script in EXAMPLES.glob("*.py"):
        assert f"test_{script.stem}" in globals()
        assert f"`{script.name}`" in listed


def test_own_topology(run):
    result = run["result"]
    used = Counter((row["source"], row["target"]) for row in result.migrations.to_pylist())
    assert set(used) == set(run["graph"].to_directed().edges)
    assert used[0, 1] == used[3, 2] == result.epochs
    assert used[1, 2] < result.epochs / 2


def test_changing_topology(run):
    rows = run["result"].migrations.to_pylist()
    assert len(rows) == 2 * run["result"].epochs
    assert all(row["source"] == row["epoch"] % 3 != row["target"] for row in rows)


def test_own_policy(run):
    result = run["result"]
    steps = [row for row in result.history.to_pylist() if row["step"] == "mutation"]
    means = {(row["epoch"], row["island"]): row["mean"] for row in steps}
    migrants = result.migrations.to_pylist()
    # The default policy sends the best, who is never worse than the mean.
    assert any(one["score"] > means[one["epoch"], one["source"]] + 1e-6 for one in migrants)
    # And it admits nobody who makes an island worse.
    after = [row for row in result.history.to_pylist() if row["step"] == "migration"]
    assert any(row["mean"] > means[row["epoch"], row["island"]] + 1e-6 for row in after)


def test_own_stopping_rule(run):
    result = run["result"]
    assert result.stop_reason == "stop_rule"
    assert result.best.mean_minutes < 11.6
    assert result.epochs > 0 and result.evaluations < 50_000


def test_own_objective(run):
    result, objective = run["result"], run["riders_and_operator"]
    scored_on_ray = result.history["best"].to_pylist()
    assert pytest.approx(objective(result.best)) in scored_on_ray
    assert objective(result.best) < 0.9 * min(scored_on_ray[:2])  # the founders'
    assert not result.best.broken_rules


def test_own_problem(run):
    best = run["result"].best
    assert sorted(best.genes) == list(range(60))
    assert best.score == run["Tour"]().evaluate(best.genes) < 7


def test_each_epoch(run):
    records = run["records"]
    assert len(records) > 2
    assert records == sorted(set(records), reverse=True)
    assert records[-1] == pytest.approx(run["result"].best.mean_minutes)


def test_small_study(run):
    comparison = run["comparison"]
    assert Counter(comparison.runs["variant"].to_pylist()) == {"ring": 5, "isolated": 5}
    assert comparison.verdicts["generated_town"] in Path(comparison.report).read_text("utf-8")


def test_standard_functions(run):
    assert run["Rastrigin"]().evaluate(np.zeros(10)) == 0
    assert run["Rosenbrock"]().evaluate(np.ones(10)) == 0
    assert 0 < run["Schwefel"]().evaluate(np.full(10, 420.9687)) < 0.001
    g06, optimum = run["G06"](), [14.095, 0.8429607892154796]
    assert g06.evaluate(optimum) == pytest.approx(-6961.81388)
    assert g06.violation(optimum) < 1e-9 < g06.violation([14, 1])
    assert run["ZDT1"]().evaluate(np.r_[0.25, np.zeros(29)]) == (0.25, 0.5)
