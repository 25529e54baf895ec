"""The referee's gain against the time of search, on two cores with default settings.

It needs the `referees` extra. A run that is already in OUT is only judged again.
Run: python -m benchmarks.gain_against_time OUT
"""

import sys
from pathlib import Path

from matplotlib.figure import Figure

import transit_islands as ti
from benchmarks.cities import CITIES
from benchmarks.commands import design, referee

SECONDS = {"porto": (10, 30, 300), "las_palmas_od": (10, 60, 300)}
TITLES = {"porto": "Porto", "las_palmas_od": "Las Palmas"}


def gains(name: str, out: Path) -> list[float]:
    files, city, feeds = CITIES[name](out), out / name, []
    if not city.exists():
        ti.prepare(out=city, **files)
    for limit in SECONDS[name]:
        if not (run := out / f"{name}-{limit}").exists():
            designed = design(city, run, "--time-limit", limit, "--cpus", 2)
            print(f"{name}, {limit} s: {designed.seconds:.0f} s in all", flush=True)
        feeds.append(run / "gtfs.zip")
    inputs = files["osm"], files["od"], files["gtfs"], *feeds
    today, *designs = referee("score_streets", *inputs, "--date", files["date"], "--local")
    print(name, today, *designs, sep="\n")
    return [one["gain_percent"] for one in designs]


def plot(found: dict[str, list[float]], out: Path) -> None:
    figure = Figure(figsize=(5.5, 3.2), layout="constrained")
    axes = figure.subplots()
    for name, percents in found.items():
        axes.plot(SECONDS[name], percents, "o-", label=TITLES[name])
    axes.set(
        xscale="log", xlabel="Seconds of search", ylabel="Gain by the referee, %", ylim=(0, None)
    )
    ticks = sorted({limit for limits in SECONDS.values() for limit in limits})
    axes.set_xticks(ticks, map(str, ticks))
    axes.minorticks_off()
    axes.grid(alpha=0.3)
    axes.legend(loc="lower right")
    figure.savefig(out / "gain_against_time.png", dpi=110)


if __name__ == "__main__":
    plot({name: gains(name, Path(sys.argv[1])) for name in SECONDS}, Path(sys.argv[1]))
