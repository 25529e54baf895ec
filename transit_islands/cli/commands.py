"""The commands. Each hands its flags to the function of the same name, and prints the result."""

import io
import os
import sys
from importlib.metadata import version
from itertools import count
from pathlib import Path
from typing import Annotated, Any

import typer

import transit_islands as ti
from orchestration.errors import RunError
from transit_islands.cli import flags
from transit_islands.errors import InputError
from transit_islands.phrases import command

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

_INTERRUPTED = 130


def main() -> None:
    _print_any_letter()
    try:
        app(prog_name="transit-islands")
    except (InputError, RunError) as error:
        print(error, file=sys.stderr)
        sys.exit(2)


def _print_any_letter() -> None:
    """On Windows a pipe or a file would get the local code page, which lacks most letters."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            is_chosen = stream.isatty() or "PYTHONIOENCODING" in os.environ
            stream.reconfigure(encoding=None if is_chosen else "utf-8", errors="backslashreplace")


def _print_version(asked: bool) -> None:
    if asked:
        print(version("transit-islands"))
        raise typer.Exit


@app.callback()
def _options(
    _: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Redesign a city's bus network with an evolutionary search on Ray islands."""


@app.command(cls=flags.Command)
def demo(
    context: typer.Context,
    out: flags.Out = None,
    seed: flags.Seed = None,
    epochs: flags.Epochs = None,
    time_limit: flags.TimeLimit = None,
    cpus: flags.Cpus = None,
    more: flags.More = None,
) -> None:
    """Redesign a generated town. It needs no download."""
    settings = flags.settings_of(context.params)
    folders = (f"runs/demo{f'-{number}' if number > 1 else ''}" for number in count(1))
    settings.setdefault("out", next(name for name in folders if not Path(name).exists()))
    _close(ti.demo(**settings), settings["out"])


@app.command(cls=flags.Command)
def prepare(
    context: typer.Context,
    out: flags.Out = None,
    osm: flags.Osm = None,
    gtfs: flags.Gtfs = None,
    date: flags.Date = None,
    existing: flags.Existing = None,
    places: flags.Places = None,
    od: flags.Od = None,
    zones: flags.Zones = None,
    boundary: flags.Boundary = None,
    counts: flags.Counts = None,
    fit_demand: flags.FitDemand = None,
    districts: flags.Districts = None,
    agency: flags.Agency = None,
    column: flags.Column = None,
    rows: flags.Rows = None,
    layer: flags.Layer = None,
    decimal_mark: flags.DecimalMark = None,
    demand_scale: flags.DemandScale = None,
    peak: flags.Peak = None,
    preset: flags.DemandPreset = None,
    crs: flags.Crs = None,
    encoding: flags.Encoding = None,
    config: flags.Config = None,
    more: flags.More = None,
) -> None:
    """Make a city from its streets, its existing lines and its demand."""
    settings = _with_out(context)
    print(*ti.prepare(**settings).notes, sep="\n")
    print(f"\nNext: {command('design', settings['out'], '--out', 'run')}")


@app.command(cls=flags.Command)
def design(
    context: typer.Context,
    source: flags.Source,
    out: flags.Out = None,
    resume: flags.Resume = None,
    config: flags.Config = None,
    preset: flags.Preset = None,
    start: flags.Start = None,
    what_if: flags.WhatIf = None,
    objective: flags.Objective = None,
    lines: flags.Lines = None,
    fleet: flags.Fleet = None,
    min_stops: flags.MinStops = None,
    max_stops: flags.MaxStops = None,
    islands: flags.Islands = None,
    topology: flags.Topology = None,
    seed: flags.Seed = None,
    epochs: flags.Epochs = None,
    time_limit: flags.TimeLimit = None,
    evaluations: flags.Evaluations = None,
    patience: flags.Patience = None,
    cpus: flags.Cpus = None,
    address: flags.Address = None,
    more: flags.More = None,
) -> None:
    """Search for a better network."""
    settings = _with_out(context)
    _close(ti.design(**settings), settings["out"])


@app.command(cls=flags.Command)
def evaluate(
    context: typer.Context,
    source: flags.Source,
    networks: Annotated[
        list[str] | None,
        typer.Argument(
            help="Runs, feeds, stop patterns or route sets. Default: the existing lines."
        ),
    ] = None,
    out: Annotated[
        str | None, typer.Option(metavar="FOLDER", help="A new folder for its report and tables.")
    ] = None,
    json: Annotated[
        bool, typer.Option("--json", help="Print a JSON object for each network.")
    ] = False,
    date: flags.FeedDate = None,
    stages: flags.Stages = None,
    what_if: flags.WhatIf = None,
    config: flags.Config = None,
    preset: flags.Preset = None,
    lines: flags.Lines = None,
    fleet: flags.Fleet = None,
    min_stops: flags.MinStops = None,
    max_stops: flags.MaxStops = None,
    more: flags.More = None,
) -> None:
    """Score one network or several, and name any constraint that they violate."""
    from transit_islands.api.evaluate import evaluation, networks_of
    from transit_islands.cli.console import print_evaluated, print_json

    runs = evaluation(**flags.settings_of(context.params | {"json": None}))
    if json:
        print_json(networks_of(runs))
        return
    print_evaluated(runs)
    if out:
        print(f"Report: {out.rstrip('/')}/report.html")


@app.command(cls=flags.Command)
def resume(
    context: typer.Context,
    run: flags.Run,
    epochs: flags.Epochs = None,
    time_limit: flags.TimeLimit = None,
    evaluations: flags.Evaluations = None,
    patience: flags.Patience = None,
    cpus: flags.Cpus = None,
    address: flags.Address = None,
) -> None:
    """Resume a run. A new budget counts from the start of the run."""
    _close(ti.resume(**flags.settings_of(context.params)), run)


@app.command(cls=flags.Command)
def compare(
    study: Annotated[str, typer.Argument(help="The study's TOML file.")],
    out: Annotated[str, typer.Option(metavar="FOLDER", help="The folder to keep the study in.")],
    cpus: flags.Cpus = None,
    address: flags.Address = None,
) -> None:
    """Compare settings, such as topologies, over many seeds."""
    print(ti.compare(study, out=out, cpus=cpus, address=address))


@app.command(cls=flags.Command)
def report(run: flags.Run) -> None:
    """Write a run's report again, even if the run is unfinished."""
    ti.report(run)
    print(f"{run.rstrip('/')}/report.html")


@app.command(cls=flags.Command)
def fetch(name: Annotated[str, typer.Argument(help="Such as mumford0 or las_palmas.")]) -> None:
    """Download a benchmark instance or Las Palmas."""
    fetched = ti.fetch(name)
    print(
        fetched.folder, fetched.credit, fetched.terms, f"\nNext: {fetched.next_command}", sep="\n"
    )


def _with_out(context: typer.Context) -> dict[str, Any]:
    from transit_islands.settings.config import read_config

    settings = flags.settings_of(context.params)
    if not settings.setdefault("out", read_config(settings.get("config")).get("out")):
        raise InputError("Say where to write the result, with --out FOLDER.")
    return settings


def _close(result: "ti.Result", out: str) -> None:
    from transit_islands.cli.console import print_run

    print_run(result, out)
    if result.stop_reason == "interrupted":
        raise typer.Exit(_INTERRUPTED)
