"""Stop runs at seeded random moments, by each kind of fault, and repeat the command until it ends.

Each run must end with the outputs of an undisturbed one, and leave no process or temporary folder.
It needs Linux or macOS. Run: python -m benchmarks.random_stops OUT [STOPS [SEED]]
"""

import json
import os
import random
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import count, cycle
from pathlib import Path

import psutil
import pyarrow.parquet as pq

from benchmarks.cities import demo
from transit_islands import prepare

_STOPS_A_RUN, _POLL_SECONDS = 6, 0.05
_MARK = "RANDOM_STOPS"
"""Every process of a trial inherits this variable, by which alone it is found and ended."""
_DESIGN = "-m", "transit_islands", "design", "city", "--islands", "2", "--seed", "1", "--resume"
_OWN = """
import sys
import numpy as np
import transit_islands as ti

class Rastrigin:
    bounds = [-5.12] * 10, [5.12] * 10

    def evaluate(self, x):
        return float(np.sum(x**2 - 10 * np.cos(2 * np.pi * x) + 10))

def strategy(population, evaluate, rng, state):
    state["step"] = step = state.get("step", 1.0) * 0.999
    children = evaluate([one.genes + rng.normal(0, step, 10) for one in population])
    return [min(pair, key=lambda one: one.fitness) for pair in zip(children, population)]

try:
    ti.optimize(Rastrigin(), search=strategy, islands=2, epochs=60, epoch_evaluations=2000,
                out=sys.argv[-1], resume=True)
except KeyboardInterrupt:
    sys.exit(130)
except ti.RunError as error:
    print(error, file=sys.stderr)
    sys.exit(2)
"""
COMMANDS = {
    "city": (*_DESIGN, "--epochs", "16"),
    "front": (*_DESIGN, "--epochs", "8", "--set", "epoch_evaluations=1000", "--objective", "front"),
    "own search": ("-c", _OWN),
}
_PHASES = {
    "setting up": "",
    "starting islands": "Starting",
    "searching": "% epoch",
    "checking": "Re-timing|Checking",
    "writing": "Writing",
}
"""The phases of a run, each with the words that announce it."""
_FAULTS_OF_RAY = "island", "raylet", "gcs_server"
FAULTS = "Ctrl-C", "SIGTERM", "SIGKILL", *_FAULTS_OF_RAY, "power cut"


class Trial:
    def __init__(self, work: Path, kind: str, temporary: Path) -> None:
        self._work, self._kind, self._temporary = work, kind, temporary
        if kind != "own search" and not (work / "city").exists():
            prepare(**demo(work), out=work / "city")
        process, self._seconds = self._start(undisturbed := work / f"{kind} undisturbed"), Counter()
        while process.poll() is None:
            self._seconds[self._phase()] += _POLL_SECONDS
            time.sleep(_POLL_SECONDS)
        assert process.returncode == 0, self._log.read_text()
        self._expected = outputs(undisturbed)

    def disturbed(self, name: str, faults: Iterator[str], stops: int, rng: random.Random) -> list:
        """Stop one run up to so many times, finish it, and return each fault with its phase."""
        run, met = self._work / name, []
        for drawn in sorted(rng.choices(list(self._seconds), k=stops)):
            if _has_finished(run):
                break
            process, fault = self._start(run), next(faults)
            last = list(_PHASES).index("searching") if fault in _FAULTS_OF_RAY else drawn
            phase = min(drawn, last)  # Ray ends with the search.
            while process.poll() is None and self._phase() < phase:
                time.sleep(_POLL_SECONDS)
            with suppress(subprocess.TimeoutExpired):
                process.wait(rng.uniform(0, self._seconds[phase]))
            while process.poll() is None and not self._strike(process, fault, run):
                time.sleep(_POLL_SECONDS)
            if has_struck := process.returncode is None:
                met.append((fault, list(_PHASES)[self._phase()]))
            status, said = process.wait(300), self._log.read_text()
            if has_struck and fault not in ("SIGKILL", "power cut") and not _explains(status, said):
                print(f"Not explained: {met[-1]}, with status {status}:\n{said}", flush=True)
                # Python has no handlers as it starts or exits, and a Ray that is starting may end
                # the process.
                was_exiting = status == -signal.SIGTERM and _has_finished(run)
                assert met[-1][1] in ("setting up", "starting islands") or was_exiting
                assert status != -signal.SIGSEGV
            if (run / "summary.json").exists():
                assert len(set(_epochs_written(run))) == 1, (
                    f"{fault}: old and new outputs are mixed"
                )
            self._await_no_process()
        time.sleep(1.0)  # A newer temporary folder would be spared.
        self._finish(run)
        found = outputs(run)
        differing = [x for x in found | self._expected if found.get(x) != self._expected.get(x)]
        assert not differing, f"{run}, after {met}: {differing}"
        assert not (left := [*self._temporary.glob("*"), *run.rglob("*.partial")]), left
        return met

    @property
    def _log(self) -> Path:
        return self._work / "log"

    def _phase(self) -> int:
        said = self._log.read_text()
        return max(k for k, words in enumerate(_PHASES.values()) if re.search(words, said))

    def _start(self, run: Path) -> subprocess.Popen:
        with self._log.open("w") as log:
            return subprocess.Popen(
                [sys.executable, *COMMANDS[self._kind], "--out", run],
                cwd=self._work,
                env=os.environ | {"TMPDIR": str(self._temporary), _MARK: str(self._temporary)},
                stdout=subprocess.DEVNULL,
                stderr=log,
                start_new_session=True,
                preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
            )

    def _finish(self, run: Path) -> None:
        assert self._start(run).wait(600) == 0, self._log.read_text()
        self._await_no_process()

    def _strike(self, process: subprocess.Popen, fault: str, run: Path) -> bool:
        """Cause a fault, and return False if the process that it needs has not started yet."""
        if fault in ("Ctrl-C", "SIGTERM"):
            os.killpg(process.pid, signal.SIGINT if fault == "Ctrl-C" else signal.SIGTERM)
            return True
        is_victim: dict[str, Callable[[psutil.Process], bool]] = {
            "SIGKILL": lambda one: one.pid == process.pid,
            "island": lambda one: "ray::IslandHost" in "".join(one.cmdline()[:1]),
            "power cut": lambda _: True,
        }
        victims = self._processes(is_victim.get(fault, lambda one: one.name() == fault))
        for victim in victims if fault == "power cut" else victims[:1]:
            with suppress(psutil.NoSuchProcess):
                victim.kill()
        manifests = sorted(run.glob("checkpoints/*.json"))
        if fault == "power cut" and len(manifests) > 1:  # The last file did not reach the disk.
            manifests[-1].write_bytes(b"")
        return bool(victims)

    def _processes(self, is_wanted: Callable[[psutil.Process], bool]) -> list[psutil.Process]:
        """Ray's workers overwrite their environment with their title, so parents count too."""
        found = set()
        for one in psutil.process_iter():
            with suppress(psutil.Error):
                if one.environ().get(_MARK) == str(self._temporary):
                    found |= {one, *one.children(recursive=True)}
        wanted = []
        for one in found:
            with suppress(psutil.Error):
                if one.status() != psutil.STATUS_ZOMBIE and is_wanted(one):
                    wanted.append(one)
        return wanted

    def _await_no_process(self) -> None:
        deadline = time.monotonic() + 20
        while left := self._processes(lambda _: True):
            assert time.monotonic() < deadline, left
            time.sleep(0.1)


