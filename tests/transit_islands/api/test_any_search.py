"""`optimize` on real numbers, constraints and fronts, with built-in searches and a user's own."""

import json
import os
import signal
import sys
import time

import networkx as nx
import numpy as np
import pytest

import transit_islands as ti
from examples.standard_functions import G06, ZDT1, Rastrigin
from islands.topologies import MigrationTopology
from tests.transit_islands.api.test_optimize import Knapsack, outcome

pytestmark = pytest.mark.usefixtures("local_ray")

QUIET = {"progress": False, "seed": 1}
SHORT = {"islands": 2, "epochs": 6, **QUIET}


def own_de(population, evaluate, rng):
    genes = np.array([one.genes for one in population])
    a, b, c = (rng.permutation(genes) for _ in range(3))
    trials = evaluate(np.where(rng.random(genes.shape) < 0.9, a + 0.7 * (b - c), genes))
    return [min(pair, key=lambda one: one.fitness) for pair in zip(trials, population, strict=True)]


def drifting(population, evaluate, rng, state):
    """Its steps depend on all the epochs before, by way of its state."""
    state["drift"] = 0.5 * state.get("drift", 0) + rng.normal(size=population[0].genes.shape)
    state["calls"] = state.get("calls", 0) + 1
    moved = evaluate([one.genes + state["drift"] / state["calls"] for one in population])
    return sorted([*population, *moved], key=lambda one: one.fitness)[: len(population)]


@pytest.mark.parametrize("search", [{"evaluations": 20_000}, {"search": own_de, "epochs": 150}])
def test_differential_evolution_solves_a_constrained_problem(search):
    best = ti.optimize(G06(), islands=4, **search, **QUIET).best
    assert best.score == pytest.approx(-6961.81388, rel=1e-3)
    assert best.violation == G06().violation(best.genes) == 0


def test_the_genetic_algorithm_takes_booleans_whole_numbers_and_real_ones():
    class Ones:
        def sample(self, rng):
            return rng.random(30) < 0.5

        def evaluate(self, genes):
            return int((~genes).sum())

    class Digits:
        bounds = 0, 9

        def sample(self, rng):
            return rng.integers(10, size=8)

        def evaluate(self, genes):
            return -int(genes.sum())

    for problem, least in ((Ones(), 0), (Digits(), -72), (Rastrigin(3), 0)):
        best = ti.optimize(problem, search="ga", **SHORT | {"epochs": 12}).best
        assert best.score == pytest.approx(least, abs=0.05)


def test_a_front_is_near_the_true_one_and_resumes_exactly(tmp_path):
    def stop(status):
        return status.epoch == 7

    whole = ti.optimize(ZDT1(), **SHORT | {"epochs": 20})
    scores = np.array([one.score for one in whole.front])
    assert (np.diff(scores[:, 0]) > 0).all() and (np.diff(scores[:, 1]) < 0).all()
    area = np.diff([*scores[:, 0], 1.1]) @ (1.1 - scores[:, 1]).clip(0)
    assert whole.hypervolume == pytest.approx(area) and 0.86 < area < 0.8767
    assert sum(whole.best.score) == pytest.approx(scores.sum(axis=1).min(), abs=0.01)

    ti.optimize(ZDT1(), out=tmp_path, stop=stop, **SHORT | {"epochs": 20})
    resumed = ti.resume(tmp_path, problem=ZDT1(), progress=False)
    assert (outcome(resumed), resumed.hypervolume) == (outcome(whole), whole.hypervolume)
    assert len(json.loads((tmp_path / "summary.json").read_text())["front"]) == len(whole.front)
    assert "A front of" in (tmp_path / "report.html").read_text("utf-8")


def test_a_run_goes_on_from_the_populations_of_another():
    first = ti.optimize(Rastrigin(), population=5, **SHORT)
    assert [len(members) for members in first.populations] == [5, 5]
    kept = {"search": lambda population, *_: population, "epochs": 1, "topology": "isolated"}
    second = ti.optimize(Rastrigin(), start=first.populations, population=5, **kept, **QUIET)
    for before, after in zip(first.populations, second.populations, strict=True):
        assert [one.score for one in before] == [one.score for one in after]
    third = ti.optimize(Knapsack(), start=[np.zeros(14, bool)] * 3, **SHORT)
    assert third.history["best"].to_pylist()[1] <= 0


def test_a_list_of_searches_is_dealt_out():
    def idle(population, evaluate, rng):
        return population

    history = ti.optimize(Rastrigin(), search=["de", idle], **SHORT | {"islands": 4}).history
    spent = {row["island"]: row["evaluations"] for row in history.to_pylist()}
    assert spent == {0: 3020, 1: 20, 2: 3020, 3: 20}


