"""The referee's gain against the time of search, beside that of the first release.

Both run on two cores with default settings, one after the other. The release is taken from git. It
needs the `referees` extra. What is already in OUT is not run again.
Run: python -m benchmarks.against_release OUT [demo] [run] [plot]
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from matplotlib.figure import Figure

from benchmarks.cities import CITIES
from benchmarks.commands import referee

ROOT, RELEASE, NOW = Path(__file__).resolve().parents[1], "476ddaa", "now"
SECONDS = {
    "porto": {RELEASE: (30, 300), NOW: (10, 30, 300)},
    "las_palmas_od": {RELEASE: (10, 60), NOW: (10, 60, 300)},
}
TITLES = {"porto": "Porto", "las_palmas_od": "Las Palmas"}


def source_of(version: str, out: Path) -> Path:
    folder = ROOT if version == NOW else out / RELEASE / "source"
    if not folder.exists():
        folder.mkdir(parents=True)
        archive = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
        subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)
    return folder


def command(version: str, out: Path, *words: object, **environment: str) -> float:
    """Run the command of a version from its own folder, and return the seconds that it took."""
    folder = source_of(version, out)
    began, line = time.perf_counter(), [sys.executable, "-m", "transit_islands", *map(str, words)]
    environment = os.environ | {"PYTHONPATH": str(folder)} | environment
    subprocess.run(line, cwd=folder, env=environment, check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - began


def demo(out: Path) -> None:
    """Time a first demo, with no compiled kernels."""
    for version in (RELEASE, NOW):
        command(version, out, "--help")
        with tempfile.TemporaryDirectory() as empty:
            seconds = command(version, out, "demo", "--out", f"{empty}/run", NUMBA_CACHE_DIR=empty)
        print(f"A first demo, {version}: {seconds:.0f} s", flush=True)


def run(out: Path) -> None:
    for name, versions in SECONDS.items():
        flags = [f"--{key}={value}" for key, value in CITIES[name](out).items() if key != "name"]
        for version, limits in versions.items():
            if not (city := out / version / name).exists():
                command(version, out, "prepare", *flags, "--out", city)
            for limit in limits:
                if not (folder := out / version / f"{name}-{limit}").exists():
                    options = "--time-limit", limit, "--cpus", 2, "--out", folder
                    seconds = command(version, out, "design", city, *options)
                    print(f"{name}, {version}, {limit} s: {seconds:.0f} s in all", flush=True)


def judged(out: Path, name: str) -> list[dict[str, float]]:
    """Return the referee's figures for today, and then for each version's designs."""
    if not (stored := out / f"{name}.json").exists():
        files = CITIES[name](out)
        runs = [
            out / one / f"{name}-{limit}"
            for one, limits in SECONDS[name].items()
            for limit in limits
        ]
        feeds = files["gtfs"], *(folder / "gtfs.zip" for folder in runs)
        found = referee("score_streets", files["osm"], files["od"], *feeds, "--date", files["date"])
        stored.write_text(json.dumps(found))
    return list(json.loads(stored.read_text()))


def plot(out: Path) -> None:
    figure = Figure(figsize=(8, 3.2), layout="constrained")
    for axes, (name, versions) in zip(
        figure.subplots(1, 2, sharey=True), SECONDS.items(), strict=True
    ):
        today, *designs = judged(out, name)
        gains, (before, limits) = [one["gain_percent"] for one in designs], versions.values()
        print(name, today, *designs, sep="\n")
        axes.plot(limits, gains[len(before) :], "o-", label="This version")
        axes.plot(before, gains[: len(before)], "s--", color="grey", label=f"Release {RELEASE}")
        axes.set(title=TITLES[name], xscale="log", xlabel="Seconds of search")
        axes.set_xticks(limits, map(str, limits))
        axes.minorticks_off()
        axes.grid(alpha=0.3)
    figure.axes[0].set(ylabel="Gain by the referee, %", ylim=(0, None))
    figure.axes[1].legend(loc="upper left")
    figure.savefig(ROOT / "docs" / "gain_against_time.png", dpi=110)


if __name__ == "__main__":
    for step in sys.argv[2:] or ("demo", "run", "plot"):
        {"demo": demo, "run": run, "plot": plot}[step](Path(sys.argv[1]).resolve())
