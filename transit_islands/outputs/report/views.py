"""A run as a page, and as a notebook shows it."""

from base64 import b64encode
from typing import Any

import networkx as nx
import pyarrow.compute as pc

from islands.topologies import TOPOLOGIES, MigrationTopology
from transit_islands.model.city import City
from transit_islands.model.networks import CityNetwork
from transit_islands.model.run import RunData
from transit_islands.outputs import comparison
from transit_islands.outputs.changes import lost_stops, outcomes, single_change
from transit_islands.outputs.comparison import objective_of
from transit_islands.outputs.counts import count_check
from transit_islands.outputs.report import words
from transit_islands.outputs.report.convergence import convergence_figure, convergence_of
from transit_islands.outputs.report.counts import count_figures
from transit_islands.outputs.report.front import front_figure
from transit_islands.outputs.report.layers import layers_of
from transit_islands.outputs.report.maps import SmallMaps, map_data
from transit_islands.outputs.report.page import render
from transit_islands.outputs.report.scene import WIDTHS, Scene, listing_order, scene_of
from transit_islands.outputs.report.stills import map_picture, saved
from transit_islands.outputs.report.topology import topology_svg
from transit_islands.problems.city.travel_models import (
    PAPER_BLOCK_METRES,
    PAPER_HEADWAY_SECONDS,
)


def report_html(run: RunData, scene: Scene | None = None) -> str:
    source, scene = run.source, scene or scene_of(run)
    layers, existing, best = layers_of(run, scene), run.existing, run.best
    counts = run.today and count_check(run.today)
    changes = {}
    if isinstance(existing, CityNetwork) and isinstance(best, CityNetwork):
        lines = sorted(outcomes(existing, best), key=lambda one: listing_order(one.line))
        changes = {"lines": lines, "stops": lost_stops(existing, best)}
    return render(
        "report.html",
        run=run,
        words=words,
        comparison=comparison,
        name=source.name,
        settings=run.settings,
        is_city=isinstance(source, City),
        scene=scene,
        widths=WIDTHS,
        layers=layers,
        map_data=map_data(source, scene, layers),
        small=SmallMaps(scene),
        front=front_figure(run) if run.front else None,
        changes=changes,
        single_change=single_change,
        lost_stops=lost_stops,
        counts=counts,
        count_figures=count_figures(counts) if counts else {},
        **(_search(run) if run.was_searched else {}),
        paper={"block_metres": PAPER_BLOCK_METRES, "headway_minutes": PAPER_HEADWAY_SECONDS / 60},
    )


def notebook_html(run: RunData) -> str:
    """Return a view with no script, so that it is small and shows wherever a notebook does."""
    picture = b64encode(saved(map_picture(run), "png", dpi=80)).decode()
    name = run.source.name
    return render(
        "notebook.html", run=run, words=words, comparison=comparison, name=name, picture=picture
    )


def _search(run: RunData) -> dict[str, Any]:
    progress = convergence_of(run.history)
    return {
        "progress": progress,
        "convergence": convergence_figure(progress, objective_of(run).label),
        "migration": _migration(run, progress.islands),
    }


def _migration(run: RunData, islands: int) -> dict[str, Any]:
    """Describe migration. A topology that is redrawn each epoch is known only by its migrants."""
    topology, migrations = run.settings.topology, run.migrations
    name = topology if isinstance(topology, str) and topology in TOPOLOGIES else None
    fixed = isinstance(topology, nx.Graph) or name not in (None, "random")
    graph = nx.empty_graph(islands, nx.DiGraph)
    if fixed:
        graph = MigrationTopology(name or topology, islands, run.settings.seed).graph()
    return {
        "name": name,
        "fixed": fixed,
        "sent": len(migrations),
        "accepted": pc.sum(migrations["accepted"], min_count=0).as_py(),
        "drawing": topology_svg(graph, migrations),
    }
