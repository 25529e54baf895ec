"""The one reader of tables: delimited text, Parquet, xlsx and GeoJSON."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from pathlib import Path
from typing import Any, NoReturn

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from transit_islands.decoding import read_bytes, to_utf8
from transit_islands.errors import InputError
from transit_islands.inputs.tables.binary import parquet_cells, workbook_cells
from transit_islands.inputs.tables.delimited import Cells, split_text
from transit_islands.inputs.tables.geojson import feature_cells, parse_features
from transit_islands.inputs.tables.headers import Layout
from transit_islands.inputs.tables.numbers import AMBIGUOUS, PLAIN, decimal_marks, parse_number
from transit_islands.phrases import some_of


@dataclass(frozen=True, eq=False)
class Table:
    """Trimmed cells under their standard names. Whoever reads them adds to `notes`."""

    source: str
    columns: dict[str, pa.Array]
    rows: NDArray[np.int64]
    """Each row's number as an editor or a spreadsheet shows it; for GeoJSON, its feature's."""
    notes: list[str]
    delimiter: str | None = None
    crs: str | None = None
    geometries: Sequence[Any] = ()
    """For GeoJSON, the geometry of each feature. That of a row is at its number less one."""

    def __len__(self) -> int:
        return len(self.rows)

    def __contains__(self, name: str) -> bool:
        return name in self.columns

    def cells(self, name: str) -> pa.Array:
        """Return a column, which is all blank if the file does not have it."""
        return self.columns[name] if name in self else pa.repeat("", len(self))

    def text(self, name: str) -> list[str]:
        return list(self.cells(name).to_pylist())

    def take(self, selection: NDArray[Any]) -> "Table":
        """Return the rows that a mask or an index array selects. The notes stay shared."""
        indices = np.arange(len(self))[selection]
        columns = {name: cells.take(indices) for name, cells in self.columns.items()}
        return replace(self, columns=columns, rows=self.rows[indices])

    def parsed(self, name: str, parse: Callable[[str], float], wanted: str) -> NDArray[np.float64]:
        """Parse each distinct cell once. A ValueError is reported as not being `wanted`."""
        encoded = self.cells(name).dictionary_encode()
        codes = encoded.indices.to_numpy()
        values = np.empty(len(encoded.dictionary))
        for code, cell in enumerate(encoded.dictionary.to_pylist()):
            try:
                values[code] = parse(cell)
            except (ValueError, OverflowError):
                self.refuse(codes == code, name, f"is not {wanted}. Correct it or remove the row")
        return np.asarray(values[codes])

    def numbers(self, name: str, *, decimal_mark: str | None = None) -> NDArray[np.float64]:
        """Parse a column of numbers, with NaN where one is missing.

        Without `decimal_mark`, the file's other numbers settle how to read 1,234.
        """
        cells = self.cells(name)
        mark = decimal_mark or self._decimal_mark(name)
        if mark == "." and pc.all(pc.match_substring_regex(cells, PLAIN)).as_py():
            values = np.array(cells.cast(pa.float64()))
            if np.isfinite(values).all():
                return values
        return self.parsed(name, lambda cell: parse_number(cell, mark), "a number")

    def coordinates(self, x: str, y: str) -> NDArray[np.float64]:
        """Parse two columns of coordinates, in which a lone comma or point is the decimal mark."""
        columns = {name: self.cells(name) for name in (x, y)}
        lone_comma = r"^([^.,]*),([0-9]*)$"
        for name, cells in columns.items():
            if pc.any(pc.match_substring(cells, ",")).as_py():
                columns[name] = pc.replace_substring_regex(cells, lone_comma, r"\1.\2")
        pointed = replace(self, columns=columns)
        return np.column_stack([pointed.numbers(name, decimal_mark=".") for name in (x, y)])

    def counts(self, name: str) -> NDArray[np.float64]:
        """Parse a column of counts. Missing and negative ones are noted, and become 0."""
        values = self.numbers(name)
        self.note(np.isnan(values), f"left out for a missing {name} count")
        self.note(values < 0, f"left out for a negative {name} count")
        return np.where(values > 0, values, 0.0)

    def positions_in(self, name: str, ids: pa.Array) -> NDArray[np.int64]:
        """Return the index of each cell among `ids`, or -1 if it is not there."""
        return np.array(pc.index_in(self.cells(name), ids).fill_null(-1), dtype=np.int64)

    def note(self, flagged: NDArray[np.bool_], what: str) -> None:
        self.notes.extend(note_rows(self.source, self.rows[flagged], what))

    def without(self, flagged: NDArray[np.bool_], reason: str) -> "Table":
        """Leave rows out, and say so."""
        self.note(flagged, f"left out for {reason}")
        return self.take(~flagged) if flagged.any() else self

    def require(self, valid: NDArray[np.bool_], name: str, complaint: str) -> None:
        if not valid.all():
            self.refuse(~valid, name, complaint)

    def refuse(self, flagged: NDArray[np.bool_], name: str, complaint: str) -> NoReturn:
        first = int(flagged.argmax())
        cell = self.cells(name)[first].as_py()[:60]
        raise InputError(f"{self.source}, row {self.rows[first]}: {name} {cell!r} {complaint}.")

    def _decimal_mark(self, name: str) -> str:
        cells = self.cells(name)
        doubtful = np.array(pc.match_substring_regex(cells, AMBIGUOUS), dtype=bool)
        if not doubtful.any():
            return "."
        with_comma = doubtful & np.array(pc.match_substring(cells, ","), dtype=bool)
        marks = decimal_marks(cells) or set().union(*map(decimal_marks, self.columns.values()))
        if not marks and self.delimiter != ";" and not with_comma.any():
            return "."
        # In a workbook, a number and text that looks like one cannot be told apart by now.
        is_mixed = self.delimiter is None and marks == {","} and (doubtful != with_comma).any()
        if len(marks) != 1 or is_mixed:
            advice = "Write it with no thousands mark, or with one more decimal"
            self.refuse(doubtful, name, f"could be decimals or thousands. {advice}")
        mark = marks.pop()
        grouped = with_comma if mark == "." else doubtful & ~with_comma
        self.note(grouped, f"with {name} read as thousands, since decimals here follow {mark!r}")
        return mark


def read_table(path: Path, layout: Layout, *, encoding: str | None = None) -> Table:
    """Read a file by what it holds, whatever its name ends in."""
    data, source = read_bytes(path), str(path)
    notes: list[str] = []
    crs = None
    geometries: Sequence[Any] = ()
    if data.startswith(b"PAR1"):
        cells = parquet_cells(data, layout, source)
    elif data.startswith(b"PK\x03\x04"):
        cells = workbook_cells(data, layout, source)
    elif data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{source}: this is an old or locked workbook. Save it as xlsx or CSV.")
    else:
        text, notes = to_utf8(data, source, encoding)
        if re.match(rb"\s*\{", text):
            features = parse_features(text, source)
            cells, crs = feature_cells(features, layout, source), features.crs
            geometries = features.geometries
        else:
            cells = split_text(text, layout, source)
    table = replace(tidy(cells, source, notes), crs=crs, geometries=geometries)
    if not len(table):
        raise InputError(f"{source}: there are no rows under the header. Export it again.")
    used = cells.header.positions.values()
    if unused := [name for at, name in enumerate(cells.header.headings) if name and at not in used]:
        table.notes.append(f"{source}: columns not used: {some_of(unused)}.")
    return table


def tidy(cells: Cells, source: str, notes: list[str]) -> Table:
    """Trim the cells, and pass over empty rows and repeats of the header."""
    columns = {
        name: _composed(pc.utf8_trim_whitespace(column)) for name, column in cells.columns.items()
    }
    headings = {name: cells.header.headings[at] for name, at in cells.header.positions.items()}
    empty = reduce(pc.and_, (pc.equal(column, "") for column in columns.values()))
    repeat = reduce(pc.and_, (pc.equal(columns[name], headings[name]) for name in columns))
    idle = np.array(pc.or_(empty, repeat), dtype=bool)
    table = Table(source, columns, cells.rows, notes, cells.delimiter)
    return table.take(~idle) if idle.any() else table


def _composed(cells: pa.Array) -> pa.Array:
    """Normalise to NFC, so that ids match even if an accent was saved apart from its letter."""
    if pc.all(pc.string_is_ascii(cells), min_count=0).as_py():
        return cells
    encoded = cells.dictionary_encode()
    texts = [unicodedata.normalize("NFC", text) for text in encoded.dictionary.to_pylist()]
    return pa.array(texts, pa.string()).take(encoded.indices)


def note_rows(source: str, rows: NDArray[np.int64], what: str) -> list[str]:
    """Return a note that counts these rows and names the first few, or no note for no rows."""
    distinct = np.unique(rows)
    if not len(distinct):
        return []
    noun = "row" if len(distinct) == 1 else "rows"
    return [f"{source}: {len(distinct):,} {noun} {what} ({noun} {some_of(distinct.tolist())})."]
