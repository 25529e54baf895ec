"""A stopping rule: end the run as soon as the mean travel time is short enough."""

from pathlib import Path

import transit_islands as ti

town = Path(__file__).parent / "generated_town"


def good_enough(status):
    return status.within_rules and status.best_score < 11.6


result = ti.design(town, lines=5, max_stops=8, islands=2, evaluations=50_000, stop=good_enough)
print(f"{result.best.mean_minutes:.2f} minutes a trip, after {result.evaluations:,} networks")
