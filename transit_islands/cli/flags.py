"""The command line's arguments and flags. Each flag but --config, --set and --json is a setting."""

import re
import tomllib
from collections import Counter
from typing import Annotated, Any, TypeAlias

from typer import Argument, Option
from typer.core import TyperCommand

from transit_islands.errors import InputError


def _flag(metavar: str, text: str, *names: str) -> Any:
    return Option(*names, metavar=metavar, help=text, show_default=False)


Text: TypeAlias = str | None
Count: TypeAlias = int | None

Source: TypeAlias = Annotated[
    str, Argument(help="The folder or URI of a prepared city or of an instance.")
]
Resume: TypeAlias = Annotated[
    bool | None,
    Option("--resume", help="Go on with the run in --out, if there is one that has not finished."),
]
Run: TypeAlias = Annotated[str, Argument(help="The folder of a run.")]
Out: TypeAlias = Annotated[Text, _flag("FOLDER", "A new folder to write to.")]
Config: TypeAlias = Annotated[
    Text, _flag("FILE.toml", "A file of settings. Flags take precedence over it.")
]
More: TypeAlias = Annotated[
    list[str] | None,
    _flag("KEY=VALUE", "Any other setting, written as in TOML. It may be repeated.", "--set"),
]

Osm: TypeAlias = Annotated[Text, _flag("FILE", "An OpenStreetMap extract, as .osm.pbf or .osm.")]
Gtfs: TypeAlias = Annotated[
    list[str] | None, _flag("FEED", "The existing network's GTFS feed. It may be repeated.")
]
Date: TypeAlias = Annotated[
    Text, _flag("YYYY-MM-DD", "The day to study. Default: a typical weekday of the feed.")
]
FeedDate: TypeAlias = Annotated[
    Text, _flag("YYYY-MM-DD", "The day of a given feed. Default: the city's, or one of its kind.")
]
Existing: TypeAlias = Annotated[
    Text, _flag("FILE", "The existing lines, as a table of their stops or drawn in a GIS file.")
]
Places: TypeAlias = Annotated[
    Text, _flag("FILE", "Places, a grid or a GeoTIFF of population, to model demand from.")
]
Od: TypeAlias = Annotated[
    Text, _flag("FILE", "A table or a matrix of trips. Default: demand is modelled.")
]
Zones: TypeAlias = Annotated[Text, _flag("FILE", "The zones that --od names.")]
Boundary: TypeAlias = Annotated[
    Text, _flag("FILE", "Polygons to cut lines at. Default: the edge of the map.")
]
Counts: TypeAlias = Annotated[
    Text, _flag("FILE", "Counted boardings by line or by stop, to check the model against.")
]
FitDemand: TypeAlias = Annotated[
    bool | None, Option("--fit-demand", help="Fit the trips to the counts by stop.")
]
Districts: TypeAlias = Annotated[
    Text, _flag("FILE", "Named polygons, with groups of residents. Default: the map's districts.")
]
Agency: TypeAlias = Annotated[
    list[str] | None, _flag("NAME", "Whose buses may be redesigned. It may be repeated.")
]
Column: TypeAlias = Annotated[
    list[str] | None, _flag("ROLE=NAME", "A column's role, like trips=bus. It may be repeated.")
]
Rows: TypeAlias = Annotated[
    list[str] | None,
    _flag("COLUMN=VALUES", "The rows of --od to use, like hour=7,8. It may be repeated."),
]
Layer: TypeAlias = Annotated[
    list[str] | None, _flag("NAME", "The sheet, layer or zipped file to read. It may be repeated.")
]
DecimalMark: TypeAlias = Annotated[
    Text, _flag(".|,", "How to read a count such as 1.250. Default: other numbers tell.")
]
DemandScale: TypeAlias = Annotated[
    float | None, _flag("X", "A factor on all trips, such as the peak's share of a day's.")
]
Crs: TypeAlias = Annotated[
    Text, _flag("CODE", "The tables' coordinate system: EPSG:N or GCJ-02. Default: WGS 84.")
]
Peak: TypeAlias = Annotated[Text, _flag("HH:MM-HH:MM", "The hours to study. Default: 07:00-09:00.")]
DemandPreset: TypeAlias = Annotated[
    Text, _flag("paper", "Model demand by the paper's rule. Default: a gravity model.")
]
Encoding: TypeAlias = Annotated[
    Text, _flag("NAME", "The encoding of the text files. Default: it is detected.")
]

