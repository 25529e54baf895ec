"""Runs the default stand-in run in its own process, for tests that kill it or need a new Ray.

Usage: python -m tests.orchestration.driver SCENARIO FOLDER. It writes `seen.json` in the folder.
"""

import atexit
import json
import os
import signal
import sys
import tempfile
import threading
import time
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path

import psutil
import ray
from ray.cluster_utils import Cluster

from orchestration import confinement, hosting
from orchestration.confinement import loopback_only, private_home
from orchestration.coordinator import evolve
from orchestration.placement import PROCESS_BYTES
from orchestration.ray_internals import started_in
from orchestration.reaper import reaped
from orchestration.runtime import started_if_slow
from orchestration.storage import checkpoints, writing
from orchestration.storage.folder import Folder
from tests.orchestration.processes import is_alive
from tests.orchestration.stand_ins import ISLANDS, Target, climb, options, repeatable_parts

SCENARIO, PLACE = sys.argv[1], Path(sys.argv[2])
seen = {"notices": [], "processes": [], "listening": [], "results": []}


def report(**facts):
    seen.update(facts)
    (PLACE / "seen.json").write_text(json.dumps(seen))


def run(search=climb, on_epoch=None, log=seen["notices"].append, **more):
    def watch(status):
        note_processes()
        if on_epoch:
            on_epoch(status)

    search_result = evolve(
        Target(),
        [search] * ISLANDS,
        folder=Folder(PLACE / "run"),
        on_epoch=watch,
        log=log,
        **options(**more),
    )
    report(results=[*seen["results"], repeatable_parts(search_result)])


def note_processes():
    children = psutil.Process().children(recursive=True)
    for child in children:
        if child.pid not in seen["processes"]:
            seen["processes"].append(child.pid)
            with suppress(psutil.Error):  # it has just ended
                sockets = child.net_connections()
                seen["listening"] += [one.laddr.ip for one in sockets if one.status == "LISTEN"]
    if ray.is_initialized():
        path = Path(ray._private.worker._global_node.get_temp_dir_path())
        seen["ray_folder"] = str(path.resolve().parent)
    report()


def signalling(send, epoch):
    """Return a search that sends a signal in the given epoch and then blocks for a long time."""

    def search(problem, population, parameters, evaluate):
        if (parameters.island, parameters.epoch) == (1, epoch):
            send()
            time.sleep(600)
        return climb(problem, population, parameters, evaluate)

    return search


def die():
    os.kill(os.getpid(), signal.SIGKILL)


@ray.remote(num_cpus=0)
class StuckWorker:
    """It leaves Ray, and then hangs as it exits, as Ray's own workers now and then do."""

    def leave(self, mark):
        def hang():
            mark.touch()
            time.sleep(60)

        atexit.register(hang)
        ray.actor.exit_actor()


def stuck_worker():
    def strand_a_worker(status):
        if not (mark := PLACE / "stuck").exists():
            worker = StuckWorker.remote()
            worker.leave.remote(mark)
            while not mark.exists():
                time.sleep(0.05)
            note_processes()

    run(on_epoch=strand_a_worker, cpus=1)
    report(survivors=[pid for pid in seen["processes"] if is_alive(pid)])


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


def refused_while_ray_starts():
    """One set-up ends at once. The next lasts until Ray has begun to start, and then fails."""
    with ExitStack() as stack:
        with started_if_slow(1, stack):
            pass
        report(ray_after_a_quick_set_up=ray.is_initialized())
    with suppress(LookupError), ExitStack() as stack, started_if_slow(1, stack):
        while len(seen["processes"]) < 2:
            time.sleep(0.05)
            note_processes()
        raise LookupError
    report(ray_is_up=ray.is_initialized(), survivors=list(filter(is_alive, seen["processes"])))


def signalled_twice():
    """Interrupt a run with Ctrl-C, resume it on a second private Ray, and then send SIGTERM.

    Both signals go to the whole process group, as they do from a terminal or from `timeout`. The
    second Ray is started as on macOS, and where no short temporary folder can be written.
    """
    run(signalling(partial(os.killpg, os.getpgid(0), signal.SIGINT), epoch=3), cpus=1)
    ray._private.utils.detect_fate_sharing_support = lambda: False
    os.setpgrp = die
    confinement.OTHER_TEMP_ROOTS, tempfile.tempdir = (), str(PLACE / "Łódź 长治")
    Path(tempfile.tempdir).mkdir()
    run(signalling(partial(os.killpg, os.getpgid(0), signal.SIGTERM), epoch=5), cpus=1)


