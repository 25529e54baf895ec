"""Anchorage by the referees, at the feeds' own times, and again with every trip a little late.

The late trips are drawn here, and not by the product. A run that is already in OUT is only judged.
Run: python -m benchmarks.small_town OUT [SEED ...]
"""

import csv
import io
import sys
import zipfile
from collections import defaultdict
from pathlib import Path

import numpy as np

import transit_islands as ti
from benchmarks.cities import anchorage
from benchmarks.commands import design, referee

SECONDS, LATE_DRAWS, LATEST_SECONDS = 120, 3, 180


def late_feed(feed: Path, out: Path, seed: int) -> Path:
    rng = np.random.default_rng(seed)
    delays: dict[str, int] = defaultdict(lambda: int(rng.integers(LATEST_SECONDS + 1)))
    with zipfile.ZipFile(feed) as given, zipfile.ZipFile(out, "w") as late:
        for name in given.namelist():
            text = given.read(name).decode("utf-8-sig")
            if name.endswith("stop_times.txt"):
                rows, written = list(csv.DictReader(io.StringIO(text))), io.StringIO()
                for row in rows:
                    for key in ("arrival_time", "departure_time"):
                        row[key] = row[key].strip() and later(row[key], delays[row["trip_id"]])
                csv.writer(written).writerows([rows[0], *(row.values() for row in rows)])
                text = written.getvalue()
            late.writestr(name, text)
    return out


def later(clock: str, delay: int) -> str:
    seconds = delay + int(np.dot(list(map(int, clock.split(":"))), [3600, 60, 1]))
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"


def main(folder: str, *seeds: str) -> None:
    out, files = Path(folder), anchorage(Path(folder))
    city, today, day = out / "cities" / "anchorage", files["gtfs"], ("--date", files["date"])

    def judged(feed: Path) -> dict[str, float]:
        flags = files["od"], *day, "--as-claimed", "--today", today
        late = [late_feed(feed, out / f"late-{k}.zip", k) for k in range(LATE_DRAWS)]
        on_time, *others = (referee("score_feed", one, *flags)[0] for one in (feed, *late))
        return on_time | {
            "late_minutes": float(np.mean([one["mean_minutes"] for one in others])),
            "buses": referee("count_buses", feed, *day, "--pooled")[0]["all"],
        }

    if not city.exists():
        ti.prepare(out=city, **files)
    print("Today:", before := judged(today))
    for seed in seeds or "012":
        if not (run := out / f"anchorage-{seed}").exists():
            designed = design(city, run, "--time-limit", SECONDS, "--cpus", 2, "--seed", seed)
            broken = designed.summary["best"]["broken_rules"]
            print(f"Seed {seed}: {designed.seconds:.0f} s in all, and broken rules: {broken}")
        found = judged(run / "gtfs.zip")
        on_time, late = (1 - found[key] / before[key] for key in ("mean_minutes", "late_minutes"))
        print(f"Seed {seed} gains {on_time:.2%}, and {late:.2%} when late: {found}", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
