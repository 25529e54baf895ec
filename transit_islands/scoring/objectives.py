"""What is minimised: travel time, the operator's cost, their trade-off, or a user's own score."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from transit_islands.scoring.networks import Network


@dataclass(frozen=True)
class Objective:
    label: str
    """What the score is, as the title of an axis."""
    unit: str
    """What follows a score in a sentence."""
    is_cost: bool = False
    """Whether it is the operator's cost. In a city, today's travel time is then a constraint."""
    is_own: bool = False
    """Whether a user's function gives it. The search's order of the networks is then final."""

    is_front = False
    fleet_shares: tuple[float, ...] = (1.0,)
    """The fleets that a city is designed for, as rising shares of `fleet`."""

    @property
    def measure(self) -> str:
        """What the score of a whole run is, as it reads within a sentence."""
        return self.label[0].lower() + self.label[1:]

    def score(self, network: Network) -> float:
        """Return a network's score by the search's model."""
        return network.operator_cost if self.is_cost else network.mean_minutes

    def rank(self, network: Network) -> tuple[float, float]:
        """Return a key that puts the best network first. The other objective breaks ties."""
        minutes, cost = network.headline_minutes, network.operator_cost
        return (cost, minutes) if self.is_cost else (minutes, cost)

    def standing(self, score: float, existing: Network | None) -> str:
        """Say how a run stands, given its score so far."""
        if self.is_own:
            return f"best {score:.6g}"
        today = f" (existing {self.score(existing):.2f})" if existing and not self.is_cost else ""
        return f"best {score:.2f} {self.unit}{today}"


class _Front(Objective):
    """Travel time, minimised at every cost to give the whole trade-off."""

    is_front = True

    @property
    def measure(self) -> str:
        return "one less the front's hypervolume"

    def standing(self, score: float, existing: Network | None) -> str:
        return f"hypervolume {1 - score:.5g}"


TIME = Objective("Mean travel time (minutes)", "min")
FLEET = Objective("Fleet by headways (buses)", "buses", is_cost=True)
ROUTE_TIME = Objective("Total route time (minutes)", "route minutes", is_cost=True)
FRONT = _Front(TIME.label, TIME.unit, fleet_shares=tuple(x / 100 for x in range(70, 131, 5)))
OWN_OBJECTIVE = Objective("The user's own objective", "", is_own=True)
OWN_SCORE = Objective("The problem's own score", "", is_own=True)
OWN_FRONT = _Front("The sum of the objectives", "", is_own=True)


def find_objective(setting: str | Callable[..., Any], cost: Objective) -> Objective:
    """Return the objective that the setting `objective` stands for.

    Parameters:
        setting: A name, a function, or the mark that a stored run has in place of a function.
        cost: What "cost" means on this kind of source, which is `FLEET` or `ROUTE_TIME`.
    """
    named: Mapping[object, Objective] = {"time": TIME, "cost": cost, "front": FRONT}
    return named.get(setting, OWN_OBJECTIVE) if isinstance(setting, str) else OWN_OBJECTIVE
