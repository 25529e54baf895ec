import errno
import os
import signal
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial

import networkx as nx
import pyarrow.parquet as pq
import pytest
from pyarrow import fs

from islands.epoch import Outcome, Step
from islands.migration import REPLACEMENTS, Policy
from islands.population import ranked
from islands.topologies import TOPOLOGIES, MigrationTopology, migration_rng
from orchestration import archipelago
from orchestration.actor_pool import ActorPool
from orchestration.budget import Budget
from orchestration.coordinator import evolve
from orchestration.errors import RunError
from orchestration.placement import Footprint
from orchestration.state import ARCHIVE_SIZE
from orchestration.storage.checkpoints import read_checkpoint
from orchestration.storage.folder import Folder
from tests.islands.test_migration import PAPER_POLICY
from tests.orchestration.stand_ins import (
    ISLANDS,
    Target,
    algorithm_8,
    climb,
    individual,
    options,
    repeatable_parts,
    stand_still,
)


@pytest.fixture
def run(actor_pool):
    def run(search=climb, islands=ISLANDS, problem=None, **changes):
        return evolve(
            problem or Target(), [search] * islands, actor_pool=actor_pool, **options(**changes)
        )

    return run


def test_the_seed_decides_the_run(run, undisturbed):
    assert repeatable_parts(run()) == undisturbed
    assert repeatable_parts(run(seed=8)) != undisturbed


def test_the_result_and_the_statuses_record_the_whole_run(run):
    statuses = []
    search_result = run(on_epoch=statuses.append, policy=Policy(every=4))
    assert (search_result.epochs, search_result.stop_reason, search_result.repeatable) == (
        12,
        "epochs",
        True,
    )
    assert search_result.evaluations == 13 * ISLANDS * 6
    rows = [row for row in search_result.history.to_pylist() if row["island"] == 1]
    assert [row["step"] for row in rows[:6]] == ["start", *["reproduction"] * 4, "migration"]
    assert rows[-1]["evaluations"] == 13 * 6
    assert set(search_result.migrations["epoch"].to_pylist()) == {4, 8, 12}
    assert [status.progress for status in statuses] == [epoch / 12 for epoch in range(13)]
    assert statuses[-1].best_score == min(statuses[-1].island_scores) == search_result.best.score
    assert search_result.best.score < statuses[0].best_score
    assert set(statuses[-1].island_scores) <= {kept.score for kept in search_result.archive}
    assert len(search_result.archive) <= ARCHIVE_SIZE + ISLANDS


def test_sixteen_islands_on_two_cpus_do_not_hang(run, actor_pool):
    assert run(islands=16, budget=Budget(epochs=2)).evaluations == 3 * 16 * 6
    actor_pool.kill(
        actor_pool.acquire(8, actor_pool.nodes(Footprint()))
    )  # no other test needs them


@pytest.mark.parametrize("topology", TOPOLOGIES)
def test_the_best_spreads_along_the_edges_and_no_others(run, topology):
    search_result = run(stand_still, 8, topology=topology, policy=Policy(), budget=Budget(epochs=7))
    migration_topology, reached = MigrationTopology(topology, 8, seed=7), {0: 0}
    for epoch in range(1, 8):
        edges = set(migration_topology.graph(epoch).edges)
        rows = [row for row in search_result.migrations.to_pylist() if row["epoch"] == epoch]
        assert {(row["source"], row["target"]) for row in rows} == edges
        reached = {target: epoch for source, target in edges if source in reached} | reached
    if topology != "random":
        assert reached == nx.shortest_path_length(migration_topology.graph(), source=0)
    history = reversed(search_result.history.to_pylist())
    assert {row["island"]: row["epoch"] for row in history if row["best"] == 0} == reached


def test_two_islands_with_the_papers_policy_are_algorithm_9(run):
    def cycle(scores, island, epoch):
        """Stand in for reproduction and mutation, so that the two islands lead alternately."""
        return [
            score - 3 * ((island + epoch) % 2) for score in scores or range(100 + island, 140, 2)
        ]

    def search(problem, population, parameters, evaluate):
        scores = cycle([one.score for one in population], parameters.island, parameters.epoch)
        members = ranked(
            individual(f"{parameters.island}.{parameters.epoch}.{rank}", score)
            for rank, score in enumerate(scores)
        )
        return Outcome(members, (Step.of("mutation", members),), members[0])

    one, two = cycle([], 0, 0), cycle([], 1, 0)
    for epoch in range(1, 7):
        one, two, rng = cycle(one, 0, epoch), cycle(two, 1, epoch), migration_rng(7, epoch, 0)
        one, two = algorithm_8(one, two, rng), algorithm_8(two, one, rng)
    search_result = run(search, 2, policy=PAPER_POLICY, budget=Budget(epochs=6))
    assert [[member.score for member in island] for island in search_result.populations] == [
        one,
        two,
    ]