def test_a_search_with_state_gives_one_result_however_it_is_hosted_killed_or_resumed(tmp_path):
    run, driver, fuse = SHORT | {"islands": 6, "epochs": 10}, os.getpid(), tmp_path / "fuse"
    undisturbed = outcome(ti.optimize(Rastrigin(), search=drifting, islands_per_actor=1, **run))

    class Fragile(Rastrigin):
        def evaluate(self, genes):
            if os.getpid() != driver and fuse.exists():
                fuse.unlink(missing_ok=True)
                os.kill(os.getpid(), signal.SIGKILL)
            return super().evaluate(genes)

    def disturb(status):
        if status.epoch == 3:
            fuse.touch()
        if status.epoch == 6:
            os.kill(os.getpid(), signal.SIGTERM)

    given, out = {"search": drifting, "progress": False}, tmp_path / "run"
    ti.optimize(Fragile(), islands_per_actor=3, on_epoch=disturb, out=out, **run | given)
    assert outcome(ti.resume(out, problem=Fragile(), islands_per_actor=6, **given)) == undisturbed
    assert not fuse.exists()


@pytest.mark.parametrize("topology", ["ring", "torus", "hypercube", "complete"])
def test_takeover_takes_as_many_epochs_as_the_farthest_island_is_away(topology):
    kept = {"search": lambda population, *_: population, "population": 3}
    result = ti.optimize(Rastrigin(), islands=16, topology=topology, epochs=17, **kept, **QUIET)
    (_, home), *_ = result.best.ancestors
    away = nx.shortest_path_length(MigrationTopology(topology, 16, 0).graph(), home)
    assert result.takeover_epoch == max(away.values())
    assert result.takeover_epoch == {"ring": 15, "complete": 1}.get(topology, 4)
    holds = (row for row in result.history.to_pylist()[::-1] if row["best"] == result.best.score)
    assert {row["island"]: row["epoch"] for row in holds} == away


def test_diversity_across_islands_stays_only_without_migration():
    across = {
        topology: ti.optimize(
            Rastrigin(2), topology=topology, population=4, **SHORT | {"islands": 12}
        )
        .history["diversity_across"][-1]
        .as_py()
        for topology in ("isolated", "complete")
    }
    assert across["complete"] < 0.02 < 0.1 < across["isolated"]


def test_a_pymoo_problem_and_algorithm_run_and_resume_exactly(tmp_path):
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.problems import get_problem

    problem, search = get_problem("bnh"), {"search": NSGA2(20)}
    whole = ti.optimize(problem, epoch_evaluations=100, **search, **SHORT)
    scores, constraints = problem.evaluate(np.array([one.genes for one in whole.front]))
    assert scores == pytest.approx(np.array([one.score for one in whole.front]))
    assert (constraints <= 0).all() and len(scores) > 40
    stop = {"stop": lambda status: status.epoch == 3}
    ti.optimize(problem, epoch_evaluations=100, out=tmp_path, **stop, **search, **SHORT)
    assert outcome(ti.resume(tmp_path, problem=problem, **search)) == outcome(whole)


FAILURES = {
    "exit": (lambda: sys.exit(), "raised SystemExit"),
    "crash": (lambda: os._exit(1), "ended its process"),
    "hang": (lambda: time.sleep(600), "has not returned after"),
}


@pytest.mark.parametrize("when", ["at once", "in mid-run"])
@pytest.mark.parametrize("kind", FAILURES)
def test_a_failure_in_evaluate_is_named_with_its_genes(kind, when, tmp_path, monkeypatch):
    (fail, said), fuse, out = FAILURES[kind], tmp_path / "fuse", tmp_path / "run"
    monkeypatch.setattr("orchestration.archipelago.ATTEMPTS", 2)
    monkeypatch.setattr("orchestration.witness._GRACE_SECONDS", 0.5)

    class Failing(Rastrigin):
        def evaluate(self, genes):
            return fail() if fuse.exists() else super().evaluate(genes)

    if when == "at once":
        fuse.touch()
    run = {"time_limit": 2, "on_epoch": lambda status: status.epoch == 1 and fuse.touch()}
    with pytest.raises(ti.InputError, match=rf"line \d+: Failing\.evaluate.* {said}") as error:
        ti.optimize(Failing(), out=out, **run, **SHORT | {"islands": 1})
    assert "It was given [" in str(error.value) and len(str(error.value).splitlines()) < 12
    if when == "in mid-run":
        assert "on island 0" in str(error.value) and "call resume(" in str(error.value)
        fuse.unlink()
        assert ti.resume(out, problem=Failing(), epochs=3).epochs == 3


