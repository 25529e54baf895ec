"""What `design`, `resume`, `demo` and `report` return."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from orchestration.state import SearchResult
from orchestration.storage.folder import Folder
from transit_islands.model.instance import Source
from transit_islands.model.notes import general_notes
from transit_islands.outputs.run_data import RunData
from transit_islands.runs.export import save_run
from transit_islands.runs.store import StoredRun, record_of
from transit_islands.scoring.networks import Network
from transit_islands.search.transit_setup import TransitSetup
from transit_islands.settings.design import Location


@dataclass(frozen=True, kw_only=True, eq=False)
class Result(RunData[Source, Network]):
    """What a run has found. In a notebook it shows its figures and a map.

    Attributes:
        best: The best network. In a city, the timetable check chooses it among the finalists.
        designs: The best network, and up to five more that really differ from it and from each
            other.
        front: With the objective "front", the non-dominated networks, the cheapest first. `best`
            is then the quickest of them, and in a city the quickest within the fleet.
        existing: The existing network, or None where there is none.
        retimed: The existing lines with only their frequencies re-optimised, or None where that
            does not apply or is infeasible.
        start: The network that the search began from, if one was given.
        single_changes: Up to five networks that differ from the existing one in one line, the
            quickest first.
        stages: With the setting `stages`, the steps from the existing network to the best one.
        epochs: The number of epochs that the search ran.
        evaluations: The number of networks that it scored.
        search_seconds: The time that it took.
        stop_reason: `epochs`, `evaluations`, `patience`, `time_limit`, `stop_rule`, `interrupted`
            or `unfinished`.
        repeatable: Whether the same settings give the same networks again.
        history: A PyArrow table with a row for each step of each island.
        migrations: A PyArrow table with a row for each migrant.
        notes: What was assumed and what was left out.

    Methods:
        summary(): Return what `summary.json` holds, as a dictionary.
        save(folder): Write the run to a folder, which must be new or empty.
    """

    _record: Mapping[str, bytes] = field(repr=False)
    """The files from which the run can be resumed."""

    def save(self, folder: Location) -> None:
        """Write the run to a folder, which must be new or empty."""
        save_run(self, self._record, folder)

    def _repr_html_(self) -> str:
        from transit_islands.outputs.report import report_of  # It is slow to import.

        return report_of(self).notebook_html()


def build_result(
    setup: TransitSetup[Any],
    run: StoredRun,
    found: SearchResult,
    folder: Folder,
    stage: Callable[[str], object] = lambda _: None,
) -> Result:
    chosen = setup.choose(found, as_stored=run.is_format_1, stage=stage)
    return Result(
        designs=tuple(chosen.designs),
        front=chosen.front,
        existing=setup.existing,
        retimed=chosen.retimed,
        start=setup.start,
        started_from=run.start,
        single_changes=setup.single_changes,
        **setup.comparisons(chosen.designs[0]),
        epochs=found.epochs,
        evaluations=found.evaluations,
        search_seconds=found.search_seconds,
        stop_reason=found.stop_reason,
        repeatable=found.repeatable,
        history=found.history,
        migrations=found.migrations,
        note_records=setup.notes + general_notes(run.notes) + chosen.notes + setup.closing_notes,
        source=setup.source,
        settings=run.settings,
        objective=setup.objective,
        _record=record_of(folder),
    )
