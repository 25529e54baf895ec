"""A short search can end behind the mere re-timing of today's lines. That must be said."""

from collections.abc import Iterator

from transit_islands.api.result import Result
from transit_islands.model.networks import CityNetwork


def retiming_warnings(result: Result) -> Iterator[str]:
    best, retimed = result.best, result.retimed
    if isinstance(best, CityNetwork) and isinstance(retimed, CityNetwork):
        if result._settings.objective == "cost":
            ahead = retimed.fleet + 0.05 < best.fleet
        else:
            ahead = retimed.mean_minutes + 0.005 < best.mean_minutes
        if ahead:
            yield "Re-timing today's lines does better than this network. Search for longer."
