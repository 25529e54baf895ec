"""A benchmark instance, and the two kinds of source that a network is designed for."""

import hashlib
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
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

    def digest(self) -> str:
        """Return a SHA-256 of the instance, which saving and loading leave unchanged."""
        arrays = np.array(self.ids), self.xy, self.terminal, self.link_minutes, self.trips
        return hashlib.sha256(b"".join(one.astype("<f8").tobytes() for one in arrays)).hexdigest()

    def save(self, folder: Path) -> None:
        """Store the instance in a new folder, as the tables that it can be read from."""
        ids, (x, y) = np.array(self.ids), self.xy.T
        tables = {"nodes": {"id": ids, "lon": x, "lat": y, "terminal": self.terminal.astype(int)}}
        for name, column, values, listed in (
            ("links", "travel_time", self.link_minutes, np.isfinite(self.link_minutes)),
            ("demand", "demand", self.trips, self.trips > 0),
        ):
            a, b = np.nonzero(listed)
            tables[name] = {"from": ids[a], "to": ids[b], column: values[listed]}
        folder.mkdir()
        for name, columns in tables.items():
            pq.write_table(pa.table(columns), folder / f"{name}.parquet")


Source: TypeAlias = City | Instance
