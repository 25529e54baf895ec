"""What a search minimises: travel time, the operator's cost, or a function of the user's own."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from operator import attrgetter
from typing import Any

from transit_islands.model.networks import Network
from transit_islands.problems.goals import Goal


@dataclass(frozen=True)
class Objective:
    goal: Goal
    label: str
    """What the score is, as the title of an axis."""
    unit: str
    """What follows a score in a sentence."""
    read: Callable[[Network], float] | None
    """Reads the score from a network. It is None for a stored run's Python function."""
    is_front: bool = False
    """Whether it is minimised at every cost, to give the whole trade-off."""


TIME = Objective(Goal.TIME, "Mean travel time (minutes)", "min", attrgetter("mean_minutes"))
FLEET = Objective(Goal.COST, "Fleet size (buses)", "buses", attrgetter("fleet"))
ROUTE_TIME = Objective(
    Goal.COST, "Total route time (minutes)", "route minutes", attrgetter("route_minutes")
)
FRONT = replace(TIME, is_front=True)
OWN_SCORE = Objective(Goal.CUSTOM, "The problem's own score", "", None)

CITY_OBJECTIVES = {"time": TIME, "cost": FLEET, "front": FRONT}
BENCHMARK_OBJECTIVES = {"time": TIME, "cost": ROUTE_TIME, "front": FRONT}


def find_objective(setting: str | Callable[..., Any], *, is_city: bool) -> Objective:
    """Return the objective that the setting `objective` stands for."""
    named = CITY_OBJECTIVES if is_city else BENCHMARK_OBJECTIVES
    if isinstance(setting, str) and setting in named:
        return named[setting]
    return Objective(
        Goal.CUSTOM, "The user's own objective", "", setting if callable(setting) else None
    )
