"""A table that is given from Python, in place of a file."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias


@dataclass(frozen=True, eq=False, repr=False)
class InMemory:
    key: str
    table: Any
    """A pandas, GeoPandas or PyArrow object, or for a boundary a Shapely geometry."""
    title: str = ""
    """What messages call it, if it was not the user who made the table."""

    @property
    def name(self) -> str:
        return self.title or f"the {type(self.table).__name__} given as {self.key}"

    def __repr__(self) -> str:
        return self.name


Given: TypeAlias = Path | InMemory


def is_in_memory(value: object) -> bool:
    return any(hasattr(value, x) for x in ("__arrow_c_stream__", "__geo_interface__", "columns"))