@pytest.mark.parametrize("selection", ["best", "tournament", "random"])
def test_only_the_genes_of_migrants_and_bests_pass_through_the_coordinator(
    run, monkeypatch, selection
):
    sent, received, pack, unpack = [], [], archipelago.pack, archipelago.unpack_report

    def spy_on_orders(message):
        for _, roster in message[0] if isinstance(message, tuple) else ():
            sent.append(sum(not isinstance(entry, str) for entry in roster))
        return pack(message)

    def spy_on_reports(*message):
        received.append(unpack(*message))
        return received[-1]

    monkeypatch.setattr(archipelago, "pack", spy_on_orders)
    monkeypatch.setattr(archipelago, "unpack_report", spy_on_reports)
    search_result = run(policy=Policy(migrants=2, selection=selection))
    assert 0 < max(sent) <= 2
    assert {len(report.emigrants) for report in received} == {2}
    assert {one.genes.size for report in received for one in report.outcome.population} == {0}
    for population in search_result.populations:
        genes = [one.genes for one in population]
        assert Target().evaluate_batch(genes) == [one.fitness for one in population]


@pytest.mark.parametrize("replacement", REPLACEMENTS)
@pytest.mark.parametrize("move", [False, True])
def test_migrating_among_summaries_is_migrating_among_whole_populations(run, replacement, move):
    named = Policy(migrants=2, replacement=replacement, move=move)
    as_function = replace(named, replacement=REPLACEMENTS[replacement])
    assert repeatable_parts(run(policy=named)) == repeatable_parts(run(policy=as_function))


def test_islands_write_their_own_populations_where_they_see_the_folder(run, tmp_path, undisturbed):
    assert repeatable_parts(run(folder=Folder(tmp_path))) == undisturbed
    last = max(tmp_path.glob("checkpoints/*.json")).stem
    assert len(list(tmp_path.glob(f"checkpoints/{last}.island-*"))) == ISLANDS
    others = pq.read_table(tmp_path / f"checkpoints/{last}.individuals.parquet")
    assert set(others["role"].to_pylist()) == {"best", "archived"}
    assert repeatable_parts(read_checkpoint(Folder(tmp_path))) == undisturbed


def test_custom_topology_policies_and_stopping_rule_on_heterogeneous_islands(actor_pool):
    def hub(islands, epoch, rng):
        return nx.DiGraph([(0, 1 + epoch % 2)])

    policy = Policy(
        selection=lambda population, count, rng: population[-count:],
        replacement=lambda residents, migrants, rng: residents[:-1] + migrants,
    )
    searches = [partial(climb, size=size) for size in (5, 1, 2)]
    own = options(topology=hub, policy=policy, budget=Budget(), stop=lambda now: now.epoch == 3)
    search_result = evolve(Target(), searches, actor_pool=actor_pool, **own)
    assert (search_result.epochs, search_result.stop_reason) == (3, "stop_rule")
    assert search_result.migrations["target"].to_pylist() == [2, 1, 2]
    assert [len(population) for population in search_result.populations] == [5, 1, 2]


def test_each_limit_stops_the_run(run):
    by_work = run(budget=Budget(epochs=50, evaluations=60))
    assert (by_work.stop_reason, by_work.evaluations) == ("evaluations", 72)
    stalled = run(stand_still, budget=Budget(epochs=50, patience=3))
    assert (stalled.stop_reason, stalled.epochs) == ("patience", 3)
    timed = run(budget=Budget(seconds=0.2))
    assert (timed.stop_reason, timed.repeatable) == ("time_limit", False)
    assert timed.search_seconds >= 0.2


def test_epoch_parameters_have_seconds_left_only_under_a_time_limit(run):
    def tell(problem, population, parameters, evaluate):
        outcome = stand_still(problem, population, parameters, evaluate)
        left = -1 if parameters.seconds_left is None else parameters.seconds_left
        return replace(
            outcome, steps=(Step("told", parameters.progress, parameters.stride, left, 0),)
        )

    told = run(tell, 1, budget=Budget(epochs=4), policy=Policy(every=9)).history.to_pydict()
    assert told["best"] == [0, 0, 0.25, 0.5, 0.75]
    assert told["mean"] == [0, 0.25, 0.25, 0.25, 0.25]
    assert set(told["diversity"]) == {-1}
    timed = run(tell, 1, budget=Budget(epochs=2, seconds=500), policy=Policy(every=9))
    assert all(0 < left <= 500 for left in timed.history["diversity"].to_pylist())


def test_a_run_without_a_budget_or_with_an_unfit_topology_is_refused(run):
    with pytest.raises(RunError, match="never end"):
        run(budget=Budget())
    with pytest.raises(RunError, match="such as 2, 4, 8"):
        run(topology="hypercube")


