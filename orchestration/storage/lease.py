"""A lock for file systems that have none: a lease file that its holder keeps renewing.

PyArrow has no atomic test-and-set on object stores, so two runs that start at the same instant can
both take the lease. The loser finds out at its next renewal, and from then on may not write.
"""

import json
import os
import socket
import threading
import time
import uuid
from contextlib import suppress
from typing import Protocol

from orchestration.errors import RunError, to_stderr

LEASE_SECONDS = 60.0


class Files(Protocol):
    def exists(self, name: str) -> bool: ...
    def read(self, name: str) -> bytes: ...
    def write(self, name: str, content: bytes) -> None: ...
    def delete(self, name: str) -> None: ...


class Lease:
    def __init__(self, files: Files, name: str, location: str, waits: bool = False) -> None:
        self._waits = waits
        self._files = files
        self._name = name
        self._location = location
        self._holder = f"process {os.getpid()} on {socket.gethostname()} ({uuid.uuid4().hex[:8]})"
        self._expires = 0.0
        self._lock = threading.Lock()
        self._ended = threading.Event()
        self._renewer = threading.Thread(target=self._keep_renewing, name="run-lease", daemon=True)

    def __enter__(self) -> None:
        if self._waits and (lease := self._stored())[1] > time.time():
            to_stderr(f"{self._location}: waiting to see whether {lease[0]} still has this run.")
            while lease[1] > time.time() and self._stored() == lease:
                time.sleep(LEASE_SECONDS / 60)
        self._renew()
        self._renewer.start()

    def __exit__(self, *_: object) -> None:
        self._ended.set()
        self._renewer.join()
        with suppress(RunError):  # A lease that cannot be deleted expires by itself.
            if self._stored()[0] == self._holder:
                self._files.delete(self._name)

    def check(self) -> None:
        """Renew the lease if it has expired, and raise RunError if another run has taken it.

        A lease can expire while this machine is asleep, for example.
        """
        if time.time() > self._expires:
            self._renew()

    def _keep_renewing(self) -> None:
        while not self._ended.wait(LEASE_SECONDS / 4):
            with suppress(RunError):  # `check` raises the error on the thread that writes.
                self._renew()

    def _renew(self) -> None:
        with self._lock:
            holder, expires = self._stored()
            if holder != self._holder and expires > time.time():
                self._expires = 0.0
                raise RunError(
                    f"{self._location}: another process has this run: {holder}. If it has died, "
                    f"try again in {expires - time.time():.0f} s, when its lease ends."
                )
            expires = time.time() + LEASE_SECONDS
            lease = {"format_version": 1, "holder": self._holder, "expires": expires}
            self._files.write(self._name, json.dumps(lease).encode())
            self._expires = expires

    def _stored(self) -> tuple[str, float]:
        if self._files.exists(self._name):
            # A run copied from a local disk includes its lock file, which is not a lease.
            with suppress(ValueError, KeyError, TypeError):
                lease = json.loads(self._files.read(self._name))
                return str(lease["holder"]), float(lease["expires"])
        return "", 0.0
