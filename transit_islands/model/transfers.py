"""What a feed and a map say of how riders get into stops, and from one stop to another."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from transit_islands.model.arrays import Flags, Floats, Indices
from transit_islands.model.footways import SEARCH_METRES


@dataclass(frozen=True, eq=False)
class TransferRules:
    """The changes that a feed describes, with each pair of stops once. They may be one stop."""

    from_stop: Indices
    to_stop: Indices
    seconds: Floats
    """It is infinite if the change is forbidden."""
    is_binding: Flags
    """If a rule is not binding, riders take the way along the streets where that is quicker."""


@dataclass(frozen=True, eq=False)
class Entrances:
    """The points at which riders pass from the footways to the stops."""

    stop: Indices
    xy: Floats
    metres: Floats
    """The walk from the point to the stop."""
    off_ground_metres: Floats
    """How much nearer a bridge or a tunnel must be than the ground, for the point to be on it."""

    @classmethod
    def at_the_stops(cls, stops_xy: Floats, known: Self | None) -> Self:
        """Return the known entrances, and one where it stands for each stop that has none."""
        stop = np.setdiff1d(np.arange(len(stops_xy)), known.stop if known else []).astype(np.int32)
        own = cls(stop, stops_xy[stop], np.zeros(len(stop)), np.full(len(stop), SEARCH_METRES))
        return own.joined(known) if known else own

    def joined(self, other: Self) -> Self:
        return type(self)(*(np.r_[ours, getattr(other, name)] for name, ours in vars(self).items()))
