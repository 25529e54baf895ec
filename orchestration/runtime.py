"""The only module that starts Ray or connects to a cluster."""

import logging
import os
import socket
import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from typing import Any

import ray
from ray.exceptions import AuthenticationError

from islands.machine import available_bytes, usable_cpus
from orchestration import ray_internals
from orchestration.confinement import loopback_only, private_home, variables_set
from orchestration.errors import Logger, PassingError, RunError, to_stderr
from orchestration.reaper import reaped

CONNECT_SECONDS = 60.0
START_ATTEMPTS = 3
SLOW_SECONDS = 0.1
OBJECT_STORE_BYTES = 80 << 20, 2 << 30
"""The least that Ray accepts, and the most that a run is given."""

_NEEDLESS_WARNINGS = (
    "worker processes have been started",  # More islands than CPUs is intended.
    "A worker died or was killed",  # A run reports these losses itself.
    "has been marked dead",
    "Raylet is terminated",
)
_QUIET: dict[str, Any] = {"logging_level": logging.ERROR, "log_to_driver": False}
_lock = threading.Lock()
_sessions = 0
_teardown = ExitStack()
_private = threading.Event()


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
            if names_a_cluster(address):
                _teardown.enter_context(_named_ray(address, log))
                if cpus is not None:
                    log(f"cpus = {cpus} is not used: the cluster has its own.")
            else:
                _teardown.enter_context(_private_ray(cpus))
                _private.set()
                _teardown.callback(_private.clear)
        _sessions += 1
    try:
        yield
    finally:
        with _lock:
            _sessions -= 1
            if not _sessions:
                _teardown.close()


@contextmanager
def started_if_slow(cpus: int, stack: ExitStack) -> Iterator[None]:
    """Start a private Ray beside a block that turns out to be slow, and leave it on the stack.

    Most bad input is refused at once, and so waits for no Ray. Ray may still be starting when the
    block ends: the next `ray_session` waits for it, or tries again if it has failed. It starts in
    its own environment, so until then nothing may depend on environment variables.
    """
    ended, session = threading.Event(), stack.enter_context(ExitStack())

    def start() -> None:
        if not ended.wait(SLOW_SECONDS):
            session.enter_context(ray_session(cpus, "local"))

    stack.enter_context(ThreadPoolExecutor(1, thread_name_prefix="ray-start")).submit(start)
    try:
        yield
    finally:
        ended.set()


def names_a_cluster(address: str | None) -> bool:
    return (address or os.environ.get("RAY_ADDRESS") or "local") != "local"


def is_private() -> bool:
    """Return whether the running Ray is one that this module started."""
    return _private.is_set()


def require_alive() -> None:
    """Raise if the Ray on this machine has died. Calls to it would hang, or end this process."""
    if service := ray_internals.dead_service():
        raise PassingError(
            f"Ray's {service} has died, so the run cannot go on here. Something killed it, perhaps "
            "for lack of memory. Try again."
        )


def has_ray() -> bool:
    return bool(ray.is_initialized())


def cpu_count() -> int:
    """Return the CPU count of the running Ray, or else the count that a private Ray would have."""
    if ray.is_initialized():
        return int(ray.cluster_resources().get("CPU", 0))
    return usable_cpus()


@contextmanager
def _private_ray(cpus: int | None) -> Iterator[None]:
    """Start a private Ray. A busy machine can miss its 30 seconds, or kill its GCS server."""
    with ExitStack() as stack:
        for _ in range(START_ATTEMPTS):
            try:
                stack.enter_context(_new_ray(cpus))
                break
            except Exception as error:  # Ray has no class for this error.
                if "timed out" not in str(error).lower() and "GCS" not in str(error):
                    raise
        else:
            raise RunError(
                f"Ray failed to answer in {START_ATTEMPTS} starts, so the machine or its disk "
                "is probably overloaded. Try again when it is less busy."
            )
        yield


@contextmanager
def _new_ray(cpus: int | None) -> Iterator[None]:
    least, most = OBJECT_STORE_BYTES
    with private_home() as home, reaped(home.folder) as group, ExitStack() as stack:
        connection = _connection(
            address="local",
            num_cpus=cpus or usable_cpus(),
            include_dashboard=False,
            object_store_memory=max(least, min(most, available_bytes() // 4)),
        )
        with (
            loopback_only(home),
            ray_internals.started_in(group),
            ray_internals.without_cluster_services(),
            ray_internals.node_awaited_closely(),
        ):
            stack.enter_context(connection)
        yield


@contextmanager
def _named_ray(given: str | None, log: Logger) -> Iterator[None]:
    """Join the cluster at the given address, or else at that of RAY_ADDRESS."""
    address = given or os.environ["RAY_ADDRESS"]
    named = address if given else f"RAY_ADDRESS={address}"
    remedy = "give --address local" if given else "unset RAY_ADDRESS or give --address local"
    remedy = f"To run on this machine alone, {remedy}."
    if address != "auto":
        _await_head(address, named, remedy, log)
    with ExitStack() as stack:
        try:
            stack.enter_context(_connection(address=address))
        except AuthenticationError as error:
            raise RunError(
                f"The Ray cluster at {named} needs its token. Set RAY_AUTH_TOKEN, or copy "
                "~/.ray/auth_token from the head node."
            ) from error
        except (ConnectionError, RuntimeError, ValueError) as error:
            raise RunError(f"Cannot join the Ray cluster at {named}: {error} {remedy}") from error
        yield


def _await_head(address: str, named: str, remedy: str, log: Logger) -> None:
    """Wait up to `CONNECT_SECONDS` for the head node to accept a connection.

    Ray itself would keep retrying a dead address for many minutes.
    """
    host, _, port = address.rpartition(":")
    if not host or "/" in host or not port.isdecimal() or int(port) > 65535:
        hint = ", but of its dashboard, for `ray job submit`" if address.startswith("http") else ""
        raise RunError(
            f"{named} is not the address of a Ray head node{hint}. On a node of the cluster, give "
            f"HOST:PORT (the port is usually 6379) or auto. {remedy}"
        )
    deadline = time.monotonic() + CONNECT_SECONDS
    if _answers(host, int(port)):
        return
    log(f"Waiting up to {CONNECT_SECONDS:.0f} s for the Ray cluster at {named}.")
    while not _answers(host, int(port)):
        if time.monotonic() > deadline:
            raise RunError(f"No Ray cluster answers at {named}. Start it. {remedy}")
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
        ray_internals.warnings_sent_to(_relay),
        ThreadPoolExecutor(1, thread_name_prefix="ray-session") as keeper,
    ):
        try:
            # Ray sets this variable for a debugger of its own.
            with ray_internals.signals_left_alone(), variables_set({"PYTHONBREAKPOINT": ""}):
                options["job_config"] = ray_internals.job_config()
                keeper.submit(ray.init, **options, **_QUIET).result()
            yield
        finally:
            with ray_internals.stopped_without_console():
                keeper.submit(ray.shutdown, wait_for_processes=True).result()


def _relay(warning: str) -> None:
    if not any(words in warning for words in _NEEDLESS_WARNINGS):
        to_stderr(f"Ray: {warning}")
