"""The files of a run of a user's own problem."""

from collections.abc import Iterator
from typing import Any

from transit_islands.outputs.optimized import Optimized, Solution
from transit_islands.outputs.run_data import FORMAT_VERSION
from transit_islands.outputs.run_outputs import SUMMARY
from transit_islands.outputs.tables import parquet, to_json
from transit_islands.settings.design import Settings

_FIGURES = (
    *("epochs", "evaluations", "search_seconds", "stop_reason", "repeatable"),
    *("takeover_epoch", "hypervolume", "reference_point"),
)


def own_files(result: Optimized, name: str, settings: Settings) -> Iterator[tuple[str, bytes]]:
    """The summary comes last, so a folder that has it has the rest."""
    from transit_islands.outputs.report.own_problem import own_report  # It is slow to import.

    yield "history.parquet", parquet(result.history)
    yield "migrations.parquet", parquet(result.migrations)
    yield "report.html", own_report(result, name, settings).encode()
    summary = {
        "format_version": FORMAT_VERSION,
        "problem": name,
        **{key: getattr(result, key) for key in _FIGURES},
        "best": _listed(result.best),
        "solutions": list(map(_listed, result.solutions)),
        "front": list(map(_listed, result.front)),
    }
    yield SUMMARY, to_json(summary).encode()


def _listed(solution: Solution) -> dict[str, Any]:
    violation = {"violation": solution.violation} if solution.violation else {}
    return {"score": solution.score, "genes": solution.genes.tolist(), **violation}
