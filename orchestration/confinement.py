"""The folder and the environment that keep a private Ray on loopback and out of the user's home.

By default Ray listens on every interface and queries cloud metadata services, even with usage
statistics off.
"""

import os
import secrets
import site
import sys
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from orchestration import ray_internals
from orchestration.errors import RunError
from orchestration.storage.scratch import PREFIX, temporary_folder

LONGEST_HOME_BYTES = 30
"""Ray's socket paths add up to 73 bytes to its folder's, and may have 103 on macOS."""
OTHER_TEMP_ROOTS = (
    [os.environ.get("PROGRAMDATA", "C:/ProgramData")]
    if sys.platform == "win32"
    else ["/tmp", "/var/tmp"]
)

_EXAMPLE = f"{PREFIX}12345678"
_SETTINGS = {
    "RAY_AUTH_MODE": "token",
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_USAGE_STATS_REPORT_URL": "off",
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
    "RAY_kill_idle_workers_interval_ms": "0",  # A new worker would load its kernels again.
    "RAY_worker_niceness": "0",  # At Ray's 15, any other program would starve a timed search.
    "RAY_process_group_cleanup_enabled": "0",  # Workers would leave the group of our reaper.
    "RAY_task_events_report_interval_ms": "0",  # Only the dashboard reads these two.
    "RAY_enable_metrics_collection": "0",
    # A process that comes just before the object store would wait a second to try again.
    "RAY_raylet_client_connect_timeout_milliseconds": "20",
    "RAY_raylet_client_num_connect_attempts": "500",
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
}


class Home(NamedTuple):
    folder: Path
    short_path: Path
    """The same folder, by a path that leaves room for the names of Ray's sockets."""
    token: str


@contextmanager
def private_home() -> Iterator[Home]:
    """Yield a temporary home for all the files of a private Ray, with a new token."""
    with ExitStack() as stack:
        folder = short_path = _temporary_folder(stack)
        if sys.platform == "linux" and not _suits_ray(folder):
            descriptor = os.open(folder, os.O_RDONLY)
            stack.callback(os.close, descriptor)
            short_path = Path(f"/proc/{os.getpid()}/fd/{descriptor}")
        if not (_suits_ray(short_path) and short_path.is_dir()):
            raise RunError(
                f"{folder.parent}: Ray cannot use this temporary folder, and no other can be "
                "written. Set TMPDIR to a folder whose path has at most 18 ASCII letters."
            )
        # A head node that finds this file does not query the cloud metadata services.
        (folder / "ray_bootstrap_config.yaml").write_text("{}\n")
        stack.callback(ray_internals.forget_token)
        yield Home(folder, short_path, secrets.token_hex(32))


def _temporary_folder(stack: ExitStack) -> Path:
    """Make a folder in the user's temporary folder, or in another if Ray cannot use that."""
    try:
        usual = tempfile.gettempdir()
    except OSError:
        raise RunError("No temporary folder can be written. Set TMPDIR to one that can.") from None
    roots = [root for root in (usual, *OTHER_TEMP_ROOTS) if _suits_ray(Path(root, _EXAMPLE))]
    for root in (*roots, usual):
        with suppress(OSError):
            return stack.enter_context(temporary_folder(root))
    raise RunError(f"{usual}: it cannot be written. Set TMPDIR to a folder that can.")


def _suits_ray(folder: Path) -> bool:
    """On Windows Ray's sockets are not files, but its programs open only ASCII paths."""
    if sys.platform == "win32":
        return str(folder).isascii()
    return len(os.fsencode(folder)) <= LONGEST_HOME_BYTES


@contextmanager
def loopback_only(home: Home) -> Iterator[None]:
    """Confine every Ray process that starts in this block to loopback, for its whole life."""
    environment = _SETTINGS | {
        "HOME": str(home.folder),
        "USERPROFILE": str(home.folder),
        "RAY_TMPDIR": str(home.short_path),
        "RAY_AUTH_TOKEN": home.token,
        # Workers must still find what lives under the real home: compiled kernels and packages.
        "XDG_CACHE_HOME": os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"),  # noqa: PTH111 (Path raises for a user with no home)
        "PYTHONUSERBASE": site.getuserbase(),
        "PYTHONPATH": os.pathsep.join(str(Path(entry).absolute()) for entry in sys.path),
    }
    with variables_set(environment), ray_internals.loopback_switches():
        ray_internals.forget_token()
        yield


@contextmanager
def variables_set(environment: Mapping[str, str]) -> Iterator[None]:
    """Set environment variables, and put back what they were when the block ends."""
    before = {name: os.environ[name] for name in environment if name in os.environ}
    os.environ.update(environment)
    try:
        yield
    finally:
        for name in environment.keys() - before.keys():
            os.environ.pop(name, None)
        os.environ.update(before)
