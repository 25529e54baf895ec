"""What a run has found, as the writers of outputs see it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Generic, TypeAlias, TypeVar

import pyarrow as pa

from transit_islands.model.city import City
from transit_islands.model.instance import Instance, Source
from transit_islands.model.notes import Note, NoteKind
from transit_islands.model.plans import Start
from transit_islands.scoring.deferred import Deferred
from transit_islands.scoring.networks import CityNetwork, InstanceNetwork, Network
from transit_islands.scoring.objectives import Objective
from transit_islands.scoring.period_figures import PeriodFigures
from transit_islands.scoring.rider_groups import GroupFigures
from transit_islands.scoring.ridership import Ridership
from transit_islands.scoring.what_if_figures import WhatIfFigures
from transit_islands.settings.design import Settings

FORMAT_VERSION = 3
"""The format of a run's folder and of the files in it."""
EVALUATED = "evaluated"
"""The `stop_reason` of a network that was given to `evaluate`, and so had no search."""

SourceT = TypeVar("SourceT", bound=Source, covariant=True)
NetworkT = TypeVar("NetworkT", bound=Network, covariant=True)


@dataclass(frozen=True, kw_only=True, eq=False)
class RunData(Generic[SourceT, NetworkT]):
    """The defaults are those of a network that was only evaluated."""

    designs: tuple[NetworkT, ...]
    """The best network, and up to five more that really differ from it and from each other."""
    front: tuple[NetworkT, ...] = field(default=(), repr=False)
    """In a search for a front, the non-dominated networks, the cheapest first."""
    existing: NetworkT | None = None
    """The existing network, where there is one."""
    retimed: NetworkT | None = None
    """The existing lines with only their frequencies re-optimised, where there is a fleet."""
    start: NetworkT | None = field(default=None, repr=False)
    """The network that the search began from, or the design that an evaluated edit came from."""
    started_from: Start | None = field(default=None, repr=False)
    """The same as it was before it was scored."""
    single_changes: tuple[NetworkT, ...] = field(default=(), repr=False)
    """Networks that differ from the existing one in one line, the quickest first."""
    others: tuple[NetworkT, ...] = field(default=(), repr=False)
    """The networks that were evaluated beside the first. Each may have stops of its own."""
    stages: tuple[NetworkT, ...] = field(default=(), repr=False)
    """The steps from the existing network to the best one, which is the last of them."""
    by_group: Deferred[tuple[GroupFigures, ...]] = field(default=Deferred(tuple), repr=False)
    by_period: Deferred[tuple[PeriodFigures, ...]] = field(default=Deferred(tuple), repr=False)
    do_minimum_minutes: float | None = field(default=None, repr=False)
    """Under a cut or a closure, the mean travel time if today's lines were only made to fit."""
    what_if: WhatIfFigures | None = field(default=None, repr=False)
    """What a what-if costs, apart from what the best network gains."""
    ridership: Ridership | None = field(default=None, repr=False)
    """An estimate of the riders that the best network would gain."""
    is_today: bool = field(default=False, repr=False)
    """Whether the only network is the existing one, which then stands in `designs`."""
    epochs: int = 0
    evaluations: int = 0
    search_seconds: float = 0.0
    stop_reason: str = EVALUATED
    repeatable: bool = True
    """Whether the same settings give the same networks again, on any number of CPUs."""
    history: pa.Table = field(default=None, repr=False)
    migrations: pa.Table = field(default=None, repr=False)
    note_records: tuple[Note, ...] = field(repr=False)
    source: SourceT = field(repr=False)
    settings: Settings = field(repr=False)
    objective: Objective = field(repr=False)

    @property
    def groups(self) -> tuple[GroupFigures, ...]:
        """How the best network compares with the existing one, for each group of riders."""
        return self.by_group.value

    @property
    def periods(self) -> tuple[PeriodFigures, ...]:
        """The same for each period of each day."""
        return self.by_period.value

    @property
    def notes(self) -> tuple[str, ...]:
        """What was assumed and what was left out."""
        return tuple(note.text for note in self.note_records)

    def notes_of(self, kind: NoteKind) -> list[str]:
        return [note.text for note in self.note_records if note.kind == kind]

    @property
    def best(self) -> NetworkT:
        return self.designs[0]

    @property
    def was_searched(self) -> bool:
        return self.stop_reason != EVALUATED

    @property
    def is_edit(self) -> bool:
        return bool(self.start) and not self.was_searched

    @property
    def today(self) -> NetworkT | None:
        """The existing network of a city, whether or not another is compared with it."""
        return self.best if self.is_today else self.existing

    def summary(self) -> dict[str, Any]:
        """Return what `summary.json` holds."""
        return self.summary_with({})

    def summary_with(self, known: Mapping[Network, dict[str, Any]]) -> dict[str, Any]:
        """Internal: the summary, given the figures of any networks that are known already."""

        def figures(network: Network) -> dict[str, Any]:
            return known.get(network) or network.figures()

        compared = {"existing": self.existing, "retimed": self.retimed, "start": self.start}
        more = {"others": self.others, "stages": self.stages}
        return {
            "format_version": FORMAT_VERSION,
            "source": self.source.name,
            "epochs": self.epochs,
            "evaluations": self.evaluations,
            "search_seconds": self.search_seconds,
            "stop_reason": self.stop_reason,
            "repeatable": self.repeatable,
            "best": figures(self.best),
            **{key: figures(network) for key, network in compared.items() if network},
            **({"do_minimum_minutes": x} if (x := self.do_minimum_minutes) else {}),
            **({"what_if": self.what_if._asdict()} if self.what_if else {}),
            **({"ridership_estimate": self.ridership._asdict()} if self.ridership else {}),
            "designs": list(map(figures, self.designs)),
            **{key: list(map(figures, some)) for key, some in more.items() if some},
            "notes": self.notes,
        }


AnyRun: TypeAlias = RunData[Source, Network]
CityRun: TypeAlias = RunData[City, CityNetwork]
InstanceRun: TypeAlias = RunData[Instance, InstanceNetwork]
