"""Cells from text that is split by commas, semicolons, tabs or bars."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.csv
from numpy.typing import NDArray

from transit_islands.errors import InputError
from transit_islands.inputs.tables.headers import HEADER_SEARCH_ROWS, Header, Layout
from transit_islands.size_limits import MAX_ROWS, require_at_most, require_memory

DELIMITERS = ",;\t|"
_LONGEST_HEADER_BYTES = 100_000
_BATCH_ROWS = 10_000
_MEMORY_PER_CELL = 32


@dataclass(frozen=True, eq=False)
class Cells:
    """The known columns of a file as text, and each row's number in the file."""

    header: Header
    columns: dict[str, pa.Array]
    rows: NDArray[np.int64]
    delimiter: str | None = None
    typed: frozenset[str] = frozenset()
    """The columns that were stored as numbers, and so have no marks to doubt."""


def require_rows(count: int, layout: Layout, source: str) -> None:
    remedy = "cut it down to the area that you study, or add up rows by zone"
    require_at_most(count, MAX_ROWS, f"{source}: rows", remedy)
    cells = count * min(map(len, layout.forms))
    require_memory(cells * _MEMORY_PER_CELL, f"{source}: reading {count:,} rows", remedy)


def split_text(text: bytes, layout: Layout, source: str) -> Cells:
    """Split UTF-8 text under whichever delimiter gives the layout's header."""
    require_rows(text.count(b"\n"), layout, source)
    lines = list(islice(io.BytesIO(text), HEADER_SEARCH_ROWS))
    headings = (line[:_LONGEST_HEADER_BYTES].decode(errors="ignore") for line in lines)
    candidates = (
        next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        for line in headings
        for delimiter in DELIMITERS
    )
    index, header = layout.find(candidates, source)
    header_index, choice = divmod(index, len(DELIMITERS))
    delimiter = DELIMITERS[choice]
    body = text[sum(map(len, lines[: header_index + 1])) :]
    first_row = header_index + 2
    if regular := _split_regular(body, header, delimiter, first_row):
        return regular
    records = _records(body, header, delimiter, first_row, source)
    return gather(records, header, delimiter)


def gather(
    records: Iterable[tuple[int, Sequence[str]]], header: Header, delimiter: str | None = None
) -> Cells:
    """Turn numbered rows into columns, a batch at a time to spare memory."""
    records = iter(records)
    rows: list[int] = []
    batches: dict[str, list[pa.Array]] = {name: [] for name in header.positions}
    while batch := list(islice(records, _BATCH_ROWS)):
        rows += [row for row, _ in batch]
        for name, position in header.positions.items():
            column = [cells[position] if position < len(cells) else "" for _, cells in batch]
            batches[name].append(pa.array(column, pa.string()))
    columns = {
        name: pa.chunked_array(parts, pa.string()).combine_chunks()
        for name, parts in batches.items()
    }
    return Cells(header, columns, np.array(rows, dtype=np.int64), delimiter)


def _split_regular(body: bytes, header: Header, delimiter: str, first_row: int) -> Cells | None:
    """Split text quickly with Arrow, or return None unless every line is one whole row."""
    if f'{delimiter} "'.encode() in body:
        return None
    names = [str(position) for position in range(len(header.headings))]
    wanted = {str(position): pa.string() for position in header.positions.values()}
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(body),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False),
            pyarrow.csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(column_types=wanted, include_columns=list(wanted)),
        )
    except pa.ArrowException:
        return None
    if len(table) != body.count(b"\n") + (not body.endswith(b"\n")):
        return None
    columns = {name: table[str(at)].combine_chunks() for name, at in header.positions.items()}
    return Cells(header, columns, first_row + np.arange(len(table)), delimiter)


def _records(
    body: bytes, header: Header, delimiter: str, first_row: int, source: str
) -> Iterator[tuple[int, list[str]]]:
    """Yield rows that may be short or span lines, each numbered by the line where it starts."""
    width = len(header.headings)
    reader = csv.reader(
        map(bytes.decode, io.BytesIO(body)), delimiter=delimiter, skipinitialspace=True
    )
    row = first_row
    try:
        for cells in reader:
            next_row = first_row + reader.line_num
            if next_row > row + 1 and _swallows_rows(cells, delimiter, width):
                raise csv.Error
            if len(cells) > width and "".join(cells[width:]).strip():
                raise InputError(
                    f"{source}, row {row}: {len(cells)} cells under {width} headings. "
                    f"Put quotes round any value that holds a {delimiter!r}."
                )
            yield row, cells
            row = next_row
    except csv.Error:
        raise InputError(
            f"{source}, row {row}: a quote opens and does not close on its line. Close or remove "
            "it, or take the line break out of the cell."
        ) from None


def _swallows_rows(cells: list[str], delimiter: str, width: int) -> bool:
    return any("\n" in cell and cell.count(delimiter) >= width - 1 for cell in cells)
