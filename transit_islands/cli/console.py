"""Figures as tables on standard output."""

from collections.abc import Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from transit_islands.api.result import Result
from transit_islands.model.networks import CityNetwork, Network
from transit_islands.outputs.retiming import retiming_warnings
from transit_islands.phrases import counted
from transit_islands.runs.export import to_json

_ROWS = {
    "mean_minutes": ("Mean trip (min)", ".2f"),
    "rider_minutes": ("Mean trip, rider model (min)", ".2f"),
    "walk_minutes": ("  walking", ".2f"),
    "wait_minutes": ("  waiting", ".2f"),
    "ride_minutes": ("  riding", ".2f"),
    "transfer_minutes": ("  changing", ".2f"),
    "line_count": ("Lines", "d"),
    "route_minutes": ("Route minutes", ",.0f"),
    "fleet": ("Buses, with layovers", ".1f"),
    "bus_km": ("Bus-km in the peak", ",.0f"),
    "peak_load": ("Fullest bus (modelled riders)", ",.1f"),
    "coverage": ("Trips from within 500 m of a stop", ".1%"),
    "walk_only_share": ("Trips on foot", ".1%"),
    "unserved_share": ("Trips that no bus can make", ".1%"),
    "direct_share": ("Trips with no transfer", ".1%"),
    "one_transfer_share": ("  with one", ".1%"),
    "two_transfer_share": ("  with two", ".1%"),
    "more_transfer_share": ("  with more", ".1%"),
}


def print_networks(networks: Sequence[Network], *, as_json: bool) -> None:
    for network in networks:
        if as_json:
            print(to_json(network.figures()))
            continue
        print(network.name)
        _print_table({"": network})
        for rule in network.broken_rules:
            print(f"Broken rule: {rule}.")


def print_result(result: Result, out: str) -> None:
    print(result._source.name)
    columns = {"Today": result.existing, "Re-timed": result.retimed, "New": result.best}
    _print_table({title: network for title, network in columns.items() if network})
    best, today = result.best, result.existing
    if isinstance(best, CityNetwork) and isinstance(today, CityNetwork):
        change = best.mean_minutes / today.mean_minutes - 1
        print(
            f"The mean trip is {abs(change):.1%} {'longer' if change > 0 else 'shorter'} than "
            f"today, with {best.fleet:,.1f} buses against {today.fleet:,.1f}."
        )
    for warning in retiming_warnings(result):
        print(warning)
    print(
        f"{counted(result.evaluations, 'network')} in {counted(result.epochs, 'epoch')} and "
        f"{result.search_seconds:.0f} s of search. Report: {out.rstrip('/')}/report.html"
    )


def _print_table(networks: dict[str, Network]) -> None:
    table = Table("", box=box.SIMPLE_HEAD, show_header=any(networks))
    for title in networks:
        table.add_column(title, justify="right")
    figures = [network.figures() for network in networks.values()]
    by_blocks = figures[0].get("model") == "blocks"
    labels = {"unserved_share": "  as no bus can make them"} if "model" in figures[0] else {}
    if by_blocks:
        labels["mean_minutes"] = "Mean trip, blocks model (min)"
    for key, (label, form) in _ROWS.items():
        if key in figures[0] and (by_blocks or key != "rider_minutes"):
            table.add_row(Text(labels.get(key, label)), *(format(x[key], form) for x in figures))
    Console(highlight=False).print(table)
