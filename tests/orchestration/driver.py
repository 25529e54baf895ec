"""The usual stand-in run as a process of its own, for tests that kill it or give it its own Ray.

Usage: python -m tests.orchestration.driver SCENARIO FOLDER. It leaves `seen.json` in the folder.
"""

import json
import os
import signal
import sys
import time
from functools import partial
from pathlib import Path

import psutil
import ray
from ray.cluster_utils import Cluster

from orchestration import archipelago, checkpoints
from orchestration.coordinator import evolve
from orchestration.folder import Folder
from orchestration.runtime import loopback_only, private_home
from tests.orchestration.stand_ins import ISLANDS, Target, climb, essence, options

SCENARIO, PLACE = sys.argv[1], Path(sys.argv[2])
seen = {"notices": []}


def report(**facts):
    seen.update(facts)
    (PLACE / "seen.json").write_text(json.dumps(seen))


def run(search=climb, on_epoch=None, **more):
    def watch(status):
        if status.epoch == 1:
            note_processes()
        if on_epoch:
            on_epoch(status)

    evolved = evolve(
        Target(),
        [search] * ISLANDS,
        folder=Folder(PLACE / "run"),
        on_epoch=watch,
        say=seen["notices"].append,
        **options(**more),
    )
    report(result=essence(evolved))


def note_processes():
    children = psutil.Process().children(recursive=True)
    alive = [child for child in children if child.status() != psutil.STATUS_ZOMBIE]
    sockets = [socket for child in alive for socket in child.net_connections()]
    report(
        processes=[child.pid for child in children],
        listening=[socket.laddr.ip for socket in sockets if socket.status == "LISTEN"],
        ray_folder=str(Path(ray._private.worker._global_node.get_temp_dir_path()).parent),
    )


def signalling(send, epoch):
    """A search that signals in mid-epoch, and then would go on for a long time."""

    def search(problem, population, turn, evaluate):
        if (turn.island, turn.epoch) == (1, epoch):
            send()
            time.sleep(600)
        return climb(problem, population, turn, evaluate)

    return search


def die():
    os.kill(os.getpid(), signal.SIGKILL)


def plain():
    def search(*arguments):
        assert os.environ["OPENBLAS_NUM_THREADS"] == "1"
        assert os.environ["XDG_CACHE_HOME"] == cache
        print("from a worker")
        return climb(*arguments)

    cache = os.environ.get("XDG_CACHE_HOME") or str(Path.home() / ".cache")
    before = set(os.environ.items())
    run(search, cpus=1)
    changed = sorted(name for name, _ in before ^ set(os.environ.items()))
    report(environment_changes=changed, ray_is_up=ray.is_initialized())


def ctrl_c():
    run(signalling(partial(os.killpg, os.getpgid(0), signal.SIGINT), epoch=5))


def killed_in_mid_epoch():
    run(signalling(partial(os.kill, os.getpid(), signal.SIGKILL), epoch=3))


def killed_in_a_checkpoint():
    write = Folder._write_through

    def write_half(folder, path, content):
        doomed = path.endswith("000006.json.partial")
        write(folder, path, content[: len(content) // 2] if doomed else content)
        if doomed:
            die()

    Folder._write_through = write_half
    run()


def killed_between_checkpoints():
    checkpoints.LEAST_GAP_SECONDS = 600
    run(on_epoch=lambda status: status.epoch == 9 and die())


def changing_cluster():
    """Two nodes, a third that joins after epoch 2, and the loss of one after epoch 6."""
    whereabouts = PLACE / "whereabouts"

    def search(problem, population, turn, evaluate):
        with whereabouts.open("a") as file:
            print(turn.epoch, turn.island, ray.get_runtime_context().get_node_id(), file=file)
        return climb(problem, population, turn, evaluate)

    def change(status):
        if status.epoch == 2:
            report(joined=cluster.add_node().node_id)
        if status.epoch == 6:
            report(removed=doomed.node_id)
            actors = psutil.Process(doomed.all_processes["raylet"][0].process.pid).children()
            cluster.remove_node(doomed, allow_graceful=False)
            psutil.wait_procs(actors, timeout=5)  # they go on answering for a moment

    archipelago.SURVEY_SECONDS = 0
    quick_to_notice = {"health_check_initial_delay_ms": 0, "health_check_period_ms": 300}
    with private_home() as home, loopback_only(home):
        cluster = Cluster()
        try:
            cluster.add_node(include_dashboard=False, _system_config=quick_to_notice)
            doomed = cluster.add_node()
            run(search, change, address=cluster.address)
            report(nodes_left=sum(node["Alive"] for node in cluster.global_state.node_table()))
        finally:
            cluster.shutdown()


if __name__ == "__main__":
    checkpoints.LEAST_GAP_SECONDS = checkpoints.USUAL_GAP_SECONDS = 0
    checkpoints.COST_SHARE = float("inf")  # so that every epoch is stored
    globals()[SCENARIO]()
