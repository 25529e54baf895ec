"""A benchmark instance, and the two kinds of source that a network is designed for."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from transit_islands.model.city import City


@dataclass(frozen=True, eq=False)
class Instance:
    name: str
    ids: tuple[int, ...]
    """Node ids as in the files. Mumford's matrices count from 1, as published route sets do."""
    xy: NDArray[np.float64]
    terminal: NDArray[np.bool_]
    link_minutes: NDArray[np.float64]
    """Infinite on the diagonal and where there is no link. A link is always there both ways."""
    trips: NDArray[np.float64]
    notes: tuple[str, ...]


Source: TypeAlias = City | Instance
