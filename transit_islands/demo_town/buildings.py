"""Homes, schools and offices, gathered in neighbourhoods and business quarters."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.spatial import KDTree

from transit_islands.demo_town.streets import StreetPlan

_RIVER_BANK_METRES = 90.0


@dataclass(frozen=True, eq=False)
class Building:
    xy: NDArray[np.float64]
    tags: dict[str, str]
    side_metres: float = 0.0
    """A building with no side is drawn as a point."""


def place_buildings(plan: StreetPlan, scale: float, rng: Generator) -> list[Building]:
    plots = np.array(list(plan.xy.values())) + np.array([60.0, 60.0])
    plots = plots[KDTree(plan.river_xy).query(plots)[0] > _RIVER_BANK_METRES]
    neighbourhoods = rng.choice(plots, max(1, round(10 * scale)))
    quarters = np.vstack([plan.districts, rng.choice(plots, max(1, round(3 * scale)))])
    housing = 0.08 + _nearness(plots, neighbourhoods, 700.0)
    business = 0.003 + _nearness(plots, quarters, 450.0)

    def scatter(count: int, weights: NDArray[np.float64]) -> NDArray[np.float64]:
        chosen = rng.choice(plots, max(1, round(count * scale)), p=weights / weights.sum())
        return np.asarray(chosen + rng.uniform(-25, 25, chosen.shape))

    homes = [
        Building(xy, {"building": "apartments", "building:levels": str(rng.integers(3, 9))}, 26.0)
        for xy in scatter(600, housing)
    ]
    schools = [
        Building(xy, {"amenity": "school", "name": f"School {number}"})
        for number, xy in enumerate(scatter(14, housing), 1)
    ]
    offices = [
        Building(xy, {"office": "company", "name": f"Office {number}"})
        for number, xy in enumerate(scatter(130, business), 1)
    ]
    return homes + schools + offices


def _nearness(
    plots: NDArray[np.float64], centres: NDArray[np.float64], reach_metres: float
) -> NDArray[np.float64]:
    return np.asarray(np.exp(-((KDTree(centres).query(plots)[0] / reach_metres) ** 2)))
