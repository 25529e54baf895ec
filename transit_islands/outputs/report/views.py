"""A result as a page, and as a notebook shows it."""

from base64 import b64encode
from typing import Any

import networkx as nx
import pyarrow.compute as pc

from islands.topologies import TOPOLOGIES, MigrationTopology
from transit_islands.api.result import Result
from transit_islands.model.city import City
from transit_islands.outputs.report import words
from transit_islands.outputs.report.convergence import convergence_figure, convergence_of
from transit_islands.outputs.report.layers import layers_of
from transit_islands.outputs.report.maps import SmallMaps, map_data
from transit_islands.outputs.report.page import render
from transit_islands.outputs.report.scene import WIDTHS, scene_of
from transit_islands.outputs.report.stills import map_picture, saved
from transit_islands.outputs.report.topology import topology_svg
from transit_islands.problems.city.travel_models import (
    PAPER_BLOCK_METRES,
    PAPER_HEADWAY_SECONDS,
    WALK_DETOUR,
)


def report_html(result: Result) -> str:
    source, scene = result._source, scene_of(result)
    layers, progress = layers_of(result, scene), convergence_of(result.history)
    node_names = [] if isinstance(source, City) else [str(node) for node in source.ids]
    return render(
        "report.html",
        result=result,
        words=words,
        name=source.name,
        settings=result._settings,
        is_city=isinstance(source, City),
        scene=scene,
        widths=WIDTHS,
        layers=layers,
        map_data=map_data(scene, layers, node_names),
        small=SmallMaps(scene),
        progress=progress,
        convergence=convergence_figure(progress, words.score_name(result)),
        migration=_migration(result, progress.islands),
        walk_detour=WALK_DETOUR,
        paper={"block_metres": PAPER_BLOCK_METRES, "headway_minutes": PAPER_HEADWAY_SECONDS / 60},
    )


def notebook_html(result: Result) -> str:
    """With no script, so that it is small and shows wherever a notebook does."""
    picture = b64encode(saved(map_picture(result), "png", dpi=80)).decode()
    name = result._source.name
    return render("notebook.html", result=result, words=words, name=name, picture=picture)


def _migration(result: Result, islands: int) -> dict[str, Any]:
    """A topology that is drawn anew each epoch is known only by its migrants."""
    topology, migrations = result._settings.topology, result.migrations
    name = topology if isinstance(topology, str) and topology in TOPOLOGIES else None
    fixed = isinstance(topology, nx.Graph) or name not in (None, "random")
    graph = nx.empty_graph(islands, nx.DiGraph)
    if fixed:
        graph = MigrationTopology(name or topology, islands, result._settings.seed).graph()
    return {
        "name": name,
        "fixed": fixed,
        "sent": len(migrations),
        "accepted": pc.sum(migrations["accepted"], min_count=0).as_py(),
        "drawing": topology_svg(graph, migrations),
    }
