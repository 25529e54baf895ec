"""A whole GTFS feed as tables of text, which can be edited and packed again."""

import csv
import io
import zipfile
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cache
from typing import Any, Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from transit_islands.model.arrays import Flags, Floats

_DAY_MINUTES = 1440
PLACEHOLDER_URL = "https://example.org/"
WEEKDAY_COLUMNS = "monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"
TIME_COLUMNS = "arrival_time", "departure_time"
KEY_COLUMNS = {
    "agency": "agency_timezone",
    "stops": "stop_id",
    "routes": "route_id",
    "trips": "trip_id",
    "stop_times": "trip_id",
    "calendar": "service_id",
    "calendar_dates": "service_id",
    "frequencies": "trip_id",
    "shapes": "shape_id",
    "transfers": "transfer_type",
    "pathways": "pathway_id",
    "levels": "level_id",
    "translations": "translation",
    "attributions": "organization_name",
    "feed_info": "feed_publisher_name",
    "fare_attributes": "fare_id",
    "fare_rules": "fare_id",
    "route_networks": "route_id",
    "stop_areas": "stop_id",
}
"""The files that are read as tables, each with a column that it must have."""
DEFINED_IN = {
    "stop_id": ("stops",),
    "route_id": ("routes",),
    "agency_id": ("agency",),
    "trip_id": ("trips",),
    "service_id": ("calendar", "calendar_dates"),
    "shape_id": ("shapes",),
    "block_id": ("trips",),
    "zone_id": ("stops",),
    "level_id": ("levels",),
    "pathway_id": ("pathways",),
    "fare_id": ("fare_attributes",),
}
"""The kinds of id, each with the files that have a column of that name and define it."""
KIND_OF_COLUMN = (
    {kind: kind for kind in DEFINED_IN}
    | {f"{end}_{x}_id": f"{x}_id" for end in ("from", "to") for x in ("stop", "route", "trip")}
    | dict.fromkeys(("origin_id", "destination_id", "contains_id"), "zone_id")
    | {"parent_station": "stop_id"}
)
TRANSLATED_IDS = {x: f"{x.removesuffix('s')}_id" for x in ("agency", "stops", "routes", "trips")}
"""The kind of a translation's `record_id`, by its `table_name`."""


@dataclass(frozen=True, eq=False)
class FeedFiles:
    tables: dict[str, pa.Table] = field(default_factory=dict)
    """By the name of the file without its ending. A null cell is blank."""
    others: dict[str, bytes] = field(default_factory=dict)
    """The files that are kept without being read, by their whole names."""

    @classmethod
    def unzipped(cls, content: bytes) -> Self:
        """Invert `zipped`."""
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            files = {name: archive.read(name) for name in archive.namelist()}
        names = [name for name in KEY_COLUMNS if f"{name}.txt" in files]
        return cls({name: _parsed(files.pop(f"{name}.txt")) for name in names}, files)

    def zipped(self) -> bytes:
        """Pack the files with no dates, so that the same feed gives the same bytes."""
        texts = {f"{name}.txt": _text(x) for name, x in self.tables.items() if x.num_columns}
        content = io.BytesIO()
        with zipfile.ZipFile(content, "w") as archive:
            for name, text in (texts | self.others).items():
                member = zipfile.ZipInfo(name)
                member.external_attr = 0o644 << 16
                archive.writestr(member, text, zipfile.ZIP_DEFLATED, compresslevel=2)
        return content.getvalue()

    def copy(self) -> Self:
        return type(self)(dict(self.tables), dict(self.others))

    def __getitem__(self, name: str) -> pa.Table:
        return self.tables.get(name, pa.table({}))

    def add(self, name: str, rows: pa.Table | list[dict[str, Any]]) -> None:
        """Append rows to a file. They may lack some of its columns, and bring new ones."""
        if len(rows):
            table = table_of(rows) if isinstance(rows, list) else rows
            self.tables[name] = pa.concat_tables([self[name], table], promote_options="default")

    def keep(self, name: str, rows: Flags) -> None:
        if not rows.all():
            self.tables[name] = self[name].filter(rows)

    def ids(self, kind: str) -> set[str]:
        columns = (cells(self[name], kind).unique() for name in DEFINED_IN[kind])
        return {one for column in columns for one in column.to_pylist()} - {""}

    def drop_loose_rows(self) -> None:
        """Leave out the rows that refer to a stop, a route or a trip that the feed lacks."""
        known = {kind: {"", *self.ids(kind)} for kind in ("stop_id", "route_id", "trip_id")}
        for name in self.tables.keys() - {"stops", "routes", "trips", "stop_times"}:
            is_loose = np.zeros(len(self[name]), bool)
            for column, kind, rows in references(self[name]):
                if kind in known:
                    is_loose |= rows & ~among(self[name], column, known[kind])
            self.keep(name, ~is_loose)


