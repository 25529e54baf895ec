"""The size of a run, scaled to its problem and its budget, and the parts that carry it out.

Sizes come from a guess at a move's cost and never from a measurement, so that runs repeat. Only
a user's own problem is timed, and only for a run that the clock bounds.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np

from islands.epoch import Search
from islands.migration import Policy, PolicyError
from islands.strategy import Strategy
from islands.topologies import MigrationTopology, TopologyError
from orchestration.budget import Budget
from transit_islands.errors import InputError
from transit_islands.inputs.own_problem import load_part
from transit_islands.inputs.topology_file import read_topology
from transit_islands.search.defaults import EPOCH_SECONDS, EPOCHS, is_by_clock
from transit_islands.search.setup import Setup
from transit_islands.settings.config import PART_KEYS, is_file_name
from transit_islands.settings.design import FROM_PYTHON, IslandSettings, Settings
from transit_islands.size_limits import MAX_ISLANDS, require_at_most

ISLANDS, PAPER_ISLANDS = 4, 2

_MOVES_PER_VISIT = 2000
"""The moves that one chain needs for each stop visit. A larger budget goes to more chains."""
_LARGEST_POPULATION = 256
_FRONT_MOVES_PER_VISIT = 150
"""A front has as many chains as the square root of its moves per stop visit, over this number."""


@dataclass(frozen=True)
class IslandModel:
    """The parts that the coordinator is given, with a search for each island."""

    searches: list[Search[Any]]
    policy: Policy
    budget: Budget
    strategy: Strategy


def with_topology(settings: Settings) -> Settings:
    """Read the files that the settings name, and set the islands where anything implies them."""
    for key, value in settings:
        for one in value if key == "search" else [value]:
            if isinstance(one, str) and one.startswith(FROM_PYTHON):
                raise InputError(
                    f"{key} was the Python function {one.removeprefix(FROM_PYTHON)}. Give it again "
                    f"from Python, as {key}=..."
                )
    parts = {key: _with_parts(getattr(settings, key), key) for key in PART_KEYS}
    settings = settings.model_copy(
        update={x: y for x, y in parts.items() if y != getattr(settings, x)}
    )
    topology = settings.topology
    if settings.objective == "front" and "topology" not in settings.model_fields_set:
        topology = "two-way-ring"
    if isinstance(topology, Path) or (isinstance(topology, str) and is_file_name(topology)):
        topology = read_topology(Path(topology))
    nodes = len(topology) if isinstance(topology, nx.Graph) else None
    require_at_most(nodes or 0, MAX_ISLANDS, "The topology's nodes", "give a smaller graph")
    settings = settings.model_copy(update={"topology": topology})
    return settings.filled(islands=nodes or len(settings.island_settings) or None)


def _with_parts(value: Any, key: str) -> Any:
    if isinstance(value, tuple):
        return tuple(_with_parts(one, key) for one in value)
    return load_part(value, key) if isinstance(value, str) and ".py:" in value else value


def size_run(setup: Setup, cpus: int, most_islands: int = MAX_ISLANDS) -> Settings:
    """Return the settings with `islands`, `population` and `epoch_evaluations` filled in."""
    settings, problem = setup.settings, setup.problem
    if settings.preset == "paper":
        return settings.filled(islands=_fitting(settings, PAPER_ISLANDS, most_islands))
    islands = settings.islands or _fitting(
        settings,
        max(len(settings.search), max(2, cpus) if is_by_clock(settings) else ISLANDS),
        most_islands,
    )
    seconds_per_move, settings = setup.seconds_per_move, settings.filled(**setup.own_sizes())
    if is_by_clock(settings):
        moves = (settings.time_limit or 0) * min(1, cpus / islands) / seconds_per_move
    else:
        an_epoch = EPOCH_SECONDS[0] / seconds_per_move
        if settings.evaluations:
            shared = settings.evaluations / islands / (settings.epochs or EPOCHS)
            an_epoch = min(shared, EPOCH_SECONDS[1] / seconds_per_move)
        settings = settings.filled(epoch_evaluations=max(16, int(np.ceil(an_epoch))))
        moves = (settings.evaluations or 0) / islands or an_epoch * (settings.epochs or EPOCHS)
    if setup.front:
        wanted = (islands * moves / (_FRONT_MOVES_PER_VISIT * problem.size)) ** 0.5
        chains = np.clip(wanted, *setup.front.chains)
        settings = settings.filled(islands=islands, population=int(np.ceil(chains / islands)))
        return settings.filled(migrants=settings.population)
    population = np.clip(
        (moves / (_MOVES_PER_VISIT * problem.size)) ** 0.75,
        problem.smallest_population,
        _LARGEST_POPULATION,
    )
    return settings.filled(islands=islands, population=round(population))


def island_model(settings: Settings, setup: Setup) -> IslandModel:
    """Return the searches, the migration policy and the budget of a run that has been sized."""
    islands, own = settings.islands or 0, settings.island_settings or (IslandSettings(),)
    if len(own) > islands:
        raise InputError(f"island_settings has {len(own)} tables for {islands} islands. Drop some.")
    try:
        MigrationTopology(settings.topology, islands, settings.seed)
        policy = Policy(
            every=settings.migrate_every,
            migrants=settings.migrants,
            selection=settings.selection,
            replacement=settings.replacement or "",
            move=settings.move_migrants,
        )
    except (TopologyError, PolicyError) as error:
        raise InputError(str(error)) from None
    changes = [one.model_dump(exclude_unset=True, exclude_none=True) for one in own]
    each = [settings.model_copy(update=changes[k % len(own)]) for k in range(islands)]
    searches = [setup.search(one, island) for island, one in enumerate(each)]
    sizes = [one.population or 0 for one in each]
    strategy = setup.strategy(sizes)
    epochs = 1 if settings.shifts == "only" else settings.epochs  # Islands choose no departures.
    budget = Budget(epochs, settings.time_limit, settings.evaluations, settings.patience)
    return IslandModel(searches, policy, budget, strategy)


def _fitting(settings: Settings, islands: int, most: int) -> int:
    """Return a number of islands that a named topology fits: the next from `islands` up to `most`.

    If there is none, it is the next below, or failing that the next above.
    """
    islands = min(islands, most)
    for number in (*range(islands, most + 1), *range(islands, 0, -1), *range(most, MAX_ISLANDS)):
        try:
            MigrationTopology(
                settings.topology if isinstance(settings.topology, str) else "ring", number, 0
            )
        except TopologyError:
            continue
        return int(number)
    return islands
