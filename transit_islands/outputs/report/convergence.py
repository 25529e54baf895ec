"""Each island's progress, thinned to what a chart can show."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from transit_islands.model.arrays import Flags, Floats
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
    timed = history.append_column("at", pa.array(_moments(history)))
    rows = timed.filter(np.abs(history["best"].to_numpy()) < _UNSCORED)
    island, at, best = (rows[name].to_numpy() for name in ("island", "at", "best"))
    islands = int(history["island"].to_numpy().max()) + 1
    spread = np.linspace(0, islands - 1, min(islands, MOST_ISLANDS)).round().astype(int)
    shown = np.sort(np.argsort(_least(island, best, islands), kind="stable")[spread]).tolist()
    tracks = [
        _track(rows.filter(island == one), one, colour, _POINTS // len(shown))
        for one, colour in zip(shown, palette.SERIES, strict=False)
    ]
    stretch = np.ceil(_BAND_POINTS * at / at.max(initial=1)).astype(int)
    ends, lowest, highest = (
        sign * _least(stretch, sign * values, _BAND_POINTS + 2)[np.unique(stretch)]
        for sign, values in ((-1, at), (1, best), (-1, best))
    )
    return Convergence(islands, tracks, ends, np.minimum.accumulate(lowest), lowest, highest)


def convergence_figure(progress: Convergence, score: str) -> dict[str, Any]:
    def trace(x: Floats, y: Floats, **more: Any) -> dict[str, Any]:
        return {"x": x.round(3).tolist(), "y": y.tolist(), "mode": "lines"} | more

    traces = []
    if progress.islands > len(progress.tracks):
        x = np.r_[progress.epoch, progress.epoch[::-1]]
        y = np.r_[progress.lowest, progress.highest[::-1]]
        name, fill = f"All {progress.islands:,} islands", {"fill": "toself", "hoverinfo": "skip"}
        traces.append(trace(x, y, name=name, mode="none", fillcolor=palette.RULE, **fill))
    record = {"color": palette.INK, "width": 2}
    traces.append(trace(progress.epoch, progress.best_so_far, name="Best so far", line=record))
    for track in progress.tracks:
        name, line = f"Island {track.island}", {"color": track.colour, "width": 1.2}
        hover = f"{name}: %{{y:,.6~g}}<extra></extra>"
        group = {"legendgroup": name, "name": name}
        traces.append(trace(track.epoch, track.best, line=line, hovertemplate=hover, **group))
        for step, gained in track.gains.items():
            marker = {"color": track.colour, "symbol": MARKS[step][0], "size": 7}
            style = {"mode": "markers", "marker": marker, "showlegend": False}
            style["hovertemplate"] = f"{name}, after {step}: %{{y:,.6~g}}<extra></extra>"
            traces.append(trace(track.epoch[gained], track.best[gained], **style, **group))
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
    if progress.epoch.max(initial=0) < 10:
        layout["xaxis"]["dtick"] = 1
    return {"data": traces, "layout": layout}


def _moments(history: pa.Table) -> Floats:
    """Each row's place in time. The steps of one island's epoch are neighbouring rows."""
    island, epoch = history["island"].to_numpy(), history["epoch"].to_numpy()
    firsts = np.flatnonzero(np.diff(island, prepend=-1) | np.diff(epoch, prepend=-1))
    steps = np.diff(firsts, append=len(epoch))
    done = np.arange(len(epoch)) - np.repeat(firsts, steps) + 1
    return np.asarray(np.maximum(0, epoch - 1 + done / np.repeat(steps, steps)))


def _least(group: NDArray[np.intp], values: Floats, groups: int) -> Floats:
    least = np.full(groups, np.inf)
    np.minimum.at(least, group, values)
    return least


def _track(rows: pa.Table, island: int, colour: str, points: int) -> Track:
    at, best, mean = (rows[name].to_numpy() for name in ("at", "best", "mean"))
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