Preset: TypeAlias = Annotated[Text, _flag("paper", "Use the paper's search and its blocks model.")]
Start: TypeAlias = Annotated[
    Text, _flag("NETWORK", "A run, a feed, stop patterns or a route set to begin from.")
]
WhatIf: TypeAlias = Annotated[
    Text, _flag("FILE.toml", "New stops and trips, closed streets and changed speeds.")
]
Stages: TypeAlias = Annotated[
    Count,
    _flag("N", "Split the network into so many stages, up to 12, for an agency to take in turn."),
]
Objective: TypeAlias = Annotated[
    Text, _flag("time|cost|front", "The objective to minimise, or their trade-off. Default: time.")
]
Lines: TypeAlias = Annotated[
    Count, _flag("N", "The number of lines. Default in a city: the search chooses.")
]
Fleet: TypeAlias = Annotated[
    Count,
    _flag("N", "The most buses by headways, with layover. Default: today's buses and bus-hours."),
]
MinStops: TypeAlias = Annotated[Count, _flag("N", "The fewest stops on a line. Default: 2.")]
MaxStops: TypeAlias = Annotated[
    Count, _flag("N", "The most stops on a line. Default: 60 or more in a city, or any number.")
]

Islands: TypeAlias = Annotated[
    Count,
    _flag("N", "The number of populations. Default: one a CPU under a time limit, or else 4."),
]
Topology: TypeAlias = Annotated[
    Text, _flag("NAME|FILE", "The migration topology, such as ring or star. Default: random.")
]
Seed: TypeAlias = Annotated[Count, _flag("N", "The seed of every random choice. Default: 0.")]
Epochs: TypeAlias = Annotated[Count, _flag("N", "Stop after this many epochs.")]
TimeLimit: TypeAlias = Annotated[
    float | None,
    _flag("SECONDS", "Stop after this long. Default for design: 60, if no other limit is set."),
]
Evaluations: TypeAlias = Annotated[Count, _flag("N", "Stop after scoring this many networks.")]
Patience: TypeAlias = Annotated[
    Count, _flag("N", "Stop after this many epochs with no improvement.")
]
Cpus: TypeAlias = Annotated[
    Count, _flag("N", "The CPUs to use on this machine. Default: all of them.")
]
Address: TypeAlias = Annotated[
    Text, _flag("HOST:PORT", "A Ray cluster to join. Default: a private Ray on this machine.")
]


class Command(TyperCommand):
    """Refuses a second file for a flag that takes one, where Typer would drop the first."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        for flag, uses in Counter(self.make_parser(ctx).parse_args(list(args))[2]).items():
            if uses > 1 and not flag.multiple and re.search("FILE|NETWORK", flag.metavar or ""):
                raise InputError(
                    f"{flag.opts[0]} is given {uses} times, and takes one file. Join the files "
                    "into one, or leave all but one out."
                )
        return super().parse_args(ctx, args)


def settings_of(flags: dict[str, Any]) -> dict[str, Any]:
    """Return a command's flags as settings, with those of --set among them."""
    settings = {key: value for key, value in flags.items() if value not in (None, [], ())}
    for assignment in settings.pop("more", ()):
        key, equals, text = assignment.partition("=")
        if not equals:
            raise InputError(f"--set {assignment}: write it as KEY=VALUE, like max_changes=5.")
        try:
            value = tomllib.loads(f"value = {text}")["value"]
        except tomllib.TOMLDecodeError:
            value = text.strip()
        key = key.strip().replace("-", "_")
        if key in settings or key in ("stop", "on_epoch", "progress"):
            cause = "is given twice" if key in settings else "can only be given from Python"
            raise InputError(f"--set {assignment}: {key} {cause}. Leave this one out.")
        settings[key] = value
    return settings
