"""Figures as tables on standard output."""

import textwrap
from collections.abc import Iterable, Mapping, Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from transit_islands.model.networks import CityNetwork, Network
from transit_islands.model.run import RunData
from transit_islands.outputs import comparison
from transit_islands.outputs.counts import count_check
from transit_islands.outputs.tables import to_json
from transit_islands.phrases import counted

_WIDTH = 100


def print_json(networks: Sequence[Network]) -> None:
    for network in networks:
        print(to_json(network.figures()))


def print_networks(networks: Sequence[Network], today: CityNetwork | None) -> None:
    for network in networks:
        print(network.name)
        if today and isinstance(network, CityNetwork):
            _print_table({comparison.EXISTING: today, comparison.PROPOSED: network})
            _print_sentences(comparison.against_today(today, network))
        else:
            _print_table({"": network})
        if isinstance(network, CityNetwork) and (check := count_check(network)):
            _print_sentences([check.verdict()])
        _print_sentences(comparison.unbalanced_lines(network))
        for violation in network.broken_rules:
            print(f"Constraint violated: {violation}.")


def print_run(run: RunData, out: str) -> None:
    print(f"{run.source.name}: {comparison.headline(run)}")
    _print_table({column.title: column.network for column in comparison.columns(run)})
    _print_sentences([*comparison.findings(run), *comparison.unbalanced_lines(run.best)])
    print(
        f"The search scored {counted(run.evaluations, 'network')} in "
        f"{counted(run.epochs, 'epoch')} and {run.search_seconds:.0f} s. "
        f"Report: {out.rstrip('/')}/report.html"
    )


def _print_sentences(sentences: Iterable[str]) -> None:
    for sentence in sentences:
        print(textwrap.fill(sentence, _WIDTH))


def _print_table(networks: Mapping[str, Network]) -> None:
    table = Table("", box=box.SIMPLE_HEAD, show_header=any(networks))
    for title in networks:
        table.add_column(title, justify="right")
    for label, values in comparison.figure_rows(list(networks.values())):
        table.add_row(Text("  " * label.is_part + label.text), *values)
    Console(highlight=False).print(table)
