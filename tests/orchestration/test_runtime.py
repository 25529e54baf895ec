"""Tests of whole runs in separate processes: how they start Ray, and what survives a kill."""

import json
import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import time
from contextlib import nullcontext
from pathlib import Path
from unittest.mock import Mock

import pytest
import ray

from orchestration import runtime
from orchestration.coordinator import evolve
from orchestration.errors import RunError
from orchestration.storage.checkpoints import read_checkpoint
from orchestration.storage.folder import Folder
from tests.orchestration.processes import is_alive
from tests.orchestration.stand_ins import ISLANDS, Target, climb, options, repeatable_parts

LOOPBACK = {"127.0.0.1", "::1", "::ffff:127.0.0.1"}


def drive(scenario, place, environment=(), prefix=()):
    ended = subprocess.run(
        [*prefix, sys.executable, "-m", "tests.orchestration.driver", scenario, str(place)],
        cwd=Path(__file__).parents[2],
        env=os.environ | {"RAY_ADDRESS": "local"} | dict(environment),
        capture_output=True,
        text=True,
        timeout=300,
        start_new_session=True,
    )
    assert ended.returncode == (-signal.SIGKILL if "killed" in scenario else 0), ended.stderr
    return ended, json.loads((place / "seen.json").read_text())


def assert_reaped(seen):
    """Assert that Ray's processes end well within the minute that its agents would take alone."""
    pids = seen["processes"]
    assert len(pids) > ISLANDS
    deadline = time.monotonic() + 30
    while any(map(is_alive, pids)) and time.monotonic() < deadline:
        time.sleep(0.1)
    assert not list(filter(is_alive, pids))
    assert not Path(seen["ray_folder"]).exists()


def resume(place, actor_pool):
    folder = Folder(place / "run")
    return repeatable_parts(
        evolve(Target(), [climb] * ISLANDS, folder=folder, actor_pool=actor_pool, **options())
    )


pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def private_run(tmp_path_factory):
    def traced():
        place = tmp_path_factory.mktemp("private")
        tracer = ["strace", "-f", "--seccomp-bpf", "-e", "trace=connect", "-o", f"{place}/trace"]
        return place, *drive("plain", place, prefix=tracer if shutil.which("strace") else ())

    try:
        return traced()
    except AssertionError as error:
        if "strace: ptrace(PTRACE_LISTEN" not in str(error):  # This rare error is strace's own.
            raise
    return traced()


def test_a_private_ray_connects_to_loopback_only(private_run):
    if not shutil.which("strace"):
        pytest.skip("needs strace")
    trace = (private_run[0] / "trace").read_text()
    addresses = set(re.findall(r'(?:inet_addr\(|AF_INET6, )"([^"]+)"', trace))
    assert addresses
    assert addresses <= LOOPBACK


def test_a_private_ray_listens_on_loopback_only(private_run):
    listening = set(private_run[2]["listening"])
    assert listening
    assert listening <= LOOPBACK


def test_a_private_ray_is_quiet_and_leaves_nothing_behind(private_run):
    _, ended, seen = private_run
    assert (ended.stdout, ended.stderr) == ("", "")
    assert seen["environment_changes"] == []
    assert not seen["ray_is_up"]
    assert_reaped(seen)


def test_a_worker_that_hangs_as_it_exits_ends_with_the_run(tmp_path):
    assert drive("stuck_worker", tmp_path)[1]["survivors"] == []


def test_only_a_slow_set_up_starts_ray_and_one_that_fails_ends_it(tmp_path):
    _, seen = drive("refused_while_ray_starts", tmp_path)
    assert not seen["ray_after_a_quick_set_up"]
    assert seen["processes"]
    assert (seen["ray_is_up"], seen["survivors"]) == (False, [])


def test_one_cpu_gives_the_same_result_as_two(private_run, undisturbed):
    assert private_run[2]["results"] == [undisturbed]


def test_ctrl_c_and_sigterm_in_a_long_epoch_save_and_end_every_process(
    tmp_path, actor_pool, undisturbed
):
    _, seen = drive("signalled_twice", tmp_path)
    stops = [result["counts"][::2] for result in seen["results"]]
    assert stops == [[2, "interrupted"], [4, "interrupted"]]
    assert_reaped(seen)
    assert resume(tmp_path, actor_pool) == undisturbed


def test_a_driver_killed_while_ray_starts_leaves_nothing_behind(tmp_path):
    assert_reaped(drive("killed_while_ray_starts", tmp_path)[1])


