"""Renders a study's `report.html`."""

from collections.abc import Sequence
from typing import Any

import networkx as nx
import numpy as np
import pyarrow as pa

from transit_islands.outputs.report.page import render
from transit_islands.outputs.report.topology import topology_svg
from transit_islands.studies import charts
from transit_islands.studies.findings import Findings
from transit_islands.studies.records import Record
from transit_islands.studies.statistics import LEVEL, RESAMPLES
from transit_islands.studies.study_file import Arm, Study


def page_html(study: Study, findings: Sequence[Findings]) -> str:
    spent = [run.evaluations for found in findings for runs in found.runs.values() for run in runs]
    return render(
        "study.html",
        __package__,
        study=study,
        sources=[_section(found) for found in findings],
        spent=(min(spent), max(spent)),
        level=LEVEL,
        resamples=RESAMPLES,
    )


def _section(found: Findings) -> dict[str, Any]:
    contrasts = found.ranking.contrasts
    chances = {(one.variant, one.other): (one.win_chance, one) for one in contrasts}
    chances |= {(one.other, one.variant): (1 - one.win_chance, one) for one in contrasts}
    return {
        "found": found,
        "chances": chances,
        "scores": charts.scores_chart(found),
        "convergence": charts.convergence_chart(found),
        "diversity": charts.diversity_chart(found, "diversity", "Within an island"),
        "across": charts.diversity_chart(found, "diversity_across", "Across islands"),
        "ancestors": charts.ancestors_chart(found),
        "topologies": [_topology(arm, runs) for arm, runs in found.runs.items()],
        "notes": next(iter(found.runs)).job.setup.source.notes,
    }


def _topology(arm: Arm, runs: Sequence[Record]) -> dict[str, Any]:
    """Return a drawing of an arm's migration topology, with its migrant counts.

    The edges come from the migration records alone, because the graph may differ between seeds.
    """
    edges = np.array([edge for run in runs for edge in run.traffic], int).reshape(-1, 4)
    source, target, sent, accepted = edges.T
    counts = np.concatenate([accepted, sent - accepted])
    migrants = {
        "source": np.tile(source, 2).repeat(counts),
        "target": np.tile(target, 2).repeat(counts),
        "accepted": np.repeat([True, False], len(edges)).repeat(counts),
    }
    drawing = topology_svg(nx.empty_graph(arm.islands, nx.DiGraph), pa.table(migrants))
    return {"arm": arm, "sent": sent.sum(), "accepted": accepted.sum(), "drawing": drawing}
