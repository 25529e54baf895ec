"""What a city remembers of the what-if that has altered it."""

from pydantic import BaseModel


class Alteration(BaseModel, frozen=True):
    redrawn_lines: tuple[str, ...]
    """The ids of the existing lines whose published trips no longer hold."""
    shiftable_lines: tuple[str, ...]
    """Those of them that lie wholly within the area."""
    closed_stops: tuple[int, ...]
    origins_before: int
    destinations_before: int
    """The zones from these numbers on are those of the added trips."""
    minutes_before: float | None = None
    """The existing network's mean travel time without the what-if, by the timetable check."""
    bus_hours_before: float = 0.0
