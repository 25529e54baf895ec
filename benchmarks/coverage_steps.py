"""What each step of coverage costs in minutes on Las Palmas, by our own timetable check.

Each run has one limit, on the residents who lose a useful bus, and no other standard. A run that
is already in OUT is only read again.
Run: python -m benchmarks.coverage_steps OUT [SECONDS]
"""

import csv
import json
import sys
from pathlib import Path

from matplotlib.figure import Figure

import transit_islands as ti
from benchmarks.cities import las_palmas_od
from benchmarks.commands import design

LOSSES = 0, 0.02, 0.05, 0.1, 1
PLOT = Path(__file__).resolve().parents[1] / "docs" / "coverage_steps.png"


def step(city: Path, run: Path, loss: float, seconds: str) -> tuple[float, float]:
    """Return the points of coverage that a design loses, and the minutes that it gains a trip."""
    if not run.exists():
        limits = "--set", "standards=false", "--set", f"max_coverage_loss={loss}"
        design(city, run, "--time-limit", seconds, "--cpus", 2, *limits)
    summary = json.loads((run / "summary.json").read_text())
    [row] = csv.DictReader((run / "standards.csv").read_text("utf-8-sig").splitlines())
    gained = summary["existing"]["timetable_minutes"] - summary["best"]["timetable_minutes"]
    return 100 * (float(row["proposal"]) - float(row["today"])), gained


def main(out: Path, seconds: str = "30") -> None:
    if not (city := out / "las_palmas").exists():
        ti.prepare(out=city, **las_palmas_od(out))
    steps = [step(city, out / f"loss-{loss}", loss, seconds) for loss in LOSSES]
    for loss, (lost, gained) in zip(LOSSES, steps, strict=True):
        print(f"max_coverage_loss = {loss}: {lost:.1f} points lost, {gained:.2f} minutes gained")
    figure = Figure(figsize=(5.5, 3.2), layout="constrained")
    axes = figure.subplots()
    axes.plot(*zip(*steps, strict=True), "o-")
    axes.set_xlabel("Residents who lose a useful bus within 400 m, %")
    axes.set(ylabel="Minutes gained a trip", ylim=(0, 1.1 * max(gained for _, gained in steps)))
    axes.grid(alpha=0.3)
    figure.savefig(PLOT, dpi=110)


if __name__ == "__main__":
    main(Path(sys.argv[1]), *sys.argv[2:])
