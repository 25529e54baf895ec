"""Tests of actors and workers that die, raise an error or find no free CPU."""

import os
import signal
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil
import pytest
import ray

from islands.migration import Policy
from orchestration import archipelago, relay, waiting, warming
from orchestration import evaluator_pool as pool
from orchestration.actor_pool import ActorPool
from orchestration.budget import Budget
from orchestration.coordinator import evolve
from orchestration.errors import RunError
from orchestration.placement import Node
from orchestration.storage import checkpoints
from orchestration.storage.checkpoints import read_checkpoint
from orchestration.storage.folder import Folder
from tests.orchestration.stand_ins import ISLANDS, Target, climb, options, repeatable_parts


def checkpoint_every(seconds, monkeypatch):
    for name in ("MIN_INTERVAL_SECONDS", "USUAL_INTERVAL_SECONDS"):
        monkeypatch.setattr(checkpoints, name, seconds)
    monkeypatch.setattr(checkpoints, "COST_SHARE", float("inf"))


def losses(notices):
    return [notice for notice in notices if "lost" in notice]


@pytest.mark.parametrize("checkpoint_seconds", [0, 600], ids=["after a checkpoint", "long after"])
def test_an_island_killed_in_mid_epoch_changes_nothing(
    actor_pool, undisturbed, tmp_path, monkeypatch, checkpoint_seconds
):
    def search(problem, population, parameters, evaluate):
        outcome = climb(problem, population, parameters, evaluate)
        if (parameters.island, parameters.epoch) == (1, 5) and not (tmp_path / "killed").exists():
            (tmp_path / "killed").touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return outcome

    notices = []
    checkpoint_every(checkpoint_seconds, monkeypatch)
    search_result = evolve(
        Target(), [search] * ISLANDS, actor_pool=actor_pool, log=notices.append, **options()
    )
    assert repeatable_parts(search_result) == undisturbed
    assert losses(notices) == ["Island 1 was lost in epoch 5; a new actor takes its place."]


@pytest.mark.parametrize("budget", [Budget(epochs=12), Budget(epochs=12, seconds=1e9)])
def test_an_island_killed_before_the_last_checkpoint_loses_nothing(
    actor_pool, undisturbed, tmp_path, monkeypatch, budget
):
    def search(problem, population, parameters, evaluate):
        (tmp_path / str(parameters.island)).write_text(str(os.getpid()))
        return climb(problem, population, parameters, evaluate)

    def kill(status):
        if status.epoch == 12:
            os.kill(int((tmp_path / "2").read_text()), signal.SIGKILL)

    notices = []
    checkpoint_every(600, monkeypatch)
    run = options(actor_pool=actor_pool, log=notices.append, on_epoch=kill, budget=budget)
    assert repeatable_parts(evolve(Target(), [search] * ISLANDS, **run)) == undisturbed
    assert losses(notices) == ["Island 2 was lost between epochs; a new actor takes its place."]


@pytest.mark.parametrize("victim", [None, "island", "relay"])
def test_relays_change_nothing_even_when_a_process_dies(
    actor_pool, undisturbed, tmp_path, monkeypatch, victim
):
    driver = os.getpid()

    def search(problem, population, parameters, evaluate):
        if (
            victim
            and (parameters.island, parameters.epoch) == (1, 5)
            and not any(tmp_path.iterdir())
        ):
            (tmp_path / "killed").touch()
            family = psutil.Process(driver).children(recursive=True)
            relays = [one for one in family if one.cmdline()[:1] == ["ray::relay"]]
            for process in relays if victim == "relay" else [psutil.Process()]:
                process.kill()
        return climb(problem, population, parameters, evaluate)

    notices = []
    monkeypatch.setattr(relay, "GROUP", 2)
    search_result = evolve(
        Target(), [search] * ISLANDS, actor_pool=actor_pool, log=notices.append, **options()
    )
    assert repeatable_parts(search_result) == undisturbed
    expected = {None: [], "island": ["Island 1 was lost"], "relay": ["A relay was lost,"]}
    assert sorted({notice[:17] for notice in losses(notices)}) == expected[victim]


