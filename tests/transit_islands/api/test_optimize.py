import json
import os
import signal
import threading
import time

import numpy as np
import pytest

import transit_islands as ti
from examples.own_problem import Tour
from islands.migration import REPLACEMENTS

pytestmark = pytest.mark.usefixtures("local_ray")

SHORT = {"islands": 2, "epochs": 6, "epoch_evaluations": 40, "seed": 1, "progress": False}


class Knapsack:
    """Its genes are booleans, it changes them in place, and an overfull sack is infeasible."""

    weights, values = np.random.default_rng(0).integers(1, 100, (2, 14))

    def sample(self, rng):
        return rng.random(14) < 0.6

    def mutate(self, genes, rng):
        chosen = rng.integers(14, size=rng.integers(1, 4))
        genes[chosen] = ~genes[chosen]
        return genes

    def evaluate(self, genes):
        return -self.values[genes].sum() if self.weights[genes].sum() <= 250 else np.inf


def outcome(result):
    found = [(one.score, one.genes.tolist()) for one in result.solutions]
    return found, result.history.drop_columns("seconds").to_pylist(), result.migrations.to_pylist()


@pytest.fixture(scope="module")
def undisturbed(local_ray):
    return outcome(ti.optimize(Tour(), **SHORT))


def test_it_finds_the_shortest_tour_of_points_on_a_circle():
    angles = np.random.default_rng(0).permutation(30) * 2 * np.pi / 30
    result = ti.optimize(Tour(np.c_[np.cos(angles), np.sin(angles)]), evaluations=200_000)
    assert result.best.score == pytest.approx(60 * np.sin(np.pi / 30))
    assert 200_000 <= result.evaluations < 205_000


def test_it_fills_a_knapsack_and_writes_the_result(tmp_path):
    problem = Knapsack()
    result = ti.optimize(problem, islands=2, topology="ring", epochs=10, seed=1, out=tmp_path)
    every = (np.arange(2**14)[:, None] >> np.arange(14) & 1).astype(bool)
    assert result.best.score == problem.evaluate(result.best.genes)
    assert result.best.score == min(map(problem.evaluate, every))
    best = json.loads((tmp_path / "summary.json").read_text())["best"]
    assert best == {"score": result.best.score, "genes": result.best.genes.tolist()}
    assert "fleet" not in (tmp_path / "settings.toml").read_text()
    for call in (ti.resume, ti.report, lambda out: ti.optimize(problem, out=out)):
        with pytest.raises(ti.InputError, match=r"resume\(.*problem=\.\.\."):
            call(tmp_path)


@pytest.mark.parametrize("replacement", REPLACEMENTS)
def test_its_crossover_and_distance_are_used_with_every_policy(replacement):
    class Mixing(Knapsack):
        def mutate(self, genes, rng):
            return genes

        def evaluate(self, genes):
            return genes.sum()

        def crossover(self, first, second, rng):
            return first & second

        def distance(self, first, second):
            return 0.0

    result = ti.optimize(Mixing(), population=4, replacement=replacement, **SHORT)
    assert result.best.score < min(result.history["best"].to_pylist()[:2])
    assert set(result.history["diversity"].to_pylist()) == {0}
    assert len(result.solutions) == 1


def test_a_stopped_run_resumes_to_the_undisturbed_result(undisturbed, tmp_path):
    def terminate(status):
        if status.epoch == 3:
            os.kill(os.getpid(), signal.SIGTERM)

    assert ti.optimize(Tour(), out=tmp_path, on_epoch=terminate, **SHORT).epochs == 3
    assert outcome(ti.resume(tmp_path, problem=Tour())) == undisturbed
    assert ti.resume(tmp_path, problem=Tour(), epochs=8).epochs == 8


def test_a_killed_island_changes_nothing(undisturbed, tmp_path):
    driver, fuse = os.getpid(), tmp_path / "fuse"

    class Fragile(Tour):
        def mutate(self, genes, rng):
            if os.getpid() != driver and fuse.exists():
                fuse.unlink(missing_ok=True)
                os.kill(os.getpid(), signal.SIGKILL)
            return super().mutate(genes, rng)

    result = ti.optimize(Fragile(), on_epoch=lambda now: now.epoch == 4 and fuse.touch(), **SHORT)
    assert outcome(result) == undisturbed
    assert not fuse.exists()


def test_resume_refuses_a_problem_that_scores_differently(tmp_path):
    ti.optimize(Tour(), out=tmp_path, **SHORT)
    before = {path: path.read_bytes() for path in tmp_path.rglob("*.*")}
    with pytest.raises(ti.InputError, match=r"scores differently.*scored .*, and now scores"):
        ti.resume(tmp_path, problem=Tour(np.random.default_rng(1).random((60, 2))), epochs=9)
    assert before == {path: path.read_bytes() for path in tmp_path.rglob("*.*")}


def test_costly_evaluations_go_to_the_pool_and_change_no_result(tmp_path):
    class Costly(Tour):
        def evaluate(self, genes):
            (tmp_path / str(os.getpid())).touch()
            time.sleep(0.02)
            return super().evaluate(genes)

    settings = SHORT | {"islands": 1, "epochs": 2}
    assert outcome(ti.optimize(Costly(), **settings)) == outcome(ti.optimize(Tour(), **settings))
    assert len(list(tmp_path.iterdir())) > 1


def test_an_exception_on_an_island_points_at_its_line_and_the_run_is_kept(tmp_path):
    class Faulty(Tour):
        def evaluate(self, genes):
            divisor = 0 if (tmp_path / "fault").exists() else 1
            return 1 / divisor * super().evaluate(genes)

    def spoil(status):
        if status.epoch == 2:
            (tmp_path / "fault").touch()

    with pytest.raises(ti.InputError, match=r"test_optimize\.py, line \d+: Faulty\.evaluate") as e:
        ti.optimize(Faulty(), out=tmp_path / "run", on_epoch=spoil, **SHORT)
    assert "ZeroDivisionError" in str(e.value) and "site-packages" not in str(e.value)
    (tmp_path / "fault").unlink()
    assert ti.resume(tmp_path / "run", problem=Faulty()).epochs == 6


def test_a_problem_that_cannot_be_sent_is_explained():
    problem = Tour()
    problem.lock = threading.Lock()
    with pytest.raises(ti.RunError, match=r"cannot be sent to the islands: .*lock"):
        ti.optimize(problem, **SHORT)


def test_a_setting_for_buses_is_refused():
    with pytest.raises(ti.InputError, match="has no setting fleet"):
        ti.optimize(Tour(), fleet=3)


def test_a_study_takes_a_problem_from_a_file(tmp_path):
    (tmp_path / "digits.py").write_text(
        "class Digits:\n"
        "    def sample(self, rng): return rng.integers(10, size=5)\n"
        "    def mutate(self, genes, rng): return genes + rng.integers(-1, 2, size=5)\n"
        "    def evaluate(self, genes): return abs(genes).sum()\n"
    )
    study = tmp_path / "study.toml"
    study.write_text(
        'source = "digits.py:Digits"\nseeds = 2\nevaluations = 2000\n'
        '[settings]\nislands = 2\nepoch_evaluations = 250\n[grid]\ntopology = ["ring", "isolated"]'
    )
    assert ti.compare(study, out=tmp_path / "out").runs["score"].to_pylist() == [0] * 4
    (tmp_path / "digits.py").write_text((tmp_path / "digits.py").read_text().replace("10", "20"))
    with pytest.raises(ti.InputError, match="data changed"):
        ti.compare(study, out=tmp_path / "out")
