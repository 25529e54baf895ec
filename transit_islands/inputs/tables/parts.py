"""The parts of a file that may each hold a table: its text, its sheets or its layers."""

import csv
import io
import re
import warnings
import zipfile
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.parquet
import shapely
from numpy.typing import NDArray

from transit_islands.decoding import require_room
from transit_islands.inputs.tables.archives import damage_reported
from transit_islands.inputs.tables.delimited import (
    DELIMITERS,
    Cells,
    gather,
    require_rows,
    split_text,
)
from transit_islands.inputs.tables.headers import HEADER_SEARCH_ROWS, Layout, plain
from transit_islands.inputs.tables.numbers import AMBIGUOUS

Rows: TypeAlias = Iterator[tuple[int, Sequence[str]]]
"""Rows of cells, each with its number."""

_SHEET_ROWS, _SHEET_COLUMNS = 1_048_576, 16_384


@dataclass(frozen=True, eq=False, kw_only=True)
class Part(ABC):
    source: str
    name: str = ""
    """What `--layer` calls it."""
    notes: tuple[str, ...] = ()
    geometries: NDArray[np.object_] = field(default_factory=lambda: np.zeros(0, object))
    crs: str | None = None

    @abstractmethod
    def cells(self, layout: Layout) -> Cells:
        """Return the columns of a layout, or raise NoHeaderError."""

    @abstractmethod
    def grids(self) -> Iterator[tuple[str | None, Rows]]:
        """Yield each way to split the part into rows of cells, with its delimiter."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Text(Part):
    text: bytes

    def cells(self, layout: Layout) -> Cells:
        return split_text(self.text, layout, self.source)

    def grids(self) -> Iterator[tuple[str | None, Rows]]:
        start = self.text[:1_000_000]
        for mark in (mark for mark in (*DELIMITERS[::-1], " ") if mark.encode() in start):
            lines = map(bytes.decode, io.BytesIO(self.text))
            yield mark, enumerate(csv.reader(lines, delimiter=mark, skipinitialspace=True), 1)


@dataclass(frozen=True, eq=False, kw_only=True)
class Sheet(Part):
    sheet: Any

    def cells(self, layout: Layout) -> Cells:
        top = (cells for _, cells in islice(self._rows(), HEADER_SEARCH_ROWS))
        index, header = layout.find(top, self.source)
        return gather(islice(self._rows(), index + 1, None), header)

    def grids(self) -> Iterator[tuple[str | None, Rows]]:
        yield None, self._rows()

    def _rows(self) -> Rows:
        self.sheet.reset_dimensions()  # Some programs state a wrong size, which would hide rows.
        with damage_reported(self.source, "an xlsx workbook"):
            rows = islice(self.sheet.iter_rows(values_only=True), _SHEET_ROWS)
            for number, values in enumerate(rows, 1):
                yield number, list(map(_cell_text, values[:_SHEET_COLUMNS]))


def _cell_text(value: object) -> str:
    """A workbook stores numbers with no marks, so 1.125 gets a zero that rules out thousands."""
    text = "" if value is None else str(value)
    return text + "0" if isinstance(value, float) and re.match(AMBIGUOUS, text) else text


@dataclass(frozen=True, eq=False, kw_only=True)
class Frame(Part):
    """Typed columns. With geometries, each one's centroid serves as its row's lon and lat."""

    table: pa.Table
    rows: NDArray[np.int64] | None = None

    def cells(self, layout: Layout) -> Cells:
        require_rows(len(self.table), layout, self.source)
        columns = list(zip(self.table.column_names, self.table.columns, strict=True))
        if len(self.geometries):
            centres = shapely.centroid(self.geometries)
            centres[shapely.is_empty(centres)] = None
            x, y = (
                pa.array(get(centres), from_pandas=True) for get in (shapely.get_x, shapely.get_y)
            )
            columns = [
                ("lon", x),
                ("lat", y),
                *(c for c in columns if plain(c[0]) not in ("lon", "lat")),
            ]
        _, header = layout.find([[name for name, _ in columns]], self.source)
        found = {role: columns[at][1] for role, at in header.positions.items()}
        typed = frozenset(role for role, one in found.items() if pa.types.is_floating(one.type))
        rows = 1 + np.arange(len(columns[0][1])) if self.rows is None else self.rows
        with damage_reported(self.source, "a table"):
            return Cells(header, {x: _as_text(one) for x, one in found.items()}, rows, None, typed)

    def grids(self) -> Iterator[tuple[str | None, Rows]]:
        def rows() -> Rows:
            yield 0, ["", *(self.table.column_names[at] for at in order[1:])]
            for start in range(0, len(self.table), 100):
                part = self.table.slice(start, 100)
                columns = (_as_text(part.column(at)).to_pylist() for at in order)
                yield from enumerate(zip(*columns, strict=True), start + 1)

        # pandas stores the labels of the rows after the other columns.
        names, labels = self.table.column_names, (self.table.schema.pandas_metadata or {})
        order = sorted(
            range(len(names)), key=lambda at: names[at] not in labels.get("index_columns", ())
        )
        if order:
            yield None, rows()


def _as_text(column: Any) -> pa.Array:
    """A column that has no text, such as a list or GeoParquet's geometry, is blank."""
    try:
        text = column.cast(pa.string()).fill_null("")
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        return pa.repeat("", len(column))
    return text.combine_chunks() if isinstance(text, pa.ChunkedArray) else text


def parquet_frame(data: bytes, source: str) -> Frame:
    with damage_reported(source, "Parquet"):
        file = pyarrow.parquet.ParquetFile(pa.BufferReader(data))
        require_rows(file.metadata.num_rows, Layout({}, [file.schema_arrow.names]), source)
        groups = map(file.metadata.row_group, range(file.num_row_groups))
        require_room(sum(group.total_byte_size for group in groups), source)
        table = file.read(use_threads=False)
        table.validate(full=True)
        table.schema.pandas_metadata  # noqa: B018  Damage to it shows here.
        return Frame(source=source, table=table)


def is_workbook(data: bytes) -> bool:
    return b"xl/workbook.xml" in data[-1_000_000:]


def sheets(data: bytes, source: str) -> list[Sheet]:
    import openpyxl  # A tenth of a second that only workbooks should pay.

    with damage_reported(source, "an xlsx workbook"), warnings.catch_warnings(action="ignore"):
        members = zipfile.ZipFile(io.BytesIO(data)).infolist()
        require_room(sum(member.file_size for member in members), source)
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        return [Sheet(source=source, name=sheet.title, sheet=sheet) for sheet in book.worksheets]
