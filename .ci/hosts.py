"""Hosts on one machine: Linux namespaces with their own /tmp, on a bridge that has no way out."""

import os
import re
import signal
import subprocess
import time
from pathlib import Path

import pyarrow.parquet as pq

ADDRESSES = {"HEAD": "10.77.0.1", "one": "10.77.0.2", "two": "10.77.0.3", "laptop": "10.77.0.4"}
_KINDS = "--net", "--mount", "--uts", "--pid"


def why_no_namespaces() -> str:
    """Return the reason why hosts cannot be made here, or nothing if they can."""
    trial = ["unshare", *_KINDS, "--fork", "ip", "link", "add", "trial", "type", "bridge"]
    try:
        done = subprocess.run(trial, capture_output=True, text=True)
    except OSError as error:
        return str(error)
    return done.stderr.strip() if done.returncode else ""


def say(text: str) -> None:
    print(time.strftime("%X"), text, flush=True)


def found_by(run: Path) -> tuple:
    """Return the networks and the history of a city's run."""
    history = pq.read_table(run / "history.parquet").drop_columns("seconds")
    return [file.read_bytes() for file in sorted(run.rglob("gtfs.zip"))], history.to_pylist()


def await_notice(log: Path, pattern: str, seen: int) -> int:
    """Wait for a run to say something after its first `seen` letters, and return their count."""
    deadline = time.monotonic() + 600
    while not (found := re.search(pattern, (said := log.read_text())[seen:])):
        assert time.monotonic() < deadline and "Report:" not in said, f"{pattern}\n{said}"
        time.sleep(0.2)
    say(f"  {found[0]}")
    return len(said)


class Namespaces:
    """New namespaces. Their first process only waits, and all the others end with it."""

    def __init__(self) -> None:
        waiting = "echo; while true; do sleep 3600 & wait; done"
        line = ["unshare", *_KINDS, "--fork", "--kill-child", "--mount-proc", "bash", "-c", waiting]
        self._maker = subprocess.Popen(line, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
        self._maker.stdout.readline()
        self.pid = int(Path(f"/proc/{self._maker.pid}/task/{self._maker.pid}/children").read_text())
        self.shell_start = ""

    def start(self, script: str, **options) -> subprocess.Popen:
        line = ["nsenter", f"--target={self.pid}", *_KINDS, "bash", "-ec"]
        environment = {"PATH": os.environ["PATH"], "LANG": "C.UTF-8", "HOME": "/tmp/home"}
        return subprocess.Popen([*line, self.shell_start + script], env=environment, **options)

    def run(self, script: str, log: Path, status: int = 0) -> str:
        """Run a script and return its output. A pipe would be held open by what it starts."""
        with log.open("w") as output:
            ended = self.start(script, stdout=output, stderr=output).wait(900)
        assert ended == status, f"{script}\n{log.read_text()}"
        return log.read_text()

    def kill(self) -> None:
        if self._maker.poll() is None:
            os.kill(self.pid, signal.SIGKILL)
            self._maker.wait()


class Switch(Namespaces):
    def __init__(self) -> None:
        super().__init__()
        self.ip("link add bridge0 type bridge", "link set bridge0 up")

    def ip(self, *commands: str) -> None:
        for command in commands:
            line = ["nsenter", f"--target={self.pid}", "--net", "ip", *command.split()]
            subprocess.run(line, check=True)


class Host(Namespaces):
    """It sees its own `folder` at the path `work`, and of the real `work` only what is `shared`."""

    def __init__(self, name: str, switch: Switch, work: Path, shared: str = "venv") -> None:
        super().__init__()
        self._switch, self._port = switch, f"port{self.pid}"
        root = work.parent / f"{name}-{time.monotonic_ns()}"
        self.folder, self.home = root / work.relative_to("/tmp"), root / "home"
        for folder in (self.folder / shared, self.home / ".ray"):
            folder.mkdir(parents=True)
        names = "".join(f"{address} {host}\n" for host, address in ADDRESSES.items())
        (root / "hosts").write_text(f"127.0.0.1 localhost\n{names}")
        switch.ip(
            f"link add {self._port} type veth peer name eth0 netns {self.pid}",
            f"link set {self._port} master bridge0 up",
        )
        set_up = f"""
            hostname {name}
            ip link set lo up
            ip address add {ADDRESSES[name]}/24 dev eth0
            ip link set eth0 up
            mount --bind {root}/hosts /etc/hosts
            mount -t tmpfs tmpfs /dev/shm
            mount --bind {work}/{shared} {self.folder}/{shared}
            mount --rbind {root} /tmp
        """
        assert self.start(set_up).wait() == 0
        self.shell_start = f"cd {work}\n"

    def cut_off(self) -> None:
        """Drop its packets in silence, as a failed switch would."""
        self._switch.ip(f"link set {self._port} nomaster")

    def reconnect(self) -> None:
        self._switch.ip(f"link set {self._port} master bridge0")
