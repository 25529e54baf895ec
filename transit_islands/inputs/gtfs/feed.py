"""The tables of a feed, from a zip or a folder."""

import zipfile
from collections.abc import Collection, Sequence
from pathlib import Path, PurePosixPath

import numpy as np
import pyarrow.compute as pc

from transit_islands.decoding import read_bytes, require_room, to_utf8
from transit_islands.errors import InputError
from transit_islands.inputs.tables.binary import damage_reported
from transit_islands.inputs.tables.delimited import split_text
from transit_islands.inputs.tables.headers import Layout
from transit_islands.inputs.tables.reader import Table, tidy
from transit_islands.size_limits import MAX_UNPACKED_BYTES, require_at_most

_REQUIRED = ("stops", "routes", "trips", "stop_times")
_READ = (*_REQUIRED, "agency", "calendar", "calendar_dates", "frequencies", "shapes")


class Feed:
    """One feed. Its tables all add to its `notes`."""

    def __init__(self, path: Path, encoding: str | None) -> None:
        self.path = path
        self.notes: list[str] = []
        self._encoding = encoding
        sizes = _file_sizes(path)
        self._members = _members(sizes, path)
        require_at_most(
            sum(sizes[member] for member in self._members.values()),
            MAX_UNPACKED_BYTES,
            f"{path}: unpacked bytes",
            "cut the feed down to the area and the dates that you study",
        )

    def table(self, name: str, required: Sequence[str], optional: Sequence[str] = ()) -> Table:
        """Return a file's columns, with no rows if an optional file is absent or empty."""
        source = f"{self.path}/{name}.txt"
        data = self._read(self._members[name], source) if name in self._members else b""
        text, notes = to_utf8(data, source, self._encoding)
        self.notes += notes
        if name not in _REQUIRED and (not text or text.isspace()):
            text = ",".join(required).encode()
        layout = Layout(dict.fromkeys([*required, *optional], ()), [required])
        return tidy(split_text(text, layout, source), source, self.notes)

    def _read(self, member: str, source: str) -> bytes:
        if self.path.is_dir():
            return read_bytes(self.path / member)
        with damage_reported(str(self.path), "a zip"), zipfile.ZipFile(self.path) as archive:
            entry = archive.getinfo(member)
            require_room(entry.file_size, source)
            # Only these two unpack no further than asked, whatever size the zip claims.
            if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise InputError(f"{source}: unusual compression. Unzip it and give the folder.")
            with archive.open(entry) as file:
                return file.read(entry.file_size + 1)


def first_by_id(table: Table, name: str) -> Table:
    """Keep each id's first row. Later rows are noted, as either repeats or conflicts."""
    first = table.positions_in(name, table.cells(name))
    later = first != np.arange(len(table))
    if not later.any():
        return table
    same = np.all([pc.equal(cells, cells.take(first)) for cells in table.columns.values()], axis=0)
    table.note(later & same, "left out for repeating another")
    table.note(later & ~same, f"left out for giving other values to an earlier {name}")
    return table.take(~later)


def _file_sizes(path: Path) -> dict[str, int]:
    if not path.exists():
        raise InputError(f"{path}: no such file or folder. Check the path of the GTFS feed.")
    with damage_reported(str(path), "a GTFS zip or folder"):
        if path.is_dir():
            files = (file for file in (*path.glob("*"), *path.glob("*/*")) if file.is_file())
            return {file.relative_to(path).as_posix(): file.stat().st_size for file in files}
        with zipfile.ZipFile(path) as archive:
            return {entry.filename: entry.file_size for entry in archive.infolist()}


def _members(names: Collection[str], path: Path) -> dict[str, str]:
    """Return the feed's file for each table, from the topmost folder that has stop times."""
    folders: dict[PurePosixPath, dict[str, str]] = {}
    for name in sorted(names):
        file = PurePosixPath(name.replace("\\", "/"))
        if file.stem.lower() in _READ and file.suffix.lower() in (".txt", ".csv"):
            folders.setdefault(file.parent, {})[file.stem.lower()] = name
    feeds = [folder for folder, members in folders.items() if "stop_times" in members]
    if len(feeds) > 1 and PurePosixPath() not in feeds:
        raise InputError(
            f"{path}: it holds several feeds ({', '.join(map(str, feeds))}). "
            "Give each folder with a --gtfs of its own."
        )
    members = folders[min(feeds or folders)] if folders else {}
    if missing := [f"{name}.txt" for name in _REQUIRED if name not in members]:
        raise InputError(
            f"{path}: it has no {', '.join(missing)}. Give the whole GTFS feed, as a zip or folder."
        )
    return members
