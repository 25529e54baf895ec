"""The settings of `design` and `evaluate`. `make docs` writes docs/settings.md from them."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, Literal, Self, TypeAlias

import networkx as nx
from pydantic import BeforeValidator, Field, field_validator, model_validator

from transit_islands.settings.checked import Checked, Names
from transit_islands.settings.standards import StandardSettings
from transit_islands.settings.week import WeekSettings
from transit_islands.settings.what_if import WhatIf, read_what_if
from transit_islands.size_limits import MAX_ISLANDS

Location: TypeAlias = str | os.PathLike[str]
Function: TypeAlias = Callable[..., Any]
BUDGET_KEYS = "time_limit", "epochs", "evaluations", "patience"
PLACE_KEYS = "cpus", "address", "islands_per_actor"
"""The settings that say where a run is carried out, and that it does not keep when it resumes."""
FORMAT_1_CITY_VALUES = {
    "headways_minutes": (),
    "max_slower_5_share": 1.0,
    "max_slower_10_share": 1.0,
    "capacity_percentile": 100.0,
}
"""With these values of later settings, a city's run in format 1 keeps its constraints."""
FORMAT_2_CITY_VALUES = {"standards": False, "interlining": False, "shifts": "none"}
"""The same for a run in either of the first two formats."""
FORMAT_1_DEFAULTS = {"access_metres": 800, "transfer_metres": 300, "reserve_share": 0.04}
"""Runs in format 1 store these values although nobody chose them."""
FROM_PYTHON = "python:"
"""Marks a stored setting whose value was a function, which only Python can give again."""


def _searches(value: Any) -> Any:
    listed = tuple(value) if isinstance(value, list | tuple) else (value,)
    if not all(isinstance(one, str) or callable(one) or hasattr(one, "ask") for one in listed):
        raise ValueError("give a name, a function, a pymoo algorithm, or a list of these")
    return listed


class IslandSettings(Checked):
    """What may differ from one island to the next."""

    population: int | None = Field(
        None,
        ge=1,
        le=10_000,
        description="The number of networks on an island. Default: it grows with the budget, and"
        " is 20 with the paper's preset.",
    )
    temperature: float = Field(1.0, gt=0, description="A factor on the annealing temperature.")
    epoch_evaluations: int | None = Field(
        None,
        ge=1,
        description="The number of networks that an island scores in an epoch. Default: it suits"
        " the budget.",
    )
    generations: int = Field(5, ge=1, description="Paper: the number of reproductions in an epoch.")
    waypoints: int = Field(2, ge=0, le=16, description="Paper: the number of waypoints on a line.")
    tries: int = Field(
        4,
        ge=1,
        description="Paper: the number of times that new waypoints are tried for a mutating line.",
    )


class SearchSettings(IslandSettings):
    preset: Literal["default", "paper"] = Field(
        "default",
        description="`paper` selects the paper's search, its migration policy and its blocks "
        "model.",
    )
    search: Annotated[tuple[Any, ...], BeforeValidator(_searches)] = Field(
        (),
        description="For `optimize`, [the search](own-problem.md#any-search): `annealing`, `ga`, "
        "`de`, `nsga2`, a function, `FILE.py:NAME`, or a list of these that is dealt out to the "
        "islands. Default: it suits the problem.",
    )
    seed: int = Field(0, ge=0, lt=2**63, description="The seed of every random choice.")
    region_margin: float = Field(
        0.2,
        ge=0,
        description="Paper: how far the region of waypoints reaches beyond the bounding box of "
        "two terminals, as a share of their distance.",
    )
    waypoint_min_lines: int = Field(
        2,
        ge=0,
        description="Paper: the number of existing lines that must visit a stop to make it a "
        "waypoint.",
    )
    min_terminal_distance: float | None = Field(
        None,
        ge=0,
        description="Paper: the least distance between a line's terminals, in metres or in an "
        "instance's units. Default: a quarter of the greatest distance between two terminals.",
    )


