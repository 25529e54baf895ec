"""The settings of `prepare`."""

import datetime
import os
import re
from collections.abc import Mapping
from itertools import pairwise
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationInfo, field_validator, model_validator

from transit_islands.settings.in_memory import Given, InMemory, is_in_memory
from transit_islands.settings.toml_file import parse_date

_PEAK = re.compile(r"(\d\d?)[:.]([0-5]\d) *[-\u2013] *(\d\d?)[:.]([0-5]\d)")


class PrepareSettings(BaseModel):
    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, arbitrary_types_allowed=True
    )

    name: str | None = Field(
        None,
        description="The city's name. Default: it is taken from the names of the files, or for a "
        "feed that is only called gtfs from its agency.",
    )
    osm: Path | None = Field(None, description="An OpenStreetMap extract, as .osm.pbf or .osm.")
    gtfs: tuple[Path, ...] = Field(
        (), description="The existing network's GTFS feed, or several. Each is a zip or a folder."
    )
    date: datetime.date | None = Field(
        None, description="The day to study. Default: a typical weekday of the feed."
    )
    agency: tuple[str, ...] = Field(
        (),
        description="The names or ids of the agencies whose buses may be redesigned. The rest keep "
        "running, outside the fleet. Default: the ordinary buses of every agency.",
    )
    existing: Given | None = Field(
        None,
        description="The existing lines, as a table of their stops or drawn in a GIS file, for a "
        "city that has no feed.",
    )
    places: Given | None = Field(
        None,
        description="A table of homes, schools and offices (lon, lat, kind, size), a grid of "
        "counts, or a GeoTIFF of population. With `od`, it says where in each zone the trips "
        "start and end. "
        "Default: the places on the map.",
    )
    od: Given | None = Field(
        None,
        description="A table or a matrix of trips, between points or zones. Default: demand is "
        "modelled.",
    )
    zones: Given | None = Field(None, description="The zones that `od` names.")
    demand_scale: float = Field(
        1.0, gt=0, description="A factor on all trips, such as the peak's share of a day's."
    )
    boundary: Given | None = Field(
        None, description="A GIS file of polygons, at which lines are cut. Default: the map's edge."
    )
    counts: Given | None = Field(
        None,
        description="A table of counted boardings by line or by stop. The report sets them beside "
        "the modelled ones, and those by stop count in the service standards. Default: none.",
    )
    fit_demand: bool = Field(
        False,
        description="Whether the trips are fitted to the `counts` by stop. They always are if "
        "there is no other demand.",
    )
    districts: Given | None = Field(
        None,
        description="Polygons with names, and any columns that count groups of residents or give "
        "their shares. Default: the districts that the map names.",
    )
    column: dict[str, str] = Field(
        default_factory=dict,
        description='The column that has each role, like `{ trips = "bus" }` or `["trips=bus"]`. '
        "An empty name means that no column has it. Default: they are found by their headings.",
    )
    rows: dict[str, tuple[str, ...]] = Field(
        default_factory=dict,
        description='The rows of `od` or `counts` to use, like `{ mode = "bus" }` or '
        '`["hour=7,8"]`. The value `*` adds up all of them. Default: those of the bus and the '
        "peak, where that is plain.",
    )
    layer: tuple[str, ...] = Field(
        (), description="The sheets, layers or zipped files to read, where a file has several."
    )
    decimal_mark: Literal[".", ","] | None = Field(
        None,
        description="How to read a count such as 1.250. Default: the file's other numbers tell.",
    )
    crs: str | None = Field(
        None,
        description="The coordinate system of the tables, as an EPSG code or GCJ-02. Default: "
        "WGS 84.",
    )
    encoding: str | None = Field(
        None, description="The encoding of the text files. Default: it is detected."
    )
    peak: str = Field("07:00-09:00", description="The hours to study.")
    block_metres: float | None = Field(
        None,
        ge=10,
        description="The side of the square zones into which trips are gathered. Default: 250, "
        "or more in a large city.",
    )
    spread_zones: bool | None = Field(
        None,
        description="Whether the ends of the trips in `od` are zones, whose trips are spread over "
        "their areas. Default: they are if `zones` is given, or if the trips run among eight or "
        "more points that are mostly over 600 m apart.",
    )
    preset: Literal["default", "paper"] = Field(
        "default",
        description="`paper` models demand by the paper's rule, in place of the gravity model. "
        "Giving `rings` or `by_population` does so too.",
    )
    rings: tuple[tuple[float, float], ...] = Field(
        ((3.0, 0.7), (6.0, 0.3)),
        description="Paper: the rings from which a school or an office draws its trips, each as "
        "[outer radius in km, share].",
    )
    by_population: bool = Field(
        False,
        description="Paper: whether a ring's trips are shared among its homes by population, and "
        "not evenly.",
    )

    @property
    def peak_seconds(self) -> tuple[int, int]:
        return _parse_peak(self.peak)

    @property
    def has_demand(self) -> bool:
        """Whether there are trips before any are fitted to counts."""
        return bool(self.osm or self.od or self.places)

    @property
    def uses_papers_rule(self) -> bool:
        return self.preset == "paper" or bool({"rings", "by_population"} & self.model_fields_set)

    @field_validator("gtfs", "agency", "layer", mode="before")
    @classmethod
    def _one_or_several(cls, value: Any) -> Any:
        values = (value,) if isinstance(value, str | int | Path) else value or ()
        return (
            [str(x) if type(x) is int else x for x in values]
            if isinstance(values, list | tuple)
            else values
        )

    @field_validator(
        "existing", "places", "od", "zones", "boundary", "counts", "districts", mode="before"
    )
    @classmethod
    def _file_or_table(cls, value: Any, info: ValidationInfo) -> Any:
        if is_in_memory(value):
            return InMemory(info.field_name or "", value)
        if not isinstance(value, str | os.PathLike | InMemory | None):
            raise ValueError("give a file, or a pandas, GeoPandas or PyArrow table")
        return value if isinstance(value, InMemory | None) else Path(value)

    @field_validator("column", mode="before")
    @classmethod
    def _roles_and_names(cls, value: Any) -> Any:
        if not isinstance(value, str | list | tuple):
            return value
        pairs = [str(one).partition("=") for one in ([value] if isinstance(value, str) else value)]
        columns = {role.strip().lower(): name.strip() for role, _, name in pairs}
        if len(columns) < len(pairs) or not all(equals for _, equals, _ in pairs):
            raise ValueError("give each role once, as ROLE=NAME, like trips=bus")
        return columns

    @field_validator("rows", mode="before")
    @classmethod
    def _columns_and_values(cls, value: Any) -> Any:
        def listed(values: Any) -> list[str]:
            parts = values if isinstance(values, list | tuple) else str(values).split(",")
            return [str(part).strip() for part in parts]

        if isinstance(value, Mapping):
            return {column: listed(values) for column, values in value.items()}
        rows: dict[str, list[str]] = {}
        for one in value if isinstance(value, list | tuple) else [value]:
            column, _, values = str(one).partition("=")
            if not values:
                raise ValueError("write it as COLUMN=VALUE, like mode=bus or hour=7,8")
            rows.setdefault(column.strip(), []).extend(listed(values))
        return rows

    @field_validator("date", mode="before")
    @classmethod
    def _typed_date(cls, value: Any) -> Any:
        return parse_date(str(value)) if isinstance(value, str | int) else value

    @field_validator("peak")
    @classmethod
    def _valid_peak(cls, value: str) -> str:
        _parse_peak(value)
        return value

    @field_validator("rings")
    @classmethod
    def _valid_rings(cls, rings: tuple[tuple[float, float], ...]) -> Any:
        radii, shares = [0.0, *(km for km, _ in rings)], [share for _, share in rings]
        if (
            any(a >= b for a, b in pairwise(radii))
            or abs(sum(shares) - 1) > 0.011
            or min(shares) < 0
        ):
            raise ValueError(
                "give growing radii and shares that sum to 1, like [[3, 0.7], [6, 0.3]]"
            )
        return rings

    @model_validator(mode="after")
    def _enough_and_no_more(self) -> Self:
        if not (self.osm or self.gtfs or self.existing):
            raise ValueError(
                "give streets with --osm, or the existing lines with --gtfs or --existing"
            )
        if not (self.has_demand or self.counts):
            raise ValueError(
                "there is no demand: give --od, --places, or --osm to model it from, or --counts "
                "by stop to fit it to"
            )
        if self.fit_demand and not self.counts:
            raise ValueError("--fit-demand fits the trips to --counts by stop, so give those too")
        if self.gtfs and self.existing:
            raise ValueError("give the existing lines with --gtfs or with --existing, not both")
        if self.zones and not self.od:
            raise ValueError("--zones places the zones of --od, so give that too")
        if self.rows and not (self.od or self.counts):
            raise ValueError("--rows chooses among the rows of --od, so give that too")
        if self.agency and not self.gtfs:
            raise ValueError("--agency chooses among the agencies of --gtfs, so give that too")
        return self


def _parse_peak(text: str) -> tuple[int, int]:
    if match := _PEAK.fullmatch(text.strip()):
        start, end = (int(match[k]) * 3600 + int(match[k + 1]) * 60 for k in (1, 3))
        if start < end <= 24 * 3600:
            return start, end
    raise ValueError(f"write the peak like 07:00-09:00, within one day, not {text!r}")
