"""Figures as tables on standard output."""

import sys
import textwrap
from collections.abc import Iterable, Mapping, Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from transit_islands.model.notes import NoteKind
from transit_islands.outputs import comparison
from transit_islands.outputs.kinds import outputs_of
from transit_islands.outputs.run_data import AnyRun
from transit_islands.outputs.tables import to_json
from transit_islands.phrases import counted
from transit_islands.scoring.networks import Network

_WIDTH, _WIDEST_TABLE = 100, 250


def print_json(networks: Sequence[Network]) -> None:
    for network in networks:
        print(to_json(network.figures()))


def print_evaluated(runs: Sequence[AnyRun]) -> None:
    for run in runs:
        outputs, networks = outputs_of(run), (run.best, *run.others)
        print(", ".join(one.name for one in networks))
        titled = {column.title: column.network for column in comparison.columns(run)}
        _print_table(titled if len(titled) > 1 else {"": run.best})
        _print_sentences([*run.notes_of(NoteKind.CAUTION), *outputs.under_what_if()])
        _print_sentences([*outputs.against_today(), *outputs.against_counts(), *outputs.warnings()])
        for network in networks:
            for violation in network.violations:
                print(
                    f"Constraint violated{f' by {network.name}' * bool(run.others)}: {violation}."
                )
        _print_sentences(outputs.on_stages())


def print_run(run: AnyRun, out: str) -> None:
    outputs = outputs_of(run)
    print(f"{run.source.name}: {outputs.headline()}")
    _print_table({column.title: column.network for column in comparison.columns(run)})
    _print_sentences([*outputs.against_today(), *outputs.findings(), *outputs.warnings()])
    _print_sentences(outputs.on_stages())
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
        table.add_column(Text(title), justify="right", overflow="fold")
    for label, values in comparison.figure_rows(list(networks.values())):
        table.add_row(Text("  " * label.is_part + label.text), *values)
    Console(highlight=False, width=None if sys.stdout.isatty() else _WIDEST_TABLE).print(table)
