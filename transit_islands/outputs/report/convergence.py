"""Each island's progress, thinned to what a chart can show."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from transit_islands.city.model import Flags, Floats
from transit_islands.outputs.report import palette
from transit_islands.outputs.report.page import chart_layout

MOST_ISLANDS = len(palette.SERIES)
MARKS = {
    "reproduction": ("circle", "o"),
    "mutation": ("triangle-up", "^"),
    "migration": ("square", "s"),
}
"""Each step's marker, in plotly and in matplotlib."""

_POINTS, _BAND_POINTS = 480, 300
_UNSCORED = 1e29
"""Scores from here on stand for a network that leaves some trips with no way."""


@dataclass(frozen=True)
class Track:
    island: int
    colour: str
    epoch: Floats
    """An epoch's steps are spread evenly over it, and the last falls on its number."""
    best: Floats
    mean: Floats
    gains: dict[str, Flags]
    """By step, the points at which it lowered the island's best."""


@dataclass(frozen=True)
class Convergence:
    islands: int
    tracks: list[Track]
    """Where there are too many islands, a spread from the best to the worst."""
    epoch: Floats
    best_so_far: Floats
    lowest: Floats
    highest: Floats
    """The range of all the islands' bests."""


def convergence_of(history: pa.Table) -> Convergence:
    island, epoch, best = (history[name].to_numpy() for name in ("island", "epoch", "best"))
    scored = np.abs(best) < _UNSCORED
    islands = int(island.max(initial=0)) + 1
    records = np.full(islands, np.inf)
    np.minimum.at(records, island[scored], best[scored])
    spread = np.linspace(0, islands - 1, min(islands, MOST_ISLANDS)).round().astype(int)
    shown = np.sort(np.argsort(records, kind="stable")[spread]).tolist()
    tracks = [
        _track(history.filter(scored & (island == one)), one, colour, _POINTS // len(shown))
        for one, colour in zip(shown, palette.SERIES, strict=False)
    ]
    last = int(epoch.max(initial=0))
    stride = max(1, -(-last // _BAND_POINTS))
    stretch = -(-epoch[scored] // stride)
    lowest, highest = (np.full(-(-last // stride) + 1, bound) for bound in (np.inf, -np.inf))
    np.minimum.at(lowest, stretch, best[scored])
    np.maximum.at(highest, stretch, best[scored])
    known = np.flatnonzero(np.isfinite(lowest))
    ends, lowest = np.minimum(known * stride, last).astype(float), lowest[known]
    return Convergence(islands, tracks, ends, np.minimum.accumulate(lowest), lowest, highest[known])


def convergence_figure(progress: Convergence, score: str) -> dict[str, Any]:
    def trace(x: Floats, y: Floats, **more: Any) -> dict[str, Any]:
        return {"x": x.round(3).tolist(), "y": y.tolist(), "mode": "lines"} | more

    traces = []
    if progress.islands > len(progress.tracks):
        x = np.r_[progress.epoch, progress.epoch[::-1]]
        y = np.r_[progress.lowest, progress.highest[::-1]]
        name, fill = f"All {progress.islands:,} islands", {"fill": "toself", "hoverinfo": "skip"}
        traces.append(trace(x, y, name=name, mode="none", fillcolor=palette.RULE, **fill))
    for track in progress.tracks:
        name, line = f"Island {track.island}", {"color": track.colour, "width": 1.2}
        hover = f"{name}: %{{y:,.3f}}<extra></extra>"
        group = {"legendgroup": name, "name": name}
        traces.append(trace(track.epoch, track.best, line=line, hovertemplate=hover, **group))
        for step, gained in track.gains.items():
            marker = {"color": track.colour, "symbol": MARKS[step][0], "size": 7}
            style = {"mode": "markers", "marker": marker, "showlegend": False}
            style["hovertemplate"] = f"{name}, after {step}: %{{y:,.3f}}<extra></extra>"
            traces.append(trace(track.epoch[gained], track.best[gained], **style, **group))
    record = {"color": palette.INK, "width": 2, "shape": "hv"}
    traces.append(trace(progress.epoch, progress.best_so_far, name="Best so far", line=record))
    for step, (symbol, _) in MARKS.items():
        key = {"marker": {"color": palette.MUTED, "symbol": symbol, "size": 8}, "mode": "markers"}
        traces.append({"x": [None], "y": [None], "name": step.capitalize()} | key)
    for track in progress.tracks:
        known = np.abs(track.mean) < _UNSCORED
        means = {"name": "Population means", "legendgroup": "means", "visible": "legendonly"}
        look = {"line": {"color": track.colour, "width": 1, "dash": "dot"}}
        first = track is progress.tracks[0]
        traces.append(trace(track.epoch[known], track.mean[known], showlegend=first) | means | look)
    layout = chart_layout("Epoch", score)
    layout["legend"]["tracegroupgap"] = 0
    return {"data": traces, "layout": layout}


def _track(rows: pa.Table, island: int, colour: str, points: int) -> Track:
    epoch, best, mean = (rows[name].to_numpy() for name in ("epoch", "best", "mean"))
    _, first, own, steps = np.unique(
        epoch, return_index=True, return_inverse=True, return_counts=True
    )
    at = np.maximum(0, epoch - 1 + (np.arange(len(epoch)) - first[own] + 1) / steps[own])
    fall = -np.diff(best, prepend=best[:1])
    kept = _telling(fall, points)
    step = rows["step"].take(kept).to_numpy()
    gains = {name: (step == name) & (fall[kept] > 0) for name in MARKS}
    return Track(island, colour, at[kept], best[kept], mean[kept], gains)


def _telling(fall: Floats, points: int) -> NDArray[np.intp]:
    """The first and last rows, and from each of so many stretches the row that gained most."""
    rows = np.arange(len(fall))
    if len(rows) <= points:
        return rows
    best_of_each = (part[fall[part].argmax()] for part in np.array_split(rows, points))
    return np.unique([0, *best_of_each, rows[-1]])