@pytest.mark.parametrize("checkpoint_seconds", [0, 600], ids=["after a checkpoint", "long after"])
def test_islands_that_share_an_actor_give_the_same_result_even_when_it_dies(
    actor_pool, undisturbed, tmp_path, monkeypatch, checkpoint_seconds
):
    def search(problem, population, parameters, evaluate):
        if (parameters.island, parameters.epoch) == (1, 5) and not (tmp_path / "killed").exists():
            (tmp_path / "killed").touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return climb(problem, population, parameters, evaluate)

    notices = []
    checkpoint_every(checkpoint_seconds, monkeypatch)
    run = options(actor_pool=actor_pool, log=notices.append, islands_per_actor=2)
    assert repeatable_parts(evolve(Target(), [search] * ISLANDS, **run)) == undisturbed
    [notice] = losses(notices)
    assert notice.startswith("The actor of islands 0 to 1 was lost in epoch 5")


def test_asynchronous_islands_that_share_an_actor_keep_to_the_budget(actor_pool):
    run = options(actor_pool=actor_pool, islands_per_actor=2, asynchronous=True)
    assert evolve(Target(), [climb] * ISLANDS, **run).evaluations == 6 * ISLANDS * 13


def test_a_killed_evaluator_worker_changes_nothing(actor_pool, undisturbed, tmp_path):
    class Crashing(Target):
        def evaluate_batch(self, batch):
            with suppress(FileNotFoundError):
                (tmp_path / "crash").unlink()
                os.kill(os.getpid(), signal.SIGKILL)
            return super().evaluate_batch(batch)

    def arm_crash(status):
        if status.epoch == 4:
            (tmp_path / "crash").touch()

    notices = []
    search_result = evolve(
        Crashing(),
        [climb] * ISLANDS,
        actor_pool=actor_pool,
        on_epoch=arm_crash,
        log=notices.append,
        **options(),
    )
    assert repeatable_parts(search_result) == undisturbed
    [notice] = losses(notices)
    assert "epoch 5: an evaluator worker was lost" in notice


def test_a_failing_node_is_excluded_for_new_actors(local_ray, monkeypatch):
    [real] = (node["NodeID"] for node in ray.nodes())
    gone = ray.NodeID.from_random().hex()
    monkeypatch.setattr(ActorPool, "nodes", lambda *_: {gone: Node(64), real: Node(2)})
    notices = []
    with ActorPool() as new:
        short = options(budget=Budget(epochs=1))
        assert evolve(Target(), [climb], actor_pool=new, log=notices.append, **short).epochs == 1
    assert any("Island 0 was lost" in notice for notice in notices)


def test_an_island_that_always_dies_ends_the_run(actor_pool, monkeypatch):
    monkeypatch.setattr(archipelago, "ATTEMPTS", 2)
    with pytest.raises(RunError, match="Island 0 died 2 times in epoch 0"):
        evolve(Target(), [lambda *_: os._exit(1)], actor_pool=actor_pool, **options())


def test_a_run_that_an_island_ends_is_saved_and_resumes(
    actor_pool, undisturbed, tmp_path, monkeypatch
):
    def search(problem, population, parameters, evaluate):
        if (parameters.island, parameters.epoch) == (1, 5):
            os._exit(1)
        return climb(problem, population, parameters, evaluate)

    monkeypatch.setattr(archipelago, "ATTEMPTS", 1)
    checkpoint_every(600, monkeypatch)
    run = options(actor_pool=actor_pool, folder=Folder(tmp_path))
    with pytest.raises(RunError, match="Island 1 died"):
        evolve(Target(), [search] * ISLANDS, **run)
    assert read_checkpoint(Folder(tmp_path)).epochs == 4
    assert repeatable_parts(evolve(Target(), [climb] * ISLANDS, **run)) == undisturbed


def test_a_leak_that_kills_its_island_every_few_epochs_changes_nothing(
    actor_pool, undisturbed, tmp_path, monkeypatch
):
    def search(problem, population, parameters, evaluate):
        if parameters.island == 1:
            with (leaked := tmp_path / str(os.getpid())).open("a") as file:
                file.write(".")
            if leaked.stat().st_size > 7:
                os._exit(1)
        return climb(problem, population, parameters, evaluate)

    checkpoint_every(600, monkeypatch)
    run = options(actor_pool=actor_pool, log=lambda _: None)
    assert repeatable_parts(evolve(Target(), [search] * ISLANDS, **run)) == undisturbed


