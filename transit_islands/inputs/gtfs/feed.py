"""The tables of a feed, from a zip or a folder."""

import zipfile
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import IO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from transit_islands.decoding import require_room, to_utf8
from transit_islands.errors import InputError
from transit_islands.inputs.tables.archives import damage_reported, open_member
from transit_islands.inputs.tables.delimited import require_rows, split_text
from transit_islands.inputs.tables.headers import Layout
from transit_islands.inputs.tables.table import Table, tidy
from transit_islands.model.feed_files import KEY_COLUMNS, KIND_OF_COLUMN, renamed
from transit_islands.size_limits import require_at_most
from transit_islands.system_files import without_system_files

_REQUIRED = ("stops", "routes", "trips", "stop_times")
_ZONE_FILES = "locations.geojson", "location_groups.txt"
BLOCK_BYTES = 16 << 20


class Feed:
    """One feed. Its tables all add to its `notes`."""

    def __init__(self, path: Path, encoding: str | None, most_bytes: int) -> None:
        self.path = path
        self.notes: list[str] = []
        self._encoding = encoding
        sizes = _file_sizes(path)
        self._members = _members(sizes, path)
        folder = PurePosixPath(self._members["stop_times"].replace("\\", "/")).parent
        self._others = {
            file.name: name
            for name in without_system_files(sorted(sizes.keys() - self._members.values()))
            if (file := PurePosixPath(name.replace("\\", "/"))).parent == folder
            and file.suffix.lower() in (".txt", ".geojson")
        }
        self.new_ids: dict[str, dict[str, str]] = {}
        """By kind of id, those that are read as others, because an earlier feed has them too."""
        self.has_zones = any(name.lower().endswith(_ZONE_FILES) for name in sizes)
        """Whether it has the zones of GTFS-Flex, in which a bus comes on demand."""
        self.size_bytes = sum(sizes[member] for member in self._members.values())
        remedy = "cut the feed down to the area and the dates that you study"
        require_at_most(self.size_bytes, most_bytes, f"{path}: unpacked bytes", remedy)
        self._sizes = {name: sizes[x] for name, x in (self._members | self._others).items()}
        self._only: dict[str, tuple[str, pa.Array]] = {}

    def __contains__(self, name: str) -> bool:
        return name in self._members

    def other_files(self) -> dict[str, bytes]:
        """Return the files beside its tables, such as a licence or a table of its own."""
        require_room(sum(self._sizes[name] for name in self._others), str(self.path))
        found = {}
        for name in self._others:
            source = f"{self.path}/{name}"
            with damage_reported(source, "a part of a feed"), self._opened(name, source) as file:
                found[name] = file.read(self._sizes[name])
        return found

    def keep_only(self, name: str, column: str, ids: pa.Array) -> None:
        """From now on, read only those rows of a file that have one of these ids."""
        self._only[name] = column, ids

    @contextmanager
    def doing_without(self) -> Iterator[None]:
        """Turn a fault in a file that a city can do without into a note."""
        try:
            yield
        except InputError as fault:
            self.notes.append(f"{fault} Until then, that file is not used.")

    def table(
        self, name: str, required: Sequence[str], optional: Sequence[str] = (), whole: bool = False
    ) -> Table:
        """Return a file's columns, with no rows if an optional file is absent or empty.

        Parameters:
            whole: Whether all the other columns are read too, under their positions as names.
        """
        parts = self.blocks(name, required, optional, whole)
        if name not in self._only:
            require_room(self._sizes.get(name, 0), f"{self.path}/{name}.txt")
        first, *rest = parts
        if not rest:
            return first
        every = first, *rest
        columns = {x: pa.concat_arrays([part.columns[x] for part in every]) for x in first.columns}
        return replace(first, columns=columns, rows=np.concatenate([part.rows for part in every]))

    def blocks(
        self, name: str, required: Sequence[str], optional: Sequence[str] = (), whole: bool = False
    ) -> Iterator[Table]:
        """Yield a file's rows a part at a time, so that it need not fit in memory."""
        source = f"{self.path}/{name}.txt"
        known = dict.fromkeys([*required, *optional, *(KIND_OF_COLUMN if whole else ())], ())
        layout = Layout(known, [required], keeps_others=whole)
        head, lines_before, count = b"", 0, 0
        for data in self._read(name, source):
            text, notes = to_utf8(data, source, self._encoding)
            self.notes += [note for note in notes if note not in self.notes]
            if (name not in _REQUIRED or name not in self._members) and not (head or text.strip()):
                text = ",".join(required).encode()
            cells = split_text(head + text, layout, source)
            in_order = dict(
                sorted(cells.columns.items(), key=lambda x: cells.header.positions[x[0]])
            )
            cells = replace(cells, columns=in_order, rows=cells.rows + lines_before)
            table = tidy(cells, source, self.notes)
            lines_before += text.count(b"\n") - (not head)
            headings = (cells.delimiter or ",").join(cells.header.headings)
            head = f"{headings}\n".encode()
            for column in table.columns.keys() & KIND_OF_COLUMN:
                if new_ids := self.new_ids.get(KIND_OF_COLUMN[column]):
                    table.columns[column] = renamed(table.columns[column], new_ids)
            if name in self._only:
                table = table.take(table.positions_in(*self._only[name]) >= 0)
            require_rows(count := count + len(table), layout, source)
            yield table

    def _read(self, name: str, source: str) -> Iterator[bytes]:
        """Yield a file in blocks of whole rows. There is at least one, which may be empty."""
        if name not in self._members:
            yield b""
            return
        with damage_reported(source, "a part of a feed"), self._opened(name, source) as file:
            data = file.read(BLOCK_BYTES)
            if b"\0" in data[:1000] or b"\n" not in data:  # It is UTF-16, or has no usual rows.
                require_room(self._sizes[name], source)
                data += file.read(self._sizes[name])
            while more := file.read(BLOCK_BYTES):
                end = data.rfind(b"\n") + 1
                if data.count(b'"', 0, end) % 2:  # It would cut a quoted cell in two.
                    end = 0
                    require_room(2 * len(data), source)
                if end:
                    yield data[:end]
                data = data[end:] + more
            yield data

    @contextmanager
    def _opened(self, name: str, source: str) -> Iterator[IO[bytes]]:
        member = (self._members | self._others)[name]
        if self.path.is_dir():
            with (self.path / member).open("rb") as file:
                yield file
            return
        with (
            zipfile.ZipFile(self.path) as archive,
            open_member(archive, member, source) as file,
        ):
            yield file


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
        if file.stem.lower() in KEY_COLUMNS and file.suffix.lower() in (".txt", ".csv"):
            folders.setdefault(file.parent, {})[file.stem.lower()] = name
    feeds = [folder for folder, members in folders.items() if "stop_times" in members]
    if len(feeds) > 1 and PurePosixPath() not in feeds:
        raise InputError(
            f"{path}: it holds several feeds ({', '.join(map(str, feeds))}). "
            "Give each folder with a --gtfs of its own."
        )
    members = folders[min(feeds or folders)] if folders else {}
    is_flex = any(name.lower().endswith(_ZONE_FILES) for name in names)  # It needs no stops.
    if missing := [f"{name}.txt" for name in _REQUIRED[is_flex:] if name not in members]:
        raise InputError(
            f"{path}: it has no {', '.join(missing)}. Give the whole GTFS feed, as a zip or folder."
        )
    return members
