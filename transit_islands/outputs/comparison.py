"""Networks side by side, as the columns and rows of the table that every output has."""

from collections.abc import Iterator, Sequence
from math import isfinite
from typing import NamedTuple

from transit_islands.outputs.labels import LABELS, Label
from transit_islands.outputs.run_data import AnyRun
from transit_islands.scoring.networks import Network

EXISTING, START, RETIMED, PROPOSED = "Existing", "Start", "Re-timed", "Proposed"
DESIGN, EDITED = "Design", "Edited"
_AGAINST_TODAY = {"quicker_5_share", "slower_5_share", "quicker_10_share", "slower_10_share"}


class Column(NamedTuple):
    title: str
    network: Network
    change: str
    """Its travel time against the existing one. It is empty where there is nothing to compare."""


def number(value: float | None, number_format: str = ",.1f") -> str:
    return format(value, number_format) if value is not None and isfinite(value) else "n/a"


def title_of_best(run: AnyRun) -> str:
    if run.others:
        return run.best.name
    return EXISTING if run.is_today else EDITED if run.is_edit else PROPOSED


def columns(run: AnyRun) -> list[Column]:
    existing = run.existing
    named = {
        EXISTING: existing,
        DESIGN if run.is_edit else START: run.start,
        RETIMED: run.retimed,
        title_of_best(run): run.best,
        **{one.name: one for one in run.others},
    }
    return [
        Column(title, one, change(one) if existing and one is not existing else "")
        for title, one in named.items()
        if one
    ]


def figure_rows(networks: Sequence[Network]) -> Iterator[tuple[Label, list[str]]]:
    """Yield the rows of a table that has a column for each network."""
    figures = [network.shown_figures() for network in networks]
    model = figures[0].get("model")
    hidden = {"mean_minutes"} if model == "rider" else set()
    if not any(one.get(key) for one in figures for key in _AGAINST_TODAY):
        hidden |= _AGAINST_TODAY
    if len({number(one.get("servable_minutes_today"), ".2f") for one in figures}) == 1:
        hidden.add("servable_minutes_today")
    if not any(one.get("two_hours_share") for one in figures):
        hidden.add("timetable_minutes")
    for key, label in LABELS.items():
        if figures[0].get(key) is None or key in hidden:
            continue
        if key == "mean_minutes" and model:
            label = label._replace(text=f"Mean travel time, {model} model (minutes)")
        yield label, [number(one[key], label.number_format) for one in figures]


def change(network: Network) -> str:
    """Say how a network's travel time compares with today's, for the trips that buses can serve."""
    return against_today(network.quoted_minutes_today, network.quoted_minutes)


def against_today(minutes_today: float, minutes: float) -> str:
    share = minutes / minutes_today - 1
    if round(share, 3) == 0:
        return "the same as today"
    return f"{abs(share):.1%} {'longer' if share > 0 else 'shorter'} than today"