def test_an_error_in_catching_up_ends_the_run(actor_pool, tmp_path, monkeypatch):
    def search(problem, population, parameters, evaluate):
        if parameters.epoch == 2 and (tmp_path / "killed").exists():
            raise ZeroDivisionError
        if parameters.epoch == 4 and not (tmp_path / "killed").exists():
            (tmp_path / "killed").touch()
            os._exit(1)
        return climb(problem, population, parameters, evaluate)

    checkpoint_every(600, monkeypatch)
    with pytest.raises(ZeroDivisionError):
        evolve(Target(), [search], actor_pool=actor_pool, **options())


def test_a_failing_objective_shows_its_traceback_and_is_not_retried(actor_pool, tmp_path):
    class Faulty(Target):
        def evaluate_batch(self, batch):
            with (tmp_path / "calls").open("a") as calls:
                calls.write(".")
            divisor = 4 - len((tmp_path / "calls").read_text())
            return super().evaluate_batch(batch) if 1 / divisor else []

    with pytest.raises(ZeroDivisionError, match="1 / divisor"):
        evolve(
            Faulty(), [climb], actor_pool=actor_pool, folder=Folder(tmp_path / "run"), **options()
        )
    assert (tmp_path / "calls").read_text() == "...."
    assert read_checkpoint(Folder(tmp_path / "run")).epochs == 2


def test_each_process_loads_the_problem_once_and_only_slow_batches_split(actor_pool, tmp_path):
    @dataclass(frozen=True)
    class Logged(Target):
        log: Path = tmp_path / "log"

        def note(self, event):
            with self.log.open("a") as file:
                file.write(f"{event} {os.getpid()}\n")

        def warm_up(self):
            self.note("warm")

        def evaluate_batch(self, batch):
            assert all(genes.flags.writeable for genes in batch)
            self.note(len(batch))
            time.sleep(pool.MIN_TASK_SECONDS * len(batch))
            return super().evaluate_batch(batch)

    split = evolve(Logged(), [climb], actor_pool=actor_pool, **options(budget=Budget(epochs=2)))
    events = [line.split() for line in (tmp_path / "log").read_text().splitlines()]
    warmed = [pid for event, pid in events if event == "warm"]
    assert len(warmed) == len(set(warmed))
    # The cost of the first batch is unknown, so it is not split.
    assert [event for event, _ in events if event != "warm"] == ["6", "3", "3", "3", "3"]
    whole = evolve(Target(), [climb], actor_pool=actor_pool, **options(budget=Budget(epochs=2)))
    assert repeatable_parts(split) == repeatable_parts(whole)


@pytest.fixture
def no_free_cpu(actor_pool):
    group = ray.util.placement_group([{"CPU": 2}])
    assert group.wait(60)
    yield
    ray.util.remove_placement_group(group)


def test_waiting_for_a_cpu_is_logged_and_times_out(actor_pool, no_free_cpu, monkeypatch):
    notices = []
    islands = archipelago.Archipelago(
        Target(), [climb], Policy(), lambda _: (), actor_pool, lambda: False, notices.append
    )
    ready = ray.put(None)
    monkeypatch.setattr(islands, "_set_up", lambda _: ready)  # so only the pool is waited for
    monkeypatch.setattr(waiting, "REMINDER_SECONDS", 0)
    monkeypatch.setattr(warming, "START_SECONDS", 1)
    with pytest.raises(RunError, match=r"Gave up .* a free CPU"):
        islands.warm_up()
    islands.close()
    assert "Still waiting for a free CPU" in notices[-1]


def test_a_starved_island_scores_its_own_batch_and_logs_it(no_free_cpu, monkeypatch):
    monkeypatch.setattr(pool, "STARVED_SECONDS", 0.1)
    problem = Target()
    starved = pool.EvaluatorPool(pool.SharedProblem.of(problem))
    for _ in range(2):
        assert starved.evaluate([problem.goal + 1]) == [(0, 12)]
    [notice] = starved.notices
    assert "scored its own solutions" in notice


def test_a_batch_is_sent_again_if_its_worker_fails_to_start(local_ray, monkeypatch):
    problem, faults, get = Target(), [ray.exceptions.RaySystemError("no worker")], ray.get

    def failing_once(task, **options):
        if faults:
            raise faults.pop()
        return get(task, **options)

    evaluators = pool.EvaluatorPool(pool.SharedProblem.of(problem))
    monkeypatch.setattr(ray, "get", failing_once)
    assert evaluators.evaluate([problem.goal + 1]) == [(0, 12)]
    assert "its batch was scored again" in evaluators.notices[0]
