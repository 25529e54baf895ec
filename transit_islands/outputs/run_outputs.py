"""The sentences and the files of a run, as far as cities and instances have them in common."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from math import isfinite
from typing import ClassVar, Generic, TypeVar

from transit_islands.model.notes import NoteKind
from transit_islands.outputs.run_data import RunData, SourceT
from transit_islands.outputs.tables import parquet, records_csv
from transit_islands.phrases import counted
from transit_islands.scoring.networks import Network
from transit_islands.scoring.objectives import Objective

FEED, ROUTES, PATTERNS, SUMMARY = "gtfs.zip", "routes.txt", "patterns.csv", "summary.json"
DRAWN_PATTERNS = "patterns.geojson"

NetworkT = TypeVar("NetworkT", bound=Network)


class RunOutputs(ABC, Generic[SourceT, NetworkT]):
    """What is said of a run, on the console and in its report, and what is written for it."""

    cost: ClassVar[Objective]
    """What a front trades against travel time."""
    front_columns: ClassVar[tuple[str, ...]]
    """The figures of each network in `front.csv`."""
    are_slow: ClassVar[bool] = False
    """Whether a network's files take long enough for other processes to be of help."""

    def __init__(self, run: RunData[SourceT, NetworkT]) -> None:
        self.run = run

    def headline(self) -> str:
        best, existing = self.run.best, self.run.existing
        lines, minutes = counted(best.line_count, "line"), best.quoted_minutes
        if self.run.is_today:
            return f"Today's {lines} give a mean travel time of {minutes:.1f} minutes"
        if not isfinite(best.mean_minutes):
            return f"These {lines} do not yet serve every trip"
        if self.run.objective.is_cost:
            return self._cost_headline()
        if existing is None:
            return f"A network of {lines}, with a mean travel time of {minutes:.2f} minutes"
        before, after = f"{best.quoted_minutes_today:.1f}", f"{minutes:.1f}"
        if before == after:
            return f"The mean travel time stays at {after} minutes"
        verb = "falls" if minutes < best.quoted_minutes_today else "rises"
        return f"The mean travel time {verb} from {before} to {after} minutes"

    def against_today(self) -> list[str]:
        """Return sentences on the gain, the fleet, and who wins and loses."""
        return []

    def findings(self) -> Iterator[str]:
        """Yield sentences on all else that the proposal gains, and on its budget."""
        run = self.run
        yield from self.under_what_if()
        yield from self._own_findings()
        if run.start and run.was_searched:
            yield f"The search began at {run.start.quoted_minutes:.2f} minutes a trip."
        if run.front:
            first, last = (
                f"{one.quoted_minutes:.2f} minutes a trip with "
                f"{one.operator_cost:,.0f} {self.cost.unit}"
                for one in (run.front[0], run.front[-1])
            )
            yield f"The front has {counted(len(run.front), 'network')}, from {first} to {last}."
        yield from run.notes_of(NoteKind.CHOICE)
        if run.objective.is_own and run.was_searched:
            yield "The search minimised the user's own objective, and not the mean travel time."

    def under_what_if(self) -> Iterator[str]:
        """Yield sentences on what a what-if costs, apart from what the best network gains."""
        yield from ()

    def on_stages(self) -> Iterator[str]:
        """Yield a paragraph for each stage."""
        yield from ()

    def against_counts(self) -> list[str]:
        """Return the verdict of any counted boardings on the model."""
        return []

    def warnings(self) -> list[str]:
        """Return sentences on whatever makes the best network look better than it is."""
        return []

    @abstractmethod
    def demand(self) -> str:
        """Say what the trips are, and where they come from."""

    def networks(self) -> dict[str, NetworkT]:
        """Return the networks that have files of their own, by the start of their paths."""
        run = self.run
        return {
            "": run.best,
            **{f"designs/{k}/": one for k, one in enumerate(run.designs[1:], 2)},
            **{f"networks/{k}/": one for k, one in enumerate(run.others, 2)},
            **{f"stages/{k}/": one for k, one in enumerate(run.stages, 1)},
        }

    @abstractmethod
    def network_files(self, network: NetworkT) -> dict[str, bytes]: ...

    def files(self) -> dict[str, bytes]:
        """Return the run's other tables, layers and feeds, by their paths in its folder."""
        run, files = self.run, {}
        if run.was_searched:
            files["history.parquet"] = parquet(run.history)
            files["migrations.parquet"] = parquet(run.migrations)
        if rows := [{key: getattr(one, key) for key in self.front_columns} for one in run.front]:
            files["front.csv"] = records_csv([{"point": k} | x for k, x in enumerate(rows, 1)])
        return files

    @abstractmethod
    def _cost_headline(self) -> str: ...

    @abstractmethod
    def _own_findings(self) -> Iterator[str]: ...
