"""Builds a study's charts as Plotly figures made of plain dictionaries and lists."""

import textwrap
from collections.abc import Sequence
from math import inf, isfinite
from typing import Any, TypeAlias

import numpy as np

from transit_islands.model.arrays import Floats
from transit_islands.outputs.report.page import as_typed, axis_type, chart_layout
from transit_islands.outputs.report.palette import RULE, SERIES, series_colour
from transit_islands.studies.findings import Findings
from transit_islands.studies.records import Record

Figure: TypeAlias = dict[str, Any]

_POINTS = 200
_DASHES = "solid", "dash", "dot", "dashdot"
_LABEL_WIDTH = 18


def median_curve(runs: Sequence[Record], field: str) -> tuple[Floats, Floats]:
    """Return evaluation counts, and the median of a curve field over the runs at each count.

    Each run contributes the value of its last finished epoch. A missing value, such as the best
    score before any network is feasible, counts as infinite.
    """
    spent = [np.array([point.evaluations for point in run.curve]) for run in runs]
    every = np.unique(np.concatenate(spent))
    every = every[every >= max(counts[0] for counts in spent)]
    at = every[np.unique(np.linspace(0, len(every) - 1, _POINTS).round().astype(int))]
    values = []
    for run, counts in zip(runs, spent, strict=True):
        own = np.array([getattr(point, field) for point in run.curve], float)
        values.append(np.where(np.isnan(own), inf, own)[np.searchsorted(counts, at, "right") - 1])
    return at, np.median(values, axis=0)


def scores_chart(findings: Findings) -> Figure:
    """Return a chart of each run's score and each variant's median with its interval.

    Each variant has one row, and the best is at the top.
    """
    estimates, data = findings.ranking.estimates, []
    rows = {one.variant: row for row, one in enumerate(estimates)}
    for number, (arm, runs) in enumerate(findings.runs.items()):
        row, colour = rows[arm.variant], series_colour(number)
        one, usual = estimates[row], {"type": "scatter", "hoverinfo": "x", "mode": "markers"}
        heights = row + np.linspace(0.16, 0.3, len(runs))
        data += [
            usual
            | {"x": [run.score for run in runs], "y": heights.round(3).tolist()}
            | {"marker": {"color": colour, "size": 6, "opacity": 0.5}},
            usual
            | {"x": _finite([one.low, one.high]), "y": [row, row], "mode": "lines"}
            | {"line": {"color": colour, "width": 3}},
            usual
            | {"x": _finite([one.median]), "y": [row]}
            | {"marker": {"color": colour, "size": 12, "symbol": "diamond"}},
        ]
    layout = chart_layout(findings.measure.capitalize(), "")
    layout["showlegend"] = False
    layout["xaxis"] |= {"showgrid": True, "gridcolor": RULE}
    layout["xaxis"] |= axis_type(run.score for runs in findings.runs.values() for run in runs)
    layout["yaxis"] |= {
        "tickvals": list(rows.values()),
        "ticktext": ["<br>".join(map(as_typed, textwrap.wrap(one, _LABEL_WIDTH))) for one in rows],
        "range": [len(rows) - 0.4, -0.5],
        "showgrid": False,
    }
    return {"data": data, "layout": layout}


def convergence_chart(findings: Findings) -> Figure:
    """Return a chart of the median best score against evaluations.

    A linear axis leaves out the earliest scores, which are so far above the final ones that
    they would hide every difference.
    """
    figure = _curves_chart(findings, "best", findings.measure.capitalize())
    known = [[y for y in trace["y"] if y is not None] for trace in figure["data"]]
    figure["layout"]["yaxis"] |= (logarithmic := axis_type(y for curve in known for y in curve))
    if not logarithmic and (curves := [curve for curve in known if curve]):
        least, most = min(map(min, curves)), max(curve[len(curve) // 4] for curve in curves)
        if margin := (most - least) / 20:
            figure["layout"]["yaxis"]["range"] = [least - margin, most + margin]
    return figure


def diversity_chart(findings: Findings, field: str, title: str) -> Figure:
    figure = _curves_chart(findings, field, title)
    figure["layout"]["yaxis"]["range"] = [-0.02, 1.02]
    return figure


def ancestors_chart(findings: Findings) -> Figure:
    """Chart the share of the epochs that the best solutions' lines spent on each island."""
    data = []
    for number, (arm, runs) in enumerate(findings.runs.items()):
        epochs = np.zeros(arm.islands)
        for run in (one for one in runs if one.ancestors):
            since, islands = np.array(run.ancestors).T
            np.add.at(epochs, islands, np.diff(since, append=run.epochs + 1))
        look = {
            "type": "bar",
            "name": as_typed(arm.variant),
            "marker": {"color": series_colour(number)},
        }
        data.append(look | {"y": (epochs / (epochs.sum() or 1)).round(4).tolist()})
    layout = chart_layout("Island", "Share of the epochs")
    layout["yaxis"]["tickformat"] = ".0%"
    return {"data": data, "layout": layout}


def _curves_chart(findings: Findings, field: str, title: str) -> Figure:
    data = []
    for number, (arm, runs) in enumerate(findings.runs.items()):
        evaluations, medians = median_curve(runs, field)
        dash = _DASHES[number // len(SERIES) % len(_DASHES)]
        data.append(
            {
                "type": "scatter",
                "mode": "lines" if len(evaluations) > 1 else "markers",
                "name": as_typed(arm.variant),
                "x": evaluations.tolist(),
                "y": _finite(medians.tolist()),
                "line": {"color": series_colour(number), "width": 2, "dash": dash},
            }
        )
    return {"data": data, "layout": chart_layout("Evaluations", title)}


def _finite(values: Sequence[float]) -> list[float | None]:
    return [float(f"{value:.8g}") if isfinite(value) else None for value in values]
