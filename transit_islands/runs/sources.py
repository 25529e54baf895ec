"""Load and store a run's source, which is a prepared city or a benchmark instance."""

import hashlib
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from transit_islands.errors import InputError
from transit_islands.inputs.instances import is_instance, read_instance
from transit_islands.model.city import City, load_city
from transit_islands.model.instance import Source
from transit_islands.model.store import is_city
from transit_islands.settings.design import Location


def load_source(source: Source | Location) -> Source:
    if isinstance(source, Source):
        return source
    folder = Path(source).expanduser()
    if is_city(folder):
        return load_city(folder)
    if is_instance(folder):
        return read_instance(folder)
    cause = "neither a prepared city nor an instance" if folder.exists() else "no such folder"
    raise InputError(
        f"{source}: {cause}. Give a folder that `transit-islands prepare` wrote, or one with an "
        "instance's nodes, links and demand."
    )


def digest(source: Source) -> str:
    if isinstance(source, City):
        return source.digest()
    arrays = np.array(source.ids), source.xy, source.terminal, source.link_minutes, source.trips
    return hashlib.sha256(b"".join(array.astype("<f8").tobytes() for array in arrays)).hexdigest()


def save_source(source: Source, folder: Path) -> None:
    """Store a source so that `load_source` gives it back."""
    if isinstance(source, City):
        source.save(folder)
        return
    ids, (x, y) = np.array(source.ids), source.xy.T
    tables = {"nodes": {"id": ids, "lon": x, "lat": y, "terminal": source.terminal.astype(int)}}
    for name, column, values, listed in (
        ("links", "travel_time", source.link_minutes, np.isfinite(source.link_minutes)),
        ("demand", "demand", source.trips, source.trips > 0),
    ):
        a, b = np.nonzero(listed)
        tables[name] = {"from": ids[a], "to": ids[b], column: values[listed]}
    folder.mkdir()
    for name, columns in tables.items():
        pq.write_table(pa.table(columns), folder / f"{name}.parquet")
