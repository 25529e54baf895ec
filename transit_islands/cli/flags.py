"""The command line's arguments and flags. Each flag but --config, --set and --json is a setting."""

import tomllib
from typing import Annotated, Any, TypeAlias

from typer import Argument, Option

from transit_islands.errors import InputError


def _flag(metavar: str, text: str, panel: str | None = None, *names: str) -> Any:
    return Option(*names, metavar=metavar, help=text, rich_help_panel=panel, show_default=False)


Text: TypeAlias = str | None
Count: TypeAlias = int | None

Source: TypeAlias = Annotated[str, Argument(help="A prepared city, or an instance's folder.")]
Run: TypeAlias = Annotated[str, Argument(help="A run's folder.")]
Out: TypeAlias = Annotated[Text, _flag("FOLDER", "A new folder to write to.")]
Config: TypeAlias = Annotated[Text, _flag("FILE.toml", "Settings. Flags win over them.")]
More: TypeAlias = Annotated[
    list[str] | None, _flag("KEY=VALUE", "Any other setting, as in a run's TOML.", None, "--set")
]

Osm: TypeAlias = Annotated[Text, _flag("FILE", "Streets and places: .osm.pbf or .osm.")]
Gtfs: TypeAlias = Annotated[list[str] | None, _flag("FEED", "Today's lines. It may be repeated.")]
Date: TypeAlias = Annotated[Text, _flag("YYYY-MM-DD", "By default, a typical weekday of the feed.")]
Existing: TypeAlias = Annotated[Text, _flag("FILE", "Today's lines: line, sequence, lon, lat.")]
Places: TypeAlias = Annotated[Text, _flag("FILE", "Places (lon, lat, kind, size), or a grid.")]
Od: TypeAlias = Annotated[Text, _flag("FILE", "Trips between points or zones.")]
Zones: TypeAlias = Annotated[Text, _flag("FILE", "Where the zones of --od are.")]
Boundary: TypeAlias = Annotated[Text, _flag("FILE", "A GeoJSON polygon at which lines are cut.")]
Crs: TypeAlias = Annotated[Text, _flag("CODE", "The tables' coordinates: EPSG:N or GCJ-02.")]
Peak: TypeAlias = Annotated[Text, _flag("HH:MM-HH:MM", "The hours to study; 07:00-09:00.")]
Encoding: TypeAlias = Annotated[Text, _flag("NAME", "The text files' encoding, if it is misread.")]

Preset: TypeAlias = Annotated[Text, _flag("paper", "The paper's search and model.", "Network")]
Objective: TypeAlias = Annotated[Text, _flag("time|cost", "What to lower.", "Network")]
Lines: TypeAlias = Annotated[Count, _flag("N", "The number of lines.", "Network")]
Fleet: TypeAlias = Annotated[Count, _flag("N", "Buses, with layovers; today's.", "Network")]
MinStops: TypeAlias = Annotated[Count, _flag("N", "The fewest stops on a line.", "Network")]
MaxStops: TypeAlias = Annotated[Count, _flag("N", "The most stops on a line.", "Network")]

Islands: TypeAlias = Annotated[Count, _flag("N", "The number of populations.", "Search")]
Topology: TypeAlias = Annotated[
    Text, _flag("NAME|FILE", "Such as ring, star or complete.", "Search")
]
Seed: TypeAlias = Annotated[Count, _flag("N", "Seeds every random choice.", "Search")]
Epochs: TypeAlias = Annotated[Count, _flag("N", "Stop after this many epochs.", "Budget")]
TimeLimit: TypeAlias = Annotated[float | None, _flag("SECONDS", "Search time.", "Budget")]
Evaluations: TypeAlias = Annotated[Count, _flag("N", "Stop after scoring N networks.", "Budget")]
Patience: TypeAlias = Annotated[Count, _flag("N", "Stop after N epochs of no gain.", "Budget")]
Cpus: TypeAlias = Annotated[Count, _flag("N", "CPUs to use on this machine; all.", "Budget")]
Address: TypeAlias = Annotated[Text, _flag("HOST:PORT", "A Ray cluster to join.", "Budget")]


def settings_of(flags: dict[str, Any]) -> dict[str, Any]:
    """A command's flags, with those of --set among them."""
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