class BudgetSettings(Checked):
    time_limit: float | None = Field(
        None, gt=0, description="The seconds of search. Default: 60, if no other limit is given."
    )
    epochs: int | None = Field(None, ge=1, description="The most epochs to run. Default: no limit.")
    evaluations: int | None = Field(
        None, ge=1, description="The most networks to score, over all islands. Default: no limit."
    )
    patience: int | None = Field(
        None,
        ge=1,
        description="The most epochs in a row that may bring no improvement. Default: no limit.",
    )
    cpus: int | None = Field(
        None, ge=1, description="The CPUs to use on this machine. Default: all of them."
    )
    islands_per_actor: int | None = Field(
        None,
        ge=1,
        description="The most islands that one process hosts, which changes no result. Default: "
        "1, unless there are over four islands for each CPU, or too little memory for them.",
    )
    address: str | None = Field(
        None,
        description="A Ray cluster to join, as HOST:PORT or `auto`. Default: `RAY_ADDRESS`, or "
        "else a private Ray on this machine.",
    )
    resume: bool = Field(
        False,
        description="Whether to go on with the run that is in `out`, if there is one. A finished "
        "run is left as it is, and one with other settings is refused.",
    )


class MigrationSettings(Checked):
    islands: int | None = Field(
        None,
        ge=1,
        le=MAX_ISLANDS,
        description="The number of populations. Default: one for each CPU under a time limit "
        "alone, and otherwise 4, or 2 with the paper's preset.",
    )
    topology: str | Path | nx.Graph | Function = Field(
        "random",
        description="The migration topology: a name, an edge-list or GraphML file, or a function "
        "as `FILE.py:NAME`. Default: `random`, or `two-way-ring` for a front.",
    )
    migrate_every: int = Field(
        1, ge=1, description="The number of epochs from one migration to the next."
    )
    migrants: int | None = Field(
        None,
        ge=1,
        description="The number of migrants sent along each edge. Default: 1, half of the "
        "population with the paper's preset, or all of it for a front.",
    )
    selection: str | Function = Field(
        "best",
        description="The selection policy, which chooses the migrants: `best`, `tournament` or "
        "`random`.",
    )
    replacement: str | Function | None = Field(
        None,
        description="The replacement policy, which chooses the residents that migrants replace: "
        "`better`, `worst`, `similar`, `paper` or `nobody`. Default: `better`, `paper` with the "
        "paper's preset or differential evolution, or `nobody` for a front and in a city with a "
        "built-in objective, where migrants are then merged.",
    )
    move_migrants: bool = Field(
        False, description="Whether the migrants themselves leave their island, in place of copies."
    )
    asynchronous: bool = Field(
        False, description="Whether each island goes on without waiting for the others."
    )
    island_settings: tuple[IslandSettings, ...] = Field(
        (),
        description="A table for each island in turn, with its own `population`, `temperature`, "
        "`epoch_evaluations`, `generations`, `waypoints` or `tries`. Default: all islands are "
        "alike.",
    )


class NetworkSettings(Checked):
    objective: str | Function = Field(
        "time",
        description="The objective to minimise. `time` is the mean travel time. `cost` is an "
        "instance's total route time, or the fleet that a city needs to keep its mean travel "
        "time. `front` is the whole trade-off between the two.",
    )
    lines: int | None = Field(
        None,
        ge=1,
        le=5_000,
        description="The number of bus lines. An instance needs it. Default in a city: the "
        "search chooses.",
    )
    min_stops: int | None = Field(
        None, ge=2, description="The fewest stops on a line, one way. Default: 2."
    )
    max_stops: int | None = Field(
        None,
        ge=2,
        le=4_000,
        description="The most stops on a line, one way. Default: no limit on an instance. In a "
        "city it is 60, or a quarter more than the longest existing line has if that is more.",
    )
    transfer_minutes: float | None = Field(
        None,
        ge=0,
        le=120,
        description="The transfer penalty. Default: 2 in a city, and 5 on an instance.",
    )


