"""The report of a run of a user's own problem."""

from itertools import combinations
from typing import Any

import numpy as np

from transit_islands.outputs.optimized import Optimized
from transit_islands.outputs.report import words
from transit_islands.outputs.report.convergence import convergence_figure, convergence_of
from transit_islands.outputs.report.page import axis_type, chart_layout, render
from transit_islands.outputs.report.views import migration_of
from transit_islands.settings.config import as_stored
from transit_islands.settings.design import OWN_PROBLEM_KEYS, Settings

_MOST_FRONT_CHARTS = 6


def own_report(result: Optimized, name: str, settings: Settings) -> str:
    progress, stored = convergence_of(result.history), as_stored(settings)
    convergence = convergence_figure(progress, "Sum of the objectives" if result.front else "Score")
    convergence["layout"]["yaxis"] |= axis_type([*progress.best_so_far, *progress.highest])
    pairs = list(combinations(range(len(result.reference_point)), 2))[:_MOST_FRONT_CHARTS]
    return render(
        "own_problem.html",
        result=result,
        name=name,
        genes=np.array2string(result.best.genes, 10_000, separator=", ", threshold=200),
        ending=words.ENDINGS[result.stop_reason].replace("networks", "solutions"),
        convergence=convergence,
        diversity=_diversity(result),
        ancestors=_ancestors(result),
        fronts=[_front(result, *pair) for pair in pairs if result.front],
        migration=migration_of(settings, result.migrations, progress.islands),
        settings={x: stored[x] for x in OWN_PROBLEM_KEYS if stored[x] not in (None, [])},
    )


def _diversity(result: Optimized) -> dict[str, Any]:
    curves = {"diversity": "Within an island", "diversity_across": "Across islands"}
    by_epoch = result.history.group_by("epoch").aggregate([(x, "mean") for x in curves])
    columns = by_epoch.sort_by("epoch").to_pydict()
    data = [
        {"x": columns["epoch"], "y": columns[f"{x}_mean"], "name": y} for x, y in curves.items()
    ]
    return {"data": data, "layout": chart_layout("Epoch", "Mean distance between two solutions")}


def _ancestors(result: Optimized) -> dict[str, Any]:
    epochs, islands = zip(*result.best.ancestors or [(0, None)], strict=True)
    line = {"x": [*epochs, result.epochs], "y": [*islands, islands[-1]], "line": {"shape": "hv"}}
    layout, count = chart_layout("Epoch", "Island"), len(result.populations)
    layout["yaxis"] |= {"range": [-0.5, count - 0.5], "dtick": max(1, count // 8)}
    return {"data": [line], "layout": layout}


def _front(result: Optimized, first: int, second: int) -> dict[str, Any]:
    x, y = ([one.score[k] for one in result.front] for k in (first, second))
    layout = chart_layout(f"Objective {first + 1}", f"Objective {second + 1}")
    return {"data": [{"x": x, "y": y, "mode": "markers"}], "layout": layout}
