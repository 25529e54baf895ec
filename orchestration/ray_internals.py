"""The private names of Ray that this project uses, each where Ray has no public way.

tests/orchestration/test_ray_internals.py fails when a release of Ray changes any of them.
"""

import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any
from unittest.mock import patch

from ray._private import node, ray_constants, services, state, worker
from ray._private.authentication_test_utils import reset_auth_token_state
from ray._private.services import ConsolePopen
from ray.job_config import JobConfig

_CLOSELY_SECONDS = 3.0


@contextmanager
def loopback_switches() -> Iterator[None]:
    """Bind this process to loopback, and keep Ray from rebuilding a `uv run` environment.

    Environment variables set both, but Ray reads them only as it is imported. By then it is not
    known whether this process will start a private Ray or join a cluster, and it may do both.
    """
    with patch.multiple(
        ray_constants, ENABLE_RAY_CLUSTER=False, RAY_ENABLE_UV_RUN_RUNTIME_ENV=False
    ):
        yield


@contextmanager
def signals_left_alone() -> Iterator[None]:
    """Keep Ray from replacing our handler of SIGTERM as it starts, and clearing it as it stops."""
    with patch.object(ray_constants, "RAY_DISABLE_FAILURE_SIGNAL_HANDLER", True):
        yield


def forget_token() -> None:
    """Ray keeps the first token that a process uses, which another cluster would refuse."""
    reset_auth_token_state()


@contextmanager
def started_in(group: int) -> Iterator[None]:
    """Make every Ray process that starts in this block join the process group of our reaper.

    If Ray were in the driver's group, a SIGTERM from `timeout` or from a shell's `kill %1` would
    end Ray as well, and the driver would hang waiting for it instead of writing its results.

    On macOS Ray would start a reaper of its own, and move the driver out of the terminal's group,
    where Ctrl-C no longer reaches it. On Windows there are no such groups, and Ray needs neither.
    """
    if sys.platform == "win32":
        yield
        return
    start = partial(ConsolePopen, process_group=group)
    with patch.multiple(services, ConsolePopen=start, start_reaper=lambda fate_share: None):
        yield


@contextmanager
def without_cluster_services() -> Iterator[None]:
    """Start no autoscaler, no log monitor and no dashboard's head, which runs even with no page.

    A private Ray needs none of them, and would wait a second or two for them.
    """

    def skip(*_: object, **__: object) -> None:
        pass

    with patch.multiple(
        node.Node, start_monitor=skip, start_log_monitor=skip, start_api_server=skip
    ):
        yield


@contextmanager
def node_awaited_closely() -> Iterator[None]:
    """Notice at once that a new node is up. Ray itself looks only once a second."""
    get_node: Any = services.get_node

    def when_up(gcs_address: str, node_id: str) -> Any:
        cluster = state.GlobalState()
        cluster._initialize_global_state(services._get_gcs_client_options(gcs_address))
        deadline = time.monotonic() + _CLOSELY_SECONDS
        while not cluster.node_table() and time.monotonic() < deadline:
            time.sleep(0.02)
        cluster.disconnect()
        return get_node(gcs_address, node_id)

    with patch.object(services, "get_node", when_up):
        yield


@contextmanager
def stopped_without_console() -> Iterator[None]:
    """On Windows Ray ends its processes by Ctrl-Break, which fails where there is no console."""
    with patch.object(ConsolePopen, "terminate", subprocess.Popen.terminate):
        yield


@contextmanager
def warnings_sent_to(receive: Callable[[str], None]) -> Iterator[None]:
    """Pass on each line of Ray's warnings, which it would print on standard output."""

    def relay(message: dict[str, Any], ignore_prefix: bool) -> None:
        for line in message["lines"]:
            receive(line)

    with patch.object(worker, "print_to_stdstream", relay):
        yield


def job_config() -> JobConfig:
    """Return a job whose workers import from the working folder only if the driver does.

    Ray puts that folder first on every worker's path, where any file could hide a package.
    """
    config = JobConfig()
    config._py_driver_sys_path = _DriverFolders()
    return config


class _DriverFolders(list[str]):
    def extend(self, folders: Iterable[str]) -> None:
        searched = {Path(entry).resolve() for entry in sys.path}
        super().extend(folder for folder in folders if Path(folder).resolve() in searched)


def dead_service() -> str | None:
    """Return the name of a service that this process started, if Ray cannot do without it."""
    node = worker.global_worker.node
    dead = {name for name, _ in node.dead_processes()} if node else set()
    return min(dead & {"gcs_server", "raylet"}, default=None)


def session_folder() -> Path:
    """Return the folder that Ray keeps for this session on this machine."""
    node = worker.global_worker.node
    assert node is not None, "Ray has not been started."
    return Path(node.get_session_dir_path())
