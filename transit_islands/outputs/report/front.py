"""The chart of a front, with the proposal and the existing network marked on it."""

from collections.abc import Sequence
from typing import Any

from transit_islands.outputs.comparison import EXISTING, PROPOSED
from transit_islands.outputs.report import palette
from transit_islands.outputs.report.page import chart_layout
from transit_islands.outputs.run_data import AnyRun
from transit_islands.scoring.networks import Network
from transit_islands.scoring.objectives import TIME, Objective

_MOST_MARKED = 60


def front_figure(run: AnyRun, cost: Objective) -> dict[str, Any]:
    def trace(name: str, networks: Sequence[Network], **look: Any) -> dict[str, Any]:
        return look | {
            "name": name,
            "x": [round(one.operator_cost, 2) for one in networks],
            "y": [round(one.quoted_minutes, 3) for one in networks],
            "text": [one.name for one in networks],
            "hovertemplate": f"%{{text}}: %{{x:,}} {cost.unit}, %{{y:.2f}} min<extra></extra>",
        }

    mode = "lines+markers" if len(run.front) <= _MOST_MARKED else "lines"
    traces = [trace("Front", run.front, mode=mode, line={"color": palette.BLUE})]
    for name, network, symbol, colour in (
        (PROPOSED, run.best, "diamond", palette.GREEN),
        (EXISTING, run.existing, "x", palette.VERMILION),
    ):
        if network:
            marker = {"symbol": symbol, "color": colour, "size": 13}
            traces.append(trace(name, [network], mode="markers", marker=marker))
    return {"data": traces, "layout": chart_layout(cost.label, TIME.label)}
