"""What a user may say about how the tables are to be read."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class ReadOptions:
    crs: str | None = None
    encoding: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    """The heading of the column that has each role, or nothing if no column has it."""
    layers: tuple[str, ...] = ()
    decimal_mark: str | None = None
    bounds: tuple[float, float, float, float] | None = None
    """West, south, east and north of the study area, beyond which a raster need not be read."""
    rows: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """For some columns of a table of trips, the values of the rows to use."""
    peak: tuple[int, int] = 7 * 3600, 9 * 3600


PLAIN_READING = ReadOptions()