class CitySettings(Checked):
    model: Literal["rider", "blocks"] | None = Field(
        None,
        description="The travel model: `rider`, or the paper's `blocks`. Default: `rider`, or "
        "`blocks` with the paper's preset.",
    )
    fleet: int | None = Field(
        None,
        ge=1,
        description="The most buses in the peak, counted by headways and including layover. "
        "Default: no more buses and no more bus-hours than today, or one bus for eight stops in a "
        "city that has none.",
    )
    interlining: bool = Field(
        True,
        description="Whether a bus may go on to another line. Without that, the default budget is "
        "today's fleet by headways.",
    )
    empty_run_metres: float = Field(
        2000.0,
        ge=0,
        description="The farthest that a bus drives empty to its next trip, in a straight line. "
        "With 0 it never does.",
    )
    shifts: Literal["allowed", "none", "only"] = Field(
        "allowed",
        description="Whether the search may move the departures of lines that it leaves alone "
        "otherwise: `allowed` or `none`. With `only`, it changes nothing else.",
    )
    layover_share: float = Field(
        0.1, ge=0, le=2, description="The layover at terminals, as a share of the driving time."
    )
    reserve_share: float = Field(
        0.01,
        ge=0,
        le=2,
        description="A reserve against errors in the speeds, which a search finds and favours. A "
        "new line gets this much more layover, and `cost` keeps the mean travel time this much "
        "under the existing one.",
    )
    walk_kmh: float = Field(4.8, gt=0, description="The walking speed.")
    walk_weight: float = Field(
        1.0,
        ge=0.1,
        le=10,
        description="The minutes in a bus that a minute of walking counts for in the search.",
    )
    wait_weight: float = Field(
        1.0,
        ge=0.1,
        le=10,
        description="The minutes in a bus that a minute of waiting counts for in the search.",
    )
    access_metres: float | None = Field(
        None,
        gt=0,
        description="The straight-line distance to the farthest stop that riders walk to or from. "
        "Default: any stop within 1,200 m along the streets, or 800 in a city with no footways.",
    )
    transfer_metres: float | None = Field(
        None,
        ge=0,
        description="The straight-line distance to the farthest stop that riders walk to in a "
        "transfer. Default: any stop within 1,200 m along the streets, or 300 in a city with no "
        "footways.",
    )
    keep_lines: Names = Field(
        (),
        description="The lines to keep as they are, by name or id. They are existing lines, or "
        "those of a start. Default: none.",
    )
    max_changes: int | None = Field(
        None,
        ge=0,
        description="The most lines that may be changed, shifted, withdrawn or added. A new line "
        "in place of an old one is one change. They are counted from the start, if one is given. "
        "Default: no limit.",
    )
    required_stops: Names = Field(
        (),
        description="The stops that must be served, by id or name. Default: only the boundary "
        "stops.",
    )
    terminals: Names = Field(
        (),
        description="The only stops at which lines may end, by id or name. Default: the existing"
        " terminals.",
    )
    banned_streets: Names = Field(
        (),
        description="The streets that no bus may use, by name or OpenStreetMap way id. Default: "
        "none.",
    )
    what_if: Annotated[WhatIf | None, BeforeValidator(read_what_if)] = Field(
        None,
        description="A TOML file of [changes to the city](your-city.md#5-what-if): new stops and "
        "trips, closed streets and changed speeds. Default: none.",
    )
    stages: int | None = Field(
        None,
        ge=1,
        le=12,
        description="The number of [stages](your-city.md#6-roll-it-out) to split the network into."
        " Default: it is not split.",
    )
    min_line_km: float | None = Field(
        None,
        ge=0,
        description="The least length of a line, one way. Default: 1.5, or the length of the "
        "shortest existing line if that is less.",
    )
    max_line_km: float | None = Field(
        None,
        gt=0,
        description="The greatest length of a line, one way. Default: the length that four "
        "fifths of today's service stays within. Without the standards it is 20, or a quarter more "
        "than the longest existing line if that is more.",
    )
    max_detour: float | None = Field(
        None,
        ge=1,
        description="The greatest ratio of a line's length to the direct drive between its "
        "terminals. Default: 2.",
    )
    min_headway_minutes: float | None = Field(
        None, ge=0.5, description="The shortest headway. Default: 3."
    )
    max_headway_minutes: float | None = Field(
        None, ge=0.5, description="The longest headway. Default: 60."
    )
    headways_minutes: tuple[Annotated[float, Field(ge=0.5, le=1440)], ...] | None = Field(
        None,
        description="The headways that a changed line may have, or an empty list for any. "
        "Default: 3, 4, 5, 6, 7, 7.5, 8, 9, 10, 12, 15, 20, 30 and 60, narrowed or widened to "
        "the two limits above.",
    )
    max_slower_5_share: float | None = Field(
        None,
        ge=0,
        le=1,
        description="The greatest share of trips that may get 5 minutes slower than today, by the "
        "timetable check. 1 sets no limit. Default: 0.03.",
    )
    max_slower_10_share: float | None = Field(
        None,
        ge=0,
        le=1,
        description="The same for 10 minutes. Default: 0.005, or a sixth of `max_slower_5_share` "
        "if that is given, or no limit if that is 1.",
    )
    keep_coverage: bool = Field(
        True,
        description="Whether the share of trips that start within 500 m of a served stop must "
        "not fall.",
    )
    capacity: float | None = Field(
        None,
        gt=0,
        allow_inf_nan=True,
        description="The most riders on a bus, or `inf` for no limit. Default: the maximum load "
        "of the existing line at `capacity_percentile`. An unchanged line that is fuller today may "
        "stay so.",
    )
    capacity_percentile: float = Field(
        90.0,
        gt=0,
        le=100,
        description="Where the default capacity lies among the existing lines, which are ranked by "
        "maximum load and weighted by their buses. Under 100, the fullest line never sets it.",
    )