def test_runs_of_different_problems_share_an_actor_pool_from_threads(run, undisturbed):
    other = Target(-Target().goal)
    with ThreadPoolExecutor(2) as threads:
        usual, unusual = threads.map(lambda problem: run(problem=problem), [Target(), other])
    assert repeatable_parts(usual) == undisturbed
    assert other.evaluate_batch([unusual.best.genes]) == [unusual.best.fitness]


@pytest.mark.parametrize("move", [False, True])
def test_asynchronous_islands_do_not_wait_for_a_slow_one(run, tmp_path, move):
    def search(problem, population, parameters, evaluate):
        if parameters.epoch == 5:
            (tmp_path / "ahead").touch()
        while (parameters.island, parameters.epoch) == (0, 1) and not (tmp_path / "ahead").exists():
            time.sleep(0.01)
        return climb(problem, population, parameters, evaluate)

    search_result = run(search, asynchronous=True, policy=Policy(move=move))
    assert (search_result.epochs, search_result.stop_reason, search_result.repeatable) == (
        12,
        "epochs",
        False,
    )
    assert search_result.history["step"].to_pylist().count("reproduction") == 12 * ISLANDS
    edges_used = {(row["source"], row["target"]) for row in search_result.migrations.to_pylist()}
    assert edges_used == {(0, 1), (1, 2), (2, 0)}


def test_sigterm_saves_and_the_run_resumes_from_any_file_system(run, undisturbed):
    def terminate(status):
        if status.epoch == 5:
            os.kill(os.getpid(), signal.SIGTERM)

    folder, handler = Folder("bucket/run", fs._MockFileSystem()), signal.getsignal(signal.SIGTERM)
    cut_short = run(folder=folder, on_epoch=terminate)
    assert (cut_short.epochs, cut_short.stop_reason) == (5, "interrupted")
    assert signal.getsignal(signal.SIGTERM) is handler
    assert repeatable_parts(run(folder=folder)) == undisturbed


def test_a_full_disk_ends_the_run_and_it_resumes_once_there_is_room(run, tmp_path, undisturbed):
    def no_room(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    with pytest.MonkeyPatch.context() as disk, pytest.raises(RunError, match="the disk is full"):
        run(folder=Folder(tmp_path), on_epoch=lambda _: disk.setattr(os, "fsync", no_room))
    assert read_checkpoint(Folder(tmp_path)).epochs == 0
    assert repeatable_parts(run(folder=Folder(tmp_path))) == undisturbed


@pytest.mark.parametrize("kind", ["individuals", "island-1"])
def test_a_run_resumes_from_before_a_damaged_checkpoint(run, tmp_path, undisturbed, kind):
    run(folder=Folder(tmp_path), stop=lambda status: status.epoch == 5)
    last = max(tmp_path.glob(f"checkpoints/*.{kind}.parquet"))
    last.write_bytes(last.read_bytes()[:-1])
    notices = []
    assert repeatable_parts(run(folder=Folder(tmp_path), log=notices.append)) == undisturbed
    assert f"{last.name} is damaged" in notices[0]


def test_an_actor_pool_interrupts_its_runs(local_ray):
    with ActorPool() as actor_pool:
        search_result = evolve(
            Target(),
            [climb],
            actor_pool=actor_pool,
            on_epoch=lambda _: actor_pool.interrupt(),
            **options(),
        )
    assert (search_result.epochs, search_result.stop_reason) == (0, "interrupted")


@pytest.mark.parametrize("asynchronous", [False, True])
def test_a_finished_run_continues_only_with_a_larger_budget(run, tmp_path, asynchronous):
    again = partial(run, folder=Folder(tmp_path), asynchronous=asynchronous)
    first = again()
    assert repeatable_parts(again()) == repeatable_parts(first)
    longer = again(budget=Budget(epochs=15))
    assert longer.epochs == 15
    assert longer.search_seconds > first.search_seconds
    assert longer.history.slice(0, len(first.history)) == first.history


def test_a_changed_or_locked_run_is_refused(run, tmp_path):
    run(folder=Folder(tmp_path), identity={"city": "abc", "lines": "12"})
    with pytest.raises(RunError, match=r"began: city \(was abc, is xyz\); seed \(was 7, is 8\)\."):
        run(folder=Folder(tmp_path), identity={"city": "xyz", "lines": "12"}, seed=8)
    with Folder(tmp_path).lock(), pytest.raises(RunError, match="another process has this run"):
        run(folder=Folder(tmp_path))


def test_a_topology_that_reads_scores_through_on_epoch_resumes_to_the_same_run(run, tmp_path):
    def steered(**more):
        statuses = []

        def topology(islands, epoch, rng):
            """Its one edge depends on every status so far."""
            source = int(sum(sum(one.island_scores) for one in statuses)) % islands
            return nx.DiGraph([(source, (source + 1) % islands)])

        return repeatable_parts(run(topology=topology, on_epoch=statuses.append, **more))

    steered(folder=Folder(tmp_path), stop=lambda status: status.epoch == 5)
    assert steered(folder=Folder(tmp_path)) == steered()