def test_what_a_problem_and_a_search_print_is_seen(capsys):
    class Talking(Rastrigin):
        def evaluate(self, genes):
            print("scoring")
            return 0.0

    def search(population, evaluate, rng):
        print("searching")
        return population

    ti.optimize(Talking(), search=search, population=2, **SHORT | {"epochs": 1})
    assert sorted(capsys.readouterr().out.split()) == ["scoring"] * 5 + ["searching"] * 2


def changing(population, evaluate, rng):
    population[0].genes[0] = 1


@pytest.mark.parametrize(
    ("given", "said"),
    [
        ({"generations": 5}, "`optimize` has no setting generations"),
        ({"popultion": 5}, "Did you mean population"),
        ({"search": "cmaes"}, "no search called 'cmaes'. Choose from annealing, de"),
        ({"search": "annealing"}, "needs Rastrigin to have mutate"),
        ({"search": 3}, "give a name, a function"),
        ({"temperature": 2}, "Only annealing has a temperature"),
        ({"start": [[1, 2]]}, r"must be an array of finite numbers with the shape \(10,\)"),
        ({"search": lambda all, *_: [x.genes for x in all]}, "must return a list of individuals"),
        ({"search": lambda *_: []}, "returned nobody"),
        ({"search": lambda all, evaluate, _: evaluate(all[0].genes)}, "must give a list of genes"),
        ({"search": changing}, r"line \d+: changing, on island \d, raised ValueError.*read-only"),
        (
            {"search": lambda all, *_, state: state.update(a={1}) or all},
            r"put \{1\} into its state",
        ),
        ({"replacement": lambda *_: np.zeros(3)}, "replacement function <lambda> returned array"),
        ({"topology": lambda n, epoch, _: nx.path_graph(n + epoch // 5)}, "3 nodes.* in epoch 5"),
    ],
)
def test_a_mistake_gets_a_message_about_the_users_own_call(given, said):
    with pytest.raises((ti.InputError, ti.RunError), match=said):
        ti.optimize(Rastrigin(), **SHORT | given)


def test_a_study_takes_its_parts_from_a_file_and_shows_small_scores(tmp_path):
    (tmp_path / "parts.py").write_text(
        "import networkx as nx\n"
        "class Bowl:\n"
        "    bounds = [-1, -1], [1, 1]\n"
        "    def evaluate(self, x): return x @ x\n"
        "def pick(population, count, rng): return population[-count:]\n"
        "def star(islands, epoch, rng): return nx.star_graph(islands - 1)\n"
        "def shrink(members, evaluate, rng): return evaluate([x.genes / 2 for x in members])\n"
    )
    (study := tmp_path / "study.toml").write_text(
        'source = "parts.py:Bowl"\nseeds = 2\nevaluations = 300\ntarget = 1e-12\n'
        '[settings]\nislands = 2\npopulation = 5\nselection = "parts.py:pick"\n'
        'topology = "parts.py:star"\n[grid]\nsearch = ["de", "parts.py:shrink"]'
    )
    compared = ti.compare(study, out=tmp_path / "out", progress=False)
    shares = {row["variant"]: row["success_share"] for row in compared.variants.to_pylist()}
    assert shares == {"search=parts.py:shrink": 1, "search=de": 0}
    assert f"{compared.variants['median'][0].as_py():.6g}" in str(compared)
    page = (tmp_path / "out/report.html").read_text("utf-8")
    assert '"type":"log"' in page and "Diversity across islands" in page
    (tmp_path / "parts.py").write_text((tmp_path / "parts.py").read_text().replace("/ 2", "/ 3"))
    with pytest.raises(ti.InputError, match="it holds runs of"):
        ti.compare(study, out=tmp_path / "out")


def test_a_study_can_be_a_dictionary_of_problems_and_functions(tmp_path):
    study = {
        "source": Rastrigin(2),
        "seeds": 2,
        "evaluations": 400,
        "settings": {"islands": 2},
        "grid": {"search": [own_de, drifting]},
    }
    first = ti.compare(study, out=tmp_path, progress=False).runs
    assert set(first["variant"].to_pylist()) == {"search=own_de", "search=drifting"}
    assert ti.compare(study, out=tmp_path, progress=False).runs == first
    with pytest.raises(ti.InputError, match="data changed"):
        ti.compare(study | {"source": Rastrigin(3)}, out=tmp_path)
