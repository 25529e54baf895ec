"""Find out which limits keep a search from improving on the existing network."""

from dataclasses import replace
from math import inf
from typing import Any

import numpy as np

from evaluator.jit import frozen
from transit_islands.model.notes import Note, NoteKind
from transit_islands.search.city.constraints import Constraints
from transit_islands.search.city.needs import Needs
from transit_islands.search.city.problem import CityProblem

_WORTHWHILE_GAIN, _MORE_BUSES = 0.005, 1.1


def note_on_limits(problem: CityProblem, moves: int) -> Note:
    gains = [f"{gain:.1%} with {name}" for name, gain in limits_in_the_way(problem, moves).items()]
    text = "Loosening any one limit gains little in a short search for routes. Try a longer one."
    if gains:
        text = f"By the rider model, a short search for routes gains a further {'; '.join(gains)}."
    return Note(NoteKind.CHOICE, text)


def limits_in_the_way(problem: CityProblem, moves: int) -> dict[str, float]:
    """Return how much more a short search gains without each limit, where that is worthwhile."""

    def best_score(changes: dict[str, Any]) -> float:
        constraints = problem.arrays.constraints._replace(**changes)
        relaxed = replace(problem, arrays=problem.arrays._replace(constraints=constraints))
        start, rng = relaxed.existing_genes(), np.random.default_rng(0)
        found = relaxed.evaluate(relaxed.anneal(start, relaxed.temperature(0.9), moves, rng).best)
        return inf if found.violation else found.score

    within, relaxations = best_score({}), _relaxations(problem.arrays.constraints)
    gains = {name: 1 - best_score(changes) / within for name, changes in relaxations.items()}
    worthwhile = (name for name in gains if gains[name] > _WORTHWHILE_GAIN)
    return {name: gains[name] for name in sorted(worthwhile, key=lambda name: -gains[name])}


def _relaxations(limits: Constraints) -> dict[str, dict[str, Any]]:
    needs = {name: x for name, x in limits._asdict().items() if isinstance(x, Needs)}
    return {
        "a tenth more buses (fleet)": {"fleet": limits.fleet * _MORE_BUSES},
        "any headway (headways_minutes)": {"headways": frozen([], np.float64)},
        "less coverage (keep_coverage)": {"coverage": 0.0},
        "more trips that get slower (max_slower_5_share)": {
            "slower_shares": frozen([inf, inf], np.float64)
        },
        "fuller buses (capacity)": {"capacity": inf},
        "no service standards (standards)": {x: y._replace(limit=inf) for x, y in needs.items()},
    }