def test_a_driver_killed_three_times_loses_nothing(tmp_path, actor_pool, undisturbed):
    _, seen = drive("killed_in_mid_epoch", tmp_path)
    assert_reaped(seen)
    stored = read_checkpoint(Folder(tmp_path / "run"))
    assert (stored.epochs, stored.stop_reason) == (2, "unfinished")

    # The next two join the Ray of this test run, by its address and token.
    home = Path(ray._private.worker._global_node.get_temp_dir_path()).parent
    joining = {
        "RAY_ADDRESS": ray.get_runtime_context().gcs_address,
        "HOME": str(home),
        "RAY_AUTH_TOKEN": ray.get(ray.remote(lambda: os.environ["RAY_AUTH_TOKEN"]).remote()),
        "RAY_TMPDIR": str(home),
        "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
        "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
        "RAY_USAGE_STATS_ENABLED": "0",
    }
    drive("killed_in_a_checkpoint", tmp_path, joining)
    assert (tmp_path / "run/checkpoints/000006.json.partial").exists()
    assert read_checkpoint(Folder(tmp_path / "run")).epochs == 5
    drive("killed_between_checkpoints", tmp_path, joining)
    assert read_checkpoint(Folder(tmp_path / "run")).epochs == 6
    assert resume(tmp_path, actor_pool) == undisturbed


def test_islands_spread_to_a_new_node_and_leave_a_lost_one(tmp_path, undisturbed):
    _, seen = drive("changing_cluster", tmp_path)
    nodes = {}
    for line in (tmp_path / "whereabouts").read_text().splitlines():
        epoch, island, node, _ = line.split()
        nodes.setdefault(int(epoch), {})[int(island)] = node
    assert len(set(nodes[1].values())) == 2
    assert len(set(nodes[6].values())) == 3
    assert sum(nodes[6][island] != nodes[1][island] for island in range(ISLANDS)) == 1
    assert {seen["joined"], seen["removed"]} <= set(nodes[6].values())
    assert len(nodes[12]) == ISLANDS
    assert seen["removed"] not in nodes[12].values()
    assert any("was lost" in notice for notice in seen["notices"])
    assert seen["nodes_left"] == 2  # a named cluster outlives the run
    assert seen["results"] == [undisturbed]
    assert_reaped(seen)


def test_islands_wait_for_a_cpu_and_share_actors_while_memory_is_short(tmp_path, undisturbed):
    _, seen = drive("small_cluster", tmp_path)
    actors = {}
    for line in (tmp_path / "whereabouts").read_text().splitlines():
        epoch, island, node, pid = line.split()
        actors.setdefault(int(epoch), {})[island] = node, pid
    assert [len(set(actors[epoch].values())) for epoch in (1, 6, 12)] == [1, ISLANDS, 1]
    assert [node for node, _ in actors[6].values()].count(seen["removed"]) == 2
    assert seen["head"] not in (tmp_path / "whereabouts").read_text()
    assert "has not been met: 2 did not come" in seen["notices"][-1]
    assert seen["results"] == [undisturbed]


def test_an_inner_session_leaves_the_outer_ray_alone(local_ray):
    with runtime.ray_session(cpus=1):
        assert runtime.cpu_count() == 2
    assert ray.is_initialized()


@pytest.mark.parametrize(
    "words", ["The current node timed out", "Failed to start GCS.", "Failed to connect to GCS."]
)
def test_a_start_that_gets_no_answer_is_tried_again_and_then_explained(monkeypatch, words):
    timeout = Exception(words)
    start = Mock(side_effect=[timeout, nullcontext(), *[timeout] * runtime.START_ATTEMPTS])
    monkeypatch.setattr(runtime, "_new_ray", start)
    with runtime._private_ray(1):
        assert start.call_count == 2
    with pytest.raises(RunError, match="less busy"), runtime._private_ray(1):
        pass


def test_waiting_for_a_cluster_is_logged_and_times_out(monkeypatch):
    monkeypatch.setattr(runtime, "CONNECT_SECONDS", 0.1)
    notices = []
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        joining = runtime._named_ray(f"127.0.0.1:{deaf.getsockname()[1]}", notices.append)
        with pytest.raises(RunError, match="No Ray cluster answers"), joining:
            pass
    assert "Waiting up to" in notices[0]


@pytest.mark.parametrize("address", ["6379", "127.0.0.1:port", "ray://127.0.0.1:10001"])
def test_a_malformed_address_is_refused(address):
    with pytest.raises(RunError, match="HOST:PORT"), runtime._named_ray(address, print):
        pass


def test_an_unusable_ray_address_is_named(monkeypatch):
    monkeypatch.setenv("RAY_ADDRESS", "http://127.0.0.1:8265")
    message = r"RAY_ADDRESS=http://127.0.0.1:8265 .* `ray job submit`.* unset RAY_ADDRESS"
    with pytest.raises(RunError, match=message), runtime._named_ray(None, print):
        pass
