#!/usr/bin/env python3
"""Set a city's modelled riders beside counted boardings by stop, where the model saw no count.

    score_counts.py COUNTS.csv --split GIVEN.csv [--seed 0]
    score_counts.py COUNTS.csv --stops stops.csv [--seed 0]

The first writes the counts that a fit may see. The second judges today's stops.csv, of
`evaluate --out`.

COUNTS.csv has Lon, Lat and Weekday. Stops are gathered in squares of 400 m, and a seeded three in
ten of the squares are held out. A day's boardings include the trips home, so the model's figure is
the peak's boardings plus its alightings. The guess is the buses an hour. It prints the correlation
of the square roots, for the model and for the guess, on the given and on the held-out squares.
"""

import argparse
import csv
import json
import zlib
from collections import defaultdict
from pathlib import Path

import numpy as np

SQUARE_METRES, HELD_OUT = 400, 0.3


def rows_of(path: Path) -> list[dict[str, str]]:
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("counts", type=Path)
    parser.add_argument("--split", type=Path)
    parser.add_argument("--stops", type=Path)
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    counts = rows_of(args.counts)
    east = np.cos(np.radians(float(counts[0]["Lat"])))

    def square(lon: str, lat: str) -> tuple[int, int]:
        return int(float(lon) * east * 111_195 // SQUARE_METRES), int(
            float(lat) * 111_195 // SQUARE_METRES
        )

    def is_held_out(at: tuple[int, int]) -> bool:
        return np.random.default_rng([args.seed, zlib.crc32(repr(at).encode())]).random() < HELD_OUT

    if args.split:
        with args.split.open("w", encoding="utf-8", newline="") as file:
            writer = csv.DictWriter(file, list(counts[0]))
            writer.writeheader()
            writer.writerows(
                row for row in counts if not is_held_out(square(row["Lon"], row["Lat"]))
            )
    if args.stops:
        counted, modelled = defaultdict(float), defaultdict(lambda: np.zeros(2))
        for row in counts:
            counted[square(row["Lon"], row["Lat"])] += float(row["Weekday"] or 0)
        for row in rows_of(args.stops):
            riders = float(row["boardings"]) + float(row["alightings"])
            modelled[square(row["lon"], row["lat"])] += riders, float(row["buses_per_hour"])
        figures = {}
        for name, wanted in (("given", False), ("held_out", True)):
            squares = [at for at in counted if at in modelled and is_held_out(at) == wanted]
            found = np.corrcoef(np.sqrt([[counted[at], *modelled[at]] for at in squares]).T)[0]
            figures[name] = {
                "squares": len(squares),
                "model": round(found[1], 3),
                "guess": round(found[2], 3),
            }
        print(json.dumps(figures))


if __name__ == "__main__":
    main()
