"""A what-if: new stops and trips, closed streets and changed speeds, as a TOML file gives them."""

import os
from pathlib import Path
from typing import Annotated, Any, Self, TypeAlias

from pydantic import BeforeValidator, Field, ValidationError, model_validator

from transit_islands.settings.checked import Checked, Names
from transit_islands.settings.toml_file import read_toml

Longitude: TypeAlias = Annotated[float, Field(ge=-180, le=180)]
Latitude: TypeAlias = Annotated[float, Field(ge=-90, le=90)]


def _place(value: Any) -> Any:
    is_pair = isinstance(value, list | tuple) and len(value) == 2
    if isinstance(value, bool) or not (is_pair or isinstance(value, str | int)):
        raise ValueError("give a stop's name or id, or [longitude, latitude]")
    return value if is_pair else str(value)


Place: TypeAlias = Annotated[tuple[Longitude, Latitude] | str, BeforeValidator(_place)]


class AddedStop(Checked):
    name: str = Field(min_length=1)
    lon: Longitude
    lat: Latitude


class AddedTrips(Checked):
    """An end that is left out is spread as the trips of the nearest zones are."""

    origin: Place | None = None
    destination: Place | None = None
    trips: float = Field(gt=0, le=1e7)

    @model_validator(mode="after")
    def _has_an_end(self) -> Self:
        if self.origin is None and self.destination is None:
            raise ValueError("give an origin, a destination or both")
        return self


class ChangedSpeed(Checked):
    streets: Names = ()
    between: Names = ()
    factor: float = Field(ge=0.2, le=5)

    @model_validator(mode="after")
    def _has_a_place(self) -> Self:
        if len(self.between) not in (0, 2) or not (self.streets or self.between):
            raise ValueError("give streets, or two stops as between, or both")
        return self


class WhatIf(Checked):
    file: str = "what_if"
    """What messages call it."""
    closed_streets: Names = ()
    stops: tuple[AddedStop, ...] = ()
    trips: tuple[AddedTrips, ...] = ()
    speeds: tuple[ChangedSpeed, ...] = ()


_TABLES: dict[str, type[Checked]] = {
    "stops": AddedStop,
    "trips": AddedTrips,
    "speeds": ChangedSpeed,
}


def read_what_if(given: Any) -> Any:
    """Read a file, or check the same as a dictionary. Anything else is left to the caller."""
    if isinstance(given, str | os.PathLike):
        given = read_toml(Path(given).expanduser()) | {"file": Path(given).name}
    if not isinstance(given, dict):
        return given
    try:
        what_if = WhatIf.model_validate(given)
    except ValidationError as error:
        raise ValueError(_in_words(error)) from None
    if what_if == WhatIf(file=what_if.file):
        raise ValueError(
            "it changes nothing. Give closed_streets, [[stops]], [[trips]] or [[speeds]]"
        )
    return what_if


def _in_words(error: ValidationError) -> str:
    """A misspelt key is named before the key that is missing because of it."""
    fault = min(error.errors(), key=lambda one: one["type"] != "extra_forbidden")
    keys, place, model = list(fault["loc"]), "", _TABLES.get(str(fault["loc"][0]), WhatIf)
    if model is not WhatIf:
        if len(keys) == 1 or fault["type"] == "model_type":
            return f"write [[{keys[0]}]] above each of the {keys[0]}, with two brackets"
        place, keys = f"in [[{keys[0]}]] number {int(keys[1]) + 1}, ", keys[2:]
    if fault["type"] == "extra_forbidden":
        known = ", ".join(key for key in model.model_fields if key != "file")
        above = ", and closed_streets goes above the first table" * (keys[0] == "closed_streets")
        return f"{place}there is no key {keys[0]!r}. The keys are {known}{above}"
    if fault["type"] == "missing":
        return f"{place}{keys[0]} is missing. Give it"
    cause = fault["msg"].removeprefix("Value error, ").replace("Input should", "it should")
    return f"{place}{f'{keys[0]}: ' if keys else ''}{cause}"