def outputs(run: Path) -> dict[str, object]:
    """Return a run's files, without its checkpoints and the seconds that it took."""
    found: dict[str, object] = {}
    for path in run.rglob("[!.]*.*"):
        if path.name == "history.parquet":
            content: object = pq.read_table(path).drop_columns("seconds").to_pydict()
        elif path.name == "migrations.parquet":
            content = pq.read_table(path).to_pydict()
        elif path.name == "summary.json":
            content = json.loads(path.read_bytes()) | {"search_seconds": None}
        else:
            content = re.sub(rb"[\d.]+ (s|seconds?)\b", b"", path.read_bytes())
        if path.parent.name != "checkpoints":
            found[str(path.relative_to(run))] = content
    return found


def _explains(status: int, said: str) -> bool:
    """Return whether a stopped command says how to go on, in a few lines of its own."""
    is_told = status == 0 or (status in (2, 130) and re.search("resume|again", said))
    return bool(is_told) and "Traceback" not in said and len(said.splitlines()) < 20


def _epochs_written(run: Path) -> tuple[int, int]:
    last = max(pq.read_table(run / "history.parquet")["epoch"].to_pylist())
    return last, json.loads((run / "summary.json").read_bytes())["epochs"]


def _has_finished(run: Path) -> bool:
    summary = run / "summary.json"
    return summary.exists() and json.loads(summary.read_bytes())["stop_reason"] == "epochs"


def run_trials(work: Path, kinds: list[str], faults: list[str], stops: int, seed: int) -> list:
    """Return each stop as its kind of run, its fault and its phase."""
    rng, met = random.Random(seed), []
    temporary = Path(tempfile.mkdtemp(dir="/tmp"))  # Ray needs a short path.
    try:
        trials, dealt = {kind: Trial(work, kind, temporary) for kind in kinds}, cycle(faults)
        for number, kind in zip(count(), cycle(kinds)):
            if len(met) == stops:
                return met
            more = trials[kind].disturbed(
                str(number), dealt, min(_STOPS_A_RUN, stops - len(met)), rng
            )
            print(kind, *(f"{fault} while {phase}" for fault, phase in more), sep="; ", flush=True)
            met += [(kind, *one) for one in more]
        return met
    finally:
        shutil.rmtree(temporary, ignore_errors=True)


def main() -> None:
    work, numbers = Path(sys.argv[1]).absolute(), [int(word) for word in sys.argv[2:]]
    stops, seed = numbers + [50, 0][len(numbers) :]
    work.mkdir(parents=True)
    met = run_trials(work, list(COMMANDS), list(FAULTS), stops, seed)
    for column in zip(*met, strict=True):
        print(dict(Counter(column)))
    print(f"All {len(met)} stops ended with the outputs of an undisturbed run.")


if __name__ == "__main__":
    main()
