"""What a run has found."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pyarrow as pa

from transit_islands.model.instance import Source
from transit_islands.model.networks import Network
from transit_islands.settings.design import Location, Settings

FORMAT_VERSION = 1


@dataclass(frozen=True, kw_only=True, eq=False)
class Result:
    designs: tuple[Network, ...]
    """The best network, and up to five more that really differ from it and from each other."""
    existing: Network | None
    """Today's network, where there is one."""
    retimed: Network | None
    """Today's lines with only their buses shared out anew, where there is a fleet."""
    epochs: int
    evaluations: int
    search_seconds: float
    stop_reason: str
    repeatable: bool
    """Whether the same settings give the same networks again, on any number of CPUs."""
    history: pa.Table = field(repr=False)
    migrations: pa.Table = field(repr=False)
    notes: tuple[str, ...] = field(repr=False)
    """What was assumed and left out."""
    _source: Source = field(repr=False)
    _settings: Settings = field(repr=False)
    _record: Mapping[str, bytes] = field(repr=False)
    """The files from which the run can go on."""

    @property
    def best(self) -> Network:
        return self.designs[0]

    def summary(self) -> dict[str, Any]:
        """What `summary.json` holds."""
        compared = {"existing": self.existing, "retimed": self.retimed}
        return {
            "format_version": FORMAT_VERSION,
            "source": self._source.name,
            "epochs": self.epochs,
            "evaluations": self.evaluations,
            "search_seconds": self.search_seconds,
            "stop_reason": self.stop_reason,
            "repeatable": self.repeatable,
            "best": self.best.figures(),
            **{key: network.figures() for key, network in compared.items() if network},
            "designs": [network.figures() for network in self.designs],
            "notes": self.notes,
        }

    def save(self, folder: Location) -> None:
        """Write the run's folder, which must be new or empty."""
        from transit_islands.runs.export import save_result

        save_result(self, folder)

    def _repr_html_(self) -> str:
        from transit_islands.outputs.report import notebook_html

        return notebook_html(self)