class Settings(
    WeekSettings,
    StandardSettings,
    CitySettings,
    SearchSettings,
    MigrationSettings,
    BudgetSettings,
    NetworkSettings,
):
    @field_validator("objective")
    @classmethod
    def _known_objective(cls, value: str | Function) -> str | Function:
        if callable(value) or value in ("time", "cost", "front") or value.startswith(FROM_PYTHON):
            return value
        raise ValueError("choose time, cost or front")

    @model_validator(mode="after")
    def _ranges_are_in_order(self) -> Self:
        for limit in ("stops", "line_km", "headway_minutes"):
            least, most = getattr(self, f"min_{limit}"), getattr(self, f"max_{limit}")
            if least is not None and most is not None and least > most:
                raise ValueError(f"min_{limit} ({least}) is over max_{limit} ({most}); swap them")
        is_papers = self.preset == "paper" or self.model == "blocks"
        budgets = self.changed("budget_share", "budget_hours", "budget_money", "fleet")
        if len(budgets) > 1:
            raise ValueError(f"{' and '.join(budgets)} each set the budget; give only one")
        if set(budgets) - {"fleet"} and (is_papers or self.objective in ("cost", "front")):
            raise ValueError(
                f"{budgets[0]} needs the objective time and the rider model; leave out one or the "
                "other"
            )
        if self.shifts == "only" and (is_papers or self.objective != "time"):
            raise ValueError(
                "shifts = only needs the objective time and the rider model; leave out one or the "
                "other"
            )
        if self.objective == "front" and is_papers:
            raise ValueError(
                "the paper's search and model have no front; leave out one or the other"
            )
        return self

    def changed(self, *keys: str) -> list[str]:
        """Return those of the keys that have neither their default nor that of format 1."""
        defaults = {key: Settings.model_fields[key].default for key in keys}
        earlier = defaults | FORMAT_1_DEFAULTS | FORMAT_1_CITY_VALUES
        return [key for key in keys if getattr(self, key) not in (defaults[key], earlier[key])]

    def overridden_by(self, given: "Settings") -> Self:
        """Return the settings with those of `given` that were set. A preset brings its model."""
        keys = given.model_fields_set | ({"model"} if "preset" in given.model_fields_set else set())
        return self.model_copy(update={key: getattr(given, key) for key in keys})

    def filled(self, **defaults: Any) -> Self:
        """Return the settings with these values for the keys that have none."""
        unset = {key: value for key, value in defaults.items() if getattr(self, key) is None}
        return self.model_copy(update=unset)


OWN_PROBLEM_KEYS = (
    *("search", "seed", "population", "temperature", "epoch_evaluations"),
    *(*BudgetSettings.model_fields, *MigrationSettings.model_fields),
)
"""The settings that apply to a user's own problem."""