def killed_while_ray_starts():
    def await_the_agents():
        while True:
            for child in psutil.Process().children():
                with suppress(psutil.Error):
                    if child.name() == "raylet" and len(child.children()) >= 2:
                        note_processes()
                        report(ray_folder=child.environ()["RAY_TMPDIR"])
                        die()
            time.sleep(0.05)

    threading.Thread(target=await_the_agents, daemon=True).start()
    run(lambda *_: time.sleep(600))


def killed_in_mid_epoch():
    run(signalling(partial(os.kill, os.getpid(), signal.SIGKILL), epoch=3), cpus=1)


def killed_in_a_checkpoint():
    write = writing.write_to_disk

    def write_half(path, content):
        doomed = path.endswith("000006.json.partial")
        write(path, content[: len(content) // 2] if doomed else content)
        if doomed:
            die()

    writing.write_to_disk = write_half
    run()


def killed_between_checkpoints():
    checkpoints.MIN_INTERVAL_SECONDS = 600
    run(on_epoch=lambda status: status.epoch == 9 and die())


@contextmanager
def cluster_with(**head):
    hosting.NODE_REFRESH_SECONDS, hosting.LOAD_SECONDS = 0, 60
    config = {
        "health_check_initial_delay_ms": 0,
        "health_check_period_ms": 300,
        "worker_niceness": 0,
        "enable_metrics_collection": False,
    }
    with (
        private_home() as home,
        reaped(home.folder) as group,
        loopback_only(home),
        started_in(group),
    ):
        cluster = Cluster()
        try:
            report(
                head=cluster.add_node(
                    include_dashboard=False, _system_config=config, **head
                ).node_id
            )
            yield cluster
            report(nodes_left=sum(node["Alive"] for node in cluster.global_state.node_table()))
        finally:
            cluster.shutdown()


def remove(cluster, doomed):
    report(removed=doomed.node_id)
    orphans = psutil.Process(doomed.all_processes["raylet"][0].process.pid).children()
    cluster.remove_node(doomed, allow_graceful=False)
    for process in orphans:  # Otherwise they would keep answering for a moment.
        with suppress(psutil.NoSuchProcess):
            process.kill()


def noting_whereabouts():
    whereabouts = PLACE / "whereabouts"

    def search(problem, population, parameters, evaluate):
        node = ray.get_runtime_context().get_node_id()
        with whereabouts.open("a") as file:
            print(parameters.epoch, parameters.island, node, os.getpid(), file=file)
        return climb(problem, population, parameters, evaluate)

    return search


def changing_cluster():
    """Start with two nodes, add a third after epoch 2, and remove one after epoch 6."""

    def change(status):
        if status.epoch == 2:
            report(joined=cluster.add_node().node_id)
        if status.epoch == 6:
            remove(cluster, doomed)

    with cluster_with() as cluster:
        doomed = cluster.add_node()
        run(noting_whereabouts(), change, address=cluster.address)


def small_cluster():
    """The head has no CPU, and the first worker comes when asked for, with room for one actor.

    A larger one joins after epoch 2, and is removed after epoch 6.
    """
    nodes = []

    def answer(notice):
        seen["notices"].append(notice)
        if "asks any autoscaler" in notice:
            nodes.append(cluster.add_node(memory=int(2.5 * PROCESS_BYTES)))

    def change(status):
        if status.epoch == 2:
            nodes.append(cluster.add_node(memory=int(3.5 * PROCESS_BYTES)))
        if status.epoch == 6:
            remove(cluster, nodes[1])

    with cluster_with(num_cpus=0) as cluster:
        run(noting_whereabouts(), change, answer, address=cluster.address)


if __name__ == "__main__":
    checkpoints.MIN_INTERVAL_SECONDS = checkpoints.USUAL_INTERVAL_SECONDS = 0
    checkpoints.COST_SHARE = float("inf")  # so that every epoch is stored
    globals()[SCENARIO]()
