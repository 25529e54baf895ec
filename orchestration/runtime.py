"""The only module that starts Ray or connects to a cluster.

By default Ray listens on every interface and queries cloud metadata services, even with usage
statistics off. The private Ray that this module starts does neither.
"""

import logging
import os
import secrets
import signal
import site
import socket
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import Any
from unittest.mock import patch

import psutil
import ray
from ray._private import ray_constants, services
from ray._private.authentication_test_utils import reset_auth_token_state
from ray.exceptions import AuthenticationError

from orchestration.errors import Logger, RunError, to_stderr
from orchestration.reaper import reaped

CONNECT_SECONDS = 60.0
START_ATTEMPTS = 3
OBJECT_STORE_BYTES = 2 << 30
LONGEST_TEMP_ROOT = 20
"""The longest usable temporary folder path, in characters.

Ray's socket paths add about 85 characters to it, and a socket path may have at most 107.
"""

_QUIET: dict[str, Any] = {"logging_level": logging.ERROR, "log_to_driver": False}
_lock = threading.Lock()
_sessions = 0
_teardown = ExitStack()


@contextmanager
def ray_session(
    cpus: int | None = None, address: str | None = None, log: Logger = to_stderr
) -> Iterator[None]:
    """Keep Ray available for the duration of the block.

    If Ray is already initialised, it is used as it is. Otherwise the session joins the cluster
    named by `address` or RAY_ADDRESS, and if neither is set it starts a private Ray with `cpus`
    CPUs. Sessions may nest and overlap: the last one to end undoes what the first one did.
    """
    global _sessions
    with _lock:
        if not ray.is_initialized():
            address = address or os.environ.get("RAY_ADDRESS") or "local"
            private = address == "local"
            _teardown.enter_context(_private_ray(cpus) if private else _named_ray(address, log))
            if cpus is not None and not private:
                log(f"cpus = {cpus} is not used: the cluster at {address} has its own.")
        _sessions += 1
    try:
        yield
    finally:
        with _lock:
            _sessions -= 1
            if not _sessions:
                _teardown.close()


def has_ray() -> bool:
    return bool(ray.is_initialized())


def cpu_count() -> int:
    """Return the CPU count of the running Ray, or else the count that a private Ray would have."""
    if ray.is_initialized():
        return int(ray.cluster_resources().get("CPU", 0))
    return int(ray._private.utils.get_num_cpus(override_docker_cpu_warning=True))


@contextmanager
def private_home() -> Iterator[Path]:
    """Yield a temporary home folder for all the files of a private Ray.

    Inside the block, this process uses the authentication token in that folder.
    """
    root = tempfile.gettempdir() if len(tempfile.gettempdir()) <= LONGEST_TEMP_ROOT else "/tmp"
    with tempfile.TemporaryDirectory(prefix="ti-", dir=root, ignore_cleanup_errors=True) as name:
        home = Path(name)
        # A head node that finds this file does not query the cloud metadata services.
        (home / "ray_bootstrap_config.yaml").write_text("{}\n")
        # Otherwise Ray would generate a token itself and print a message about it.
        token = home / ".ray" / "auth_token"
        token.parent.mkdir(mode=0o700)
        token.touch(mode=0o600)
        token.write_text(secrets.token_hex(32))
        reset_auth_token_state()
        try:
            yield home
        finally:
            reset_auth_token_state()


@contextmanager
def loopback_only(home: Path) -> Iterator[None]:
    """Confine every Ray process that starts in this block to loopback, for its whole life."""
    environment = {
        "HOME": str(home),
        "RAY_USAGE_STATS_ENABLED": "0",
        "RAY_USAGE_STATS_REPORT_URL": "off",
        "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
        "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
        "RAY_TMPDIR": str(home),
        "PYTHONBREAKPOINT": "",  # Ray sets this, so it must be restored too.
        # Workers must still find what lives under the real home: compiled kernels and packages.
        "XDG_CACHE_HOME": os.environ.get("XDG_CACHE_HOME") or str(Path.home() / ".cache"),
        "PYTHONUSERBASE": site.getuserbase(),
        "PYTHONPATH": os.pathsep.join(str(Path(entry).absolute()) for entry in sys.path),
        "OMP_NUM_THREADS": "1",
        "OPENBLAS_NUM_THREADS": "1",
        "MKL_NUM_THREADS": "1",
    }
    before = {name: os.environ[name] for name in environment if name in os.environ}
    os.environ.update(environment)
    try:
        # This process read two of those variables when it imported Ray.
        with patch.multiple(
            ray_constants, ENABLE_RAY_CLUSTER=False, RAY_ENABLE_UV_RUN_RUNTIME_ENV=False
        ):
            yield
    finally:
        for name in environment.keys() - before.keys():
            del os.environ[name]
        os.environ.update(before)


