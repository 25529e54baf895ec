"""What `design` and `evaluate` can be told. docs/settings.md is made from these descriptions."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, Literal, Self, TypeAlias

import networkx as nx
from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationInfo,
    field_validator,
    model_validator,
)

from transit_islands.size_limits import MAX_ISLANDS

Function: TypeAlias = Callable[..., Any]
FROM_PYTHON = "python:"
"""Marks a stored setting whose value was a function, which only Python can give again."""


def _listed(value: Any) -> Any:
    """One name does for a list of them, and a number for an id."""
    values = [value] if isinstance(value, str | int) else value
    if not isinstance(values, list | tuple):
        return values
    return [str(one) if isinstance(one, int) else one for one in values]


Names: TypeAlias = Annotated[tuple[str, ...], BeforeValidator(_listed)]


class Checked(BaseModel):
    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, arbitrary_types_allowed=True
    )

    @field_validator("*", mode="before")
    @classmethod
    def _true_is_no_number(cls, value: Any, info: ValidationInfo) -> Any:
        if (
            isinstance(value, bool)
            and cls.model_fields[info.field_name or ""].annotation is not bool
        ):
            raise ValueError("it is not a switch, so give a value other than true or false")
        return value


class IslandSettings(Checked):
    """What may differ from one island to the next."""

    population: int | None = Field(
        None,
        ge=1,
        le=10_000,
        description="Networks on an island. By default it grows with the budget; the paper has 20.",
    )
    temperature: float = Field(1.0, gt=0, description="A factor on the annealing temperature.")
    epoch_evaluations: int | None = Field(
        None,
        ge=1,
        description="Networks that an island scores in an epoch. By default, to suit the budget.",
    )
    generations: int = Field(5, ge=1, description="Paper: reproductions in an epoch.")
    waypoints: int = Field(2, ge=0, le=16, description="Paper: waypoints on a line.")
    tries: int = Field(4, ge=1, description="Paper: new waypoints tried for a mutating line.")


class SearchSettings(IslandSettings):
    preset: Literal["default", "paper"] = Field(
        "default", description="`paper` is the paper's search, policy and blocks model."
    )
    seed: int = Field(0, ge=0, lt=2**63, description="Seeds every random choice.")
    region_margin: float = Field(
        0.2,
        ge=0,
        description="Paper: how far the region of waypoints reaches past two terminals' "
        "box, as a share of their distance.",
    )
    waypoint_min_lines: int = Field(
        2, ge=0, description="Paper: today's lines that must call at a stop to make it a waypoint."
    )
    min_terminal_distance: float | None = Field(
        None,
        ge=0,
        description="Paper: between a line's terminals, in metres or an instance's "
        "units. By default, a quarter of the greatest.",
    )


class BudgetSettings(Checked):
    time_limit: float | None = Field(
        None, gt=0, description="Seconds of search. With no budget at all, 60."
    )
    epochs: int | None = Field(None, ge=1, description="Cycles of the search.")
    evaluations: int | None = Field(None, ge=1, description="Networks scored, over all islands.")
    patience: int | None = Field(None, ge=1, description="Stop after this many epochs of no gain.")
    cpus: int | None = Field(None, ge=1, description="CPUs for a local run. By default, all.")
    address: str | None = Field(None, description="A Ray cluster to join: HOST:PORT or `auto`.")


class MigrationSettings(Checked):
    islands: int | None = Field(
        None,
        ge=1,
        le=MAX_ISLANDS,
        description="Populations. By default one a CPU in a run "
        "bounded by the clock, and otherwise 4; the paper has 2.",
    )
    topology: str | Path | nx.Graph | Function = Field(
        "random", description="A topology's name, or an edge list or GraphML file."
    )
    migrate_every: int = Field(1, ge=1, description="Epochs from one migration to the next.")
    migrants: int | None = Field(
        None, ge=1, description="Sent along each edge. By default 1; the paper sends half."
    )
    selection: str | Function = Field(
        "best", description="Who leaves: `best`, `tournament` or `random`."
    )
    replacement: str | Function | None = Field(
        None,
        description="Whom they replace: `better` (the default), `worst`, `similar` or `paper`.",
    )
    move_migrants: bool = Field(False, description="Migrants leave, and not copies of them.")
    asynchronous: bool = Field(False, description="Islands do not wait for each other.")
    island_settings: tuple[IslandSettings, ...] = Field(
        (),
        description="A table for each island in turn, with its own `population`, "
        "`temperature`, `epoch_evaluations`, `generations`, `waypoints` or `tries`.",
    )


class NetworkSettings(Checked):
    objective: str | Function = Field(
        "time",
        description="`time` lowers the mean trip. `cost` lowers an instance's route "
        "minutes, or finds the fewest buses that keep a city's mean trip.",
    )
    lines: int | None = Field(
        None,
        ge=1,
        le=5_000,
        description="Bus lines. An instance needs it; on a city the search chooses.",
    )
    min_stops: int | None = Field(None, ge=2, description="The fewest stops on a line, one way.")
    max_stops: int | None = Field(
        None, ge=2, le=4_000, description="The most stops on a line, one way."
    )
    transfer_minutes: float | None = Field(
        None, ge=0, le=120, description="The penalty for a change: 5 on an instance, 2 in a city."
    )


class CitySettings(Checked):
    model: Literal["rider", "blocks"] | None = Field(
        None, description="The travel model: `rider`, or the paper's `blocks`."
    )
    fleet: int | None = Field(
        None, ge=1, description="Buses in the peak, with those on layover. By default, today's."
    )
    layover_share: float = Field(
        0.1, ge=0, le=2, description="Time at terminals, as a share of driving time."
    )
    reserve_share: float = Field(
        0.04,
        ge=0,
        le=2,
        description="Held back against the model's errors, which a search finds and favours: "
        "more layover for a new line, and with `cost` a mean trip up to this much under today's.",
    )
    walk_kmh: float = Field(
        4.8, gt=0, description="Walking speed. A walk is 1.3 times the straight line."
    )
    access_metres: float = Field(800, gt=0, description="The farthest stop that riders walk to.")
    transfer_metres: float = Field(300, ge=0, description="The farthest walk between two buses.")
    keep_lines: Names = Field((), description="Today's lines to keep as they are, by name or id.")
    max_changes: int | None = Field(
        None,
        ge=0,
        description="The most lines that may change, go or be added. A new line in place of an "
        "old one is one change.",
    )
    required_stops: Names = Field((), description="Stops that must be served, by id or name.")
    terminals: Names = Field(
        (), description="The only stops at which lines may end. By default, today's terminals."
    )
    banned_streets: Names = Field(
        (), description="Streets that no bus may use, by name or OpenStreetMap way id."
    )
    min_line_km: float | None = Field(None, ge=0, description="The shortest line, one way.")
    max_line_km: float | None = Field(None, gt=0, description="The longest line, one way.")
    max_detour: float | None = Field(
        None, ge=1, description="A line's length over the direct drive between its terminals."
    )
    min_headway_minutes: float | None = Field(None, ge=0.5, description="The shortest headway.")
    max_headway_minutes: float | None = Field(None, ge=0.5, description="The longest headway.")
    keep_coverage: bool = Field(
        True,
        description="The share of trips that start within 500 m of a served stop may not fall.",
    )
    capacity: float | None = Field(
        None,
        gt=0,
        allow_inf_nan=True,
        description="The most riders on a bus. By default, those "
        "on today's fullest; `inf` for no limit.",
    )


class Settings(CitySettings, SearchSettings, MigrationSettings, BudgetSettings, NetworkSettings):
    @field_validator("objective")
    @classmethod
    def _known_objective(cls, value: str | Function) -> str | Function:
        if callable(value) or value in ("time", "cost") or value.startswith(FROM_PYTHON):
            return value
        raise ValueError("choose time or cost")

    @model_validator(mode="after")
    def _ranges_are_in_order(self) -> Self:
        for limit in ("stops", "line_km", "headway_minutes"):
            least, most = getattr(self, f"min_{limit}"), getattr(self, f"max_{limit}")
            if least is not None and most is not None and least > most:
                raise ValueError(f"min_{limit} ({least}) is over max_{limit} ({most}); swap them")
        return self

    def changed(self, *keys: str) -> list[str]:
        """Those of the keys that do not have their default."""
        return [key for key in keys if getattr(self, key) != Settings.model_fields[key].default]

    def filled(self, **defaults: Any) -> Self:
        """With these values for the keys that have none."""
        unset = {key: value for key, value in defaults.items() if getattr(self, key) is None}
        return self.model_copy(update=unset)


Location: TypeAlias = str | os.PathLike[str]