def references(table: pa.Table) -> Iterator[tuple[str, str, Flags]]:
    """Yield each column of ids with their kind, and flag the rows in which it has that kind."""
    for column in table.column_names:
        if column in KIND_OF_COLUMN:
            yield column, KIND_OF_COLUMN[column], np.ones(len(table), bool)
    if "record_id" in table.column_names:
        for name, kind in (TRANSLATED_IDS | {"stop_times": "trip_id"}).items():
            yield "record_id", kind, among(table, "table_name", [name])


def table_of(rows: list[dict[str, Any]]) -> pa.Table:
    columns = dict.fromkeys(column for row in rows for column in row)
    return pa.table({x: texts(row.get(x) for row in rows) for x in columns})


def texts(values: Iterable[Any]) -> pa.Array:
    return pa.array(("" if one is None else str(one) for one in values), pa.string())


def cells(table: pa.Table, column: str) -> pa.Array:
    """Return a column, which is all blank if the table does not have it."""
    if column not in table.column_names:
        return pa.repeat("", len(table))
    return table[column].combine_chunks().fill_null("")


def among(table: pa.Table, column: str, values: Iterable[str]) -> Flags:
    return np.array(pc.is_in(cells(table, column), texts(values)), bool)


def with_cells(table: pa.Table, where: Flags | None = None, /, **columns: Any) -> pa.Table:
    """Return a table with new cells in all its rows or in some. One text may stand for all."""
    for name, new in columns.items():
        column = pa.repeat(new, len(table)) if isinstance(new, str) else new
        if where is not None:
            column = pc.if_else(where, column, cells(table, name))
        if name in table.column_names:
            table = table.set_column(table.column_names.index(name), name, column)
        elif pc.any(pc.not_equal(column, "")).as_py():
            table = table.append_column(name, column)
    return table


def renamed(column: pa.Array, new_ids: Mapping[str, str]) -> pa.Array:
    at = pc.index_in(column, texts(new_ids))
    return pc.coalesce(texts(new_ids.values()).take(at), column)


def clock_texts(seconds: Any) -> pa.Array:
    """Write times as a feed has them. NaN is blank."""
    minutes, rest = np.divmod(np.nan_to_num(seconds).astype(np.int64), 60)
    in_day, in_minute = _clock_parts(int(minutes.max(initial=0)) // _DAY_MINUTES + 1)
    times = pc.binary_join_element_wise(in_day.take(minutes), in_minute.take(rest), ":")
    return pc.if_else(np.isnan(seconds), "", times)


@cache
def _clock_parts(days: int) -> tuple[pa.Array, pa.Array]:
    minutes = (f"{one // 60:02}:{one % 60:02}" for one in range(days * _DAY_MINUTES))
    return texts(minutes), texts(f"{one:02}" for one in range(60))


def clock_seconds(column: pa.Array) -> Floats:
    """Invert `clock_texts`."""
    encoded = column.dictionary_encode()
    times = (one.split(":") for one in encoded.dictionary.to_pylist())
    seconds = [3600 * int(x[0]) + 60 * int(x[1]) + int(x[2]) if x[0] else np.nan for x in times]
    return np.asarray(np.array(seconds, float)[encoded.indices.to_numpy()])


def _parsed(text: bytes) -> pa.Table:
    names = next(csv.reader([text[: text.index(b"\r\n")].decode()]))
    as_text = pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()))
    return pyarrow.csv.read_csv(pa.BufferReader(text), convert_options=as_text).combine_chunks()


def _text(table: pa.Table) -> bytes:
    header = ",".join(_quoted(texts(table.column_names)).to_pylist()).encode() + b"\r\n"
    if not len(table):
        return header
    rows = pc.binary_join_element_wise(*(_quoted(cells(table, x)) for x in table.column_names), ",")
    whole = pc.binary_join(pa.ListArray.from_arrays([0, len(rows)], rows), "\r\n")
    return b"".join([header, whole[0].as_buffer(), b"\r\n"])


def _quoted(column: pa.Array) -> pa.Array:
    """Quote the cells that need it. GTFS allows no line break in one."""
    letters = bytes(column.buffers()[2] or b"")
    if not any(mark in letters for mark in (b",", b'"', b"\r", b"\n")):
        return column
    column = pc.replace_substring_regex(column, r"\s*[\r\n]\s*", " ")
    quoted = pc.binary_join_element_wise('"', pc.replace_substring(column, '"', '""'), '"', "")
    return pc.if_else(pc.match_substring_regex(column, '[,"]'), quoted, column)
