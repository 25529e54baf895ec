"""What a run has found, as the writers of outputs see it."""

from dataclasses import dataclass, field
from typing import Any

import pyarrow as pa

from transit_islands.model.instance import Source
from transit_islands.model.networks import Network
from transit_islands.settings.design import Settings

FORMAT_VERSION = 2
"""The format of a run's folder and of the files in it."""


@dataclass(frozen=True, kw_only=True, eq=False)
class RunData:
    designs: tuple[Network, ...]
    """The best network, and up to five more that really differ from it and from each other."""
    front: tuple[Network, ...] = field(default=(), repr=False)
    """In a search for a front, the non-dominated networks, the cheapest first."""
    existing: Network | None
    """The existing network, where there is one."""
    retimed: Network | None
    """The existing lines with only their frequencies re-optimised, where there is a fleet."""
    epochs: int
    evaluations: int
    search_seconds: float
    stop_reason: str
    repeatable: bool
    """Whether the same settings give the same networks again, on any number of CPUs."""
    history: pa.Table = field(repr=False)
    migrations: pa.Table = field(repr=False)
    notes: tuple[str, ...] = field(repr=False)
    """What was assumed and what was left out."""
    source: Source = field(repr=False)
    settings: Settings = field(repr=False)

    @property
    def best(self) -> Network:
        return self.designs[0]

    def summary(self) -> dict[str, Any]:
        """Return what `summary.json` holds."""
        compared = {"existing": self.existing, "retimed": self.retimed}
        return {
            "format_version": FORMAT_VERSION,
            "source": self.source.name,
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