@contextmanager
def started_in(group: int) -> Iterator[None]:
    """Make every Ray process that starts in this block join the given process group.

    If Ray were in the driver's group, a SIGTERM from `timeout` or from a shell's `kill %1` would
    end Ray as well, and the driver would hang waiting for it instead of writing its results.
    """
    with patch.object(
        services, "ConsolePopen", partial(services.ConsolePopen, process_group=group)
    ):
        yield


@contextmanager
def _private_ray(cpus: int | None) -> Iterator[None]:
    """Start a private Ray. Ray allows its node 30 seconds, which a busy machine can miss."""
    with ExitStack() as stack:
        for _ in range(START_ATTEMPTS):
            try:
                stack.enter_context(_new_ray(cpus))
                break
            except Exception as error:  # Ray has no class for this error.
                if "timed out during startup" not in str(error):
                    raise
        else:
            raise RunError(
                f"Ray timed out {START_ATTEMPTS} times as it started, so the machine or its disk "
                "is probably overloaded. Try again when it is less busy."
            )
        yield


@contextmanager
def _new_ray(cpus: int | None) -> Iterator[None]:
    with private_home() as home, reaped(home) as group, ExitStack() as stack:
        connection = _connection(
            address="local",
            num_cpus=cpus,
            include_dashboard=False,
            object_store_memory=min(OBJECT_STORE_BYTES, psutil.virtual_memory().total // 8),
            _system_config={
                "kill_idle_workers_interval_ms": 0,  # a new worker would load its kernels again
                "worker_niceness": 0,  # at Ray's 15, any other program would starve a timed search
                "task_events_report_interval_ms": 0,  # only the dashboard reads these two
                "enable_metrics_collection": False,
            },
        )
        with loopback_only(home), started_in(group):
            stack.enter_context(connection)
        yield


@contextmanager
def _named_ray(address: str, log: Logger) -> Iterator[None]:
    if address != "auto":
        _await_head(address, log)
    with ExitStack() as stack:
        try:
            stack.enter_context(_connection(address=address))
        except AuthenticationError as error:
            raise RunError(
                f"The Ray cluster at {address} needs its token. Set RAY_AUTH_TOKEN, or copy "
                "~/.ray/auth_token from the head node."
            ) from error
        except (ConnectionError, RuntimeError) as error:
            raise RunError(f"Cannot join the Ray cluster at {address}: {error}") from error
        yield


def _await_head(address: str, log: Logger) -> None:
    """Wait up to `CONNECT_SECONDS` for the head node to accept a connection.

    Ray itself would keep retrying a dead address for many minutes.
    """
    host, _, port = address.rpartition(":")
    if not host or "/" in host or not port.isdecimal() or int(port) > 65535:
        raise RunError(
            f"{address!r} is not the address of a Ray head node. Give HOST:PORT (the port is "
            "usually 6379) or auto, and run the command on a node of the cluster."
        )
    deadline = time.monotonic() + CONNECT_SECONDS
    if _answers(host, int(port)):
        return
    log(f"Waiting up to {CONNECT_SECONDS:.0f} s for the Ray cluster at {address}.")
    while not _answers(host, int(port)):
        if time.monotonic() > deadline:
            raise RunError(
                f"No Ray cluster answers at {address}. Start it, or leave out the address and "
                "unset RAY_ADDRESS to run on this machine."
            )
        time.sleep(0.5)


def _answers(host: str, port: int) -> bool:
    try:
        socket.create_connection((host.strip("[]"), port), timeout=3).close()
    except OSError:
        return False
    return True


@contextmanager
def _connection(**options: Any) -> Iterator[None]:
    # Linux ends Ray's processes when the thread that started them ends, so Ray is started on a
    # thread that lasts as long as the session. That also keeps Ctrl-C from interrupting start-up.
    with (
        patch("ray._private.worker.print_to_stdstream", _relay),
        ThreadPoolExecutor(1, thread_name_prefix="ray-session") as keeper,
    ):
        try:
            with sigterm_kept():
                keeper.submit(ray.init, **options, **_QUIET).result()
            yield
        finally:
            with sigterm_kept():
                keeper.submit(ray.shutdown, wait_for_processes=True).result()


def _relay(message: dict[str, Any], ignore_prefix: bool) -> None:
    """Send Ray's warnings to standard error instead of standard output.

    The warning about too many worker processes is dropped, because running more islands than CPUs
    is intended.
    """
    for line in message["lines"]:
        if "worker processes have been started" not in line:
            to_stderr(f"Ray: {line}")


@contextmanager
def sigterm_kept() -> Iterator[None]:
    """Restore the SIGTERM handler, which Ray replaces as it starts and clears as it stops."""
    handler = signal.getsignal(signal.SIGTERM)
    try:
        yield
    finally:
        if handler is not None and threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGTERM, handler)
