"""The map and the convergence as PNG and SVG, drawn with no global state."""

import io

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from transit_islands.outputs.comparison import number
from transit_islands.outputs.report import palette
from transit_islands.outputs.report.convergence import MARKS, convergence_of
from transit_islands.outputs.report.scene import Drawing, Scene
from transit_islands.outputs.run_data import AnyRun
from transit_islands.phrases import counted

_MAP_INCHES, _TITLE_INCHES, _FOOT_INCHES, _GAP_INCHES = 6.5, 1.0, 0.35, 0.15
_NARROWEST_INCHES = 4.6
_POINTS_A_PIXEL = 0.7


def pictures(run: AnyRun, scene: Scene) -> dict[str, bytes]:
    figures = {"map": map_picture(run, scene)}
    if run.was_searched:
        figures["convergence"] = _convergence(run)
    return {
        f"{name}.{kind}": saved(figure, kind)
        for name, figure in figures.items()
        for kind in ("png", "svg")
    }


def saved(figure: Figure, kind: str, dpi: int = 130) -> bytes:
    file = io.BytesIO()
    with rc_context({"svg.hashsalt": "the same picture gets the same ids"}):
        figure.savefig(
            file, format=kind, dpi=dpi, metadata={"Date": None} if kind == "svg" else None
        )
    return file.getvalue()


def map_picture(run: AnyRun, scene: Scene) -> Figure:
    span = np.ptp(scene.box, axis=0)
    inches_a_unit = _MAP_INCHES / span.max()
    panel = np.maximum(span * inches_a_unit, [_NARROWEST_INCHES, 0])
    view = scene.box.mean(axis=0) + np.outer([-0.5, 0.5], panel / inches_a_unit)
    width = len(scene.compared) * (panel[0] + _GAP_INCHES) + _GAP_INCHES
    height = panel[1] + _TITLE_INCHES + _FOOT_INCHES
    figure = Figure(figsize=(width, height), facecolor="white")
    for k, (title, drawing) in enumerate(scene.compared.items()):
        left = _GAP_INCHES + k * (panel[0] + _GAP_INCHES)
        box = left / width, _FOOT_INCHES / height, panel[0] / width, panel[1] / height
        axes = figure.add_axes(box, xlim=view[:, 0], ylim=view[:, 1], xticks=[], yticks=[])
        _draw_network(axes, scene, drawing)
        axes.set_title(_caption(title, drawing), loc="left", fontsize=10, color=palette.INK)
    margin, foot = _GAP_INCHES / width, {"size": 8, "color": palette.MUTED}
    name = _legible(run.source.name)
    figure.text(margin, 1 - 0.36 / height, name, size=15, weight="bold", parse_math=False)
    figure.text(margin, 0.13 / height, "Trip times are modelled.", fontdict=foot)
    figure.text(1 - margin, 0.13 / height, scene.credit, fontdict=foot, ha="right")
    return figure


def _draw_network(axes: Axes, scene: Scene, drawing: Drawing) -> None:
    axes.set_facecolor(palette.LAND)
    axes.spines[:].set_color(palette.RULE)
    gap = np.full((1, 2), np.nan)
    for stroke in (*scene.ground, *drawing.strokes):
        x, y = np.concatenate([gap, *(part for path in stroke.paths for part in (path, gap))]).T
        width = stroke.width * _POINTS_A_PIXEL
        axes.add_artist(Line2D(x, y, color=stroke.colour, lw=width, solid_capstyle="round"))
    x, y = scene.nodes.T
    size = float(np.clip(45 / np.sqrt(len(x) or 1), 3, 10))
    axes.add_artist(Line2D(x, y, ls="", marker="o", ms=size, mfc="white", mec=palette.INK, mew=0.7))


def _caption(title: str, drawing: Drawing) -> str:
    network = drawing.network
    figures = network.figures()
    buses = "\n{buses:,} buses drive {bus_hours:,.0f} hours" if "buses" in figures else ""
    buses = buses.format_map(figures)
    minutes = number(network.quoted_minutes)
    return f"{title}: {minutes} minutes a trip, {counted(network.line_count, 'line')}{buses}"


def _legible(name: str) -> str:
    """A name in a script that the font lacks would be a row of boxes, so it is left out."""
    glyphs = get_font(findfont(FontProperties(weight="bold"))).get_charmap()
    return name if all(ord(letter) in glyphs for letter in name) else "Bus network"


def _convergence(run: AnyRun) -> Figure:
    progress = convergence_of(run.history)
    figure = Figure(figsize=(9, 4.8), facecolor="white")
    axes = figure.add_axes((0.095, 0.11, 0.71, 0.85))
    if progress.islands > len(progress.tracks):
        band = progress.epoch, progress.lowest, progress.highest
        axes.fill_between(*band, color=palette.RULE, label=f"All {progress.islands:,} islands")
    axes.plot(progress.epoch, progress.best_so_far, c=palette.INK, lw=1.6, label="Best so far")
    for track in progress.tracks:
        axes.plot(track.epoch, track.best, c=track.colour, lw=0.9, label=f"Island {track.island}")
        for step, gained in track.gains.items():
            axes.plot(track.epoch[gained], track.best[gained], MARKS[step][1], c=track.colour, ms=4)
    for step, (_, marker) in MARKS.items():
        axes.plot([], [], marker, c=palette.MUTED, ms=5, label=step.capitalize())
    axes.set(xlabel="Epoch", ylabel=run.objective.label, axisbelow=True)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    axes.grid(axis="y", color=palette.RULE)
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False, fontsize=9)
    return figure
