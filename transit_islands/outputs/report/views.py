"""A run as a page, and as a notebook shows it."""

from abc import ABC, abstractmethod
from base64 import b64encode
from functools import cached_property
from typing import Any, ClassVar, Generic

import networkx as nx
import pyarrow as pa
import pyarrow.compute as pc

from islands.topologies import TOPOLOGIES, MigrationTopology
from transit_islands.model.notes import NoteKind
from transit_islands.outputs import comparison
from transit_islands.outputs.report import words
from transit_islands.outputs.report.convergence import convergence_figure, convergence_of
from transit_islands.outputs.report.front import front_figure
from transit_islands.outputs.report.layers import Layer
from transit_islands.outputs.report.maps import SmallMaps, map_data
from transit_islands.outputs.report.page import render
from transit_islands.outputs.report.scene import Scene
from transit_islands.outputs.report.stills import map_picture, pictures, saved
from transit_islands.outputs.report.topology import topology_svg
from transit_islands.outputs.run_data import AnyRun, SourceT
from transit_islands.outputs.run_outputs import NetworkT, RunOutputs
from transit_islands.settings.design import Settings


class Report(ABC, Generic[SourceT, NetworkT]):
    """The report of one run. A subclass adds what only a city or only an instance has."""

    macros: ClassVar[str]
    """The template whose macros fill the places where the two kinds of page differ."""

    def __init__(self, outputs: RunOutputs[SourceT, NetworkT]) -> None:
        self.outputs, self.run = outputs, outputs.run

    def html(self) -> str:
        run, scene, layers = self.run, self.scene, self._layers()
        return render(
            "report.html",
            **self._common_values(),
            **self._own_values(),
            **(_search(run) if run.was_searched else {}),
            report=self,
            settings=run.settings,
            scene=scene,
            layers=layers,
            map_data=map_data(scene, layers) | self._own_map_data(),
            small=SmallMaps(scene),
            front=front_figure(run, self.outputs.cost) if run.front else None,
        )

    def notebook_html(self) -> str:
        """Return a view with no script, so that it is small and shows wherever a notebook does."""
        picture = b64encode(saved(map_picture(self.run, self.scene), "png", dpi=80)).decode()
        return render("notebook.html", **self._common_values(), picture=picture)

    def pictures(self) -> dict[str, bytes]:
        return pictures(self.run, self.scene)

    @cached_property
    def scene(self) -> Scene:
        return self._scene()

    @abstractmethod
    def trip_parts(self, network: NetworkT) -> dict[str, float]:
        """Return the minutes of each part of the mean trip, by the part's name."""

    @abstractmethod
    def _scene(self) -> Scene: ...

    @abstractmethod
    def _layers(self) -> list[Layer]: ...

    @abstractmethod
    def _own_map_data(self) -> dict[str, Any]: ...

    def _own_values(self) -> dict[str, Any]:
        return {}

    def _common_values(self) -> dict[str, Any]:
        return {
            "run": self.run,
            "name": self.run.source.name,
            "outputs": self.outputs,
            "premises": self.run.notes_of(NoteKind.CAUTION),
            "cautions": list(words.cautions(self.outputs)),
            "words": words,
            "comparison": comparison,
        }


def _search(run: AnyRun) -> dict[str, Any]:
    progress = convergence_of(run.history)
    return {
        "progress": progress,
        "convergence": convergence_figure(progress, run.objective.label),
        "migration": migration_of(run.settings, run.migrations, progress.islands),
    }


def migration_of(settings: Settings, migrations: pa.Table, islands: int) -> dict[str, Any]:
    """Describe migration. A topology that is redrawn each epoch is known only by its migrants."""
    topology = settings.topology
    name = topology if isinstance(topology, str) and topology in TOPOLOGIES else None
    fixed = isinstance(topology, nx.Graph) or name not in (None, "random")
    graph = nx.empty_graph(islands, nx.DiGraph)
    if fixed:
        graph = MigrationTopology(name or topology, islands, settings.seed).graph()
    return {
        "name": name,
        "fixed": fixed,
        "sent": len(migrations),
        "accepted": pc.sum(migrations["accepted"], min_count=0).as_py(),
        "drawing": topology_svg(graph, migrations),
    }
