"""Cells from Parquet files and Excel workbooks."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import chain, islice
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet

from transit_islands.decoding import require_room
from transit_islands.errors import InputError
from transit_islands.inputs.tables.delimited import Cells, gather, require_rows
from transit_islands.inputs.tables.headers import HEADER_SEARCH_ROWS, Layout

_SHEET_ROWS = 1_048_576
_SHEET_COLUMNS = 256


@contextmanager
def damage_reported(source: str, kind: str) -> Iterator[None]:
    """Turn any failure into an InputError, since parsers raise all kinds on a damaged file."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"{source}: this cannot be read as {kind} ({str(error)[:100]!r}). "
            "It may be cut short or damaged: download or save it again."
        ) from None


def parquet_cells(data: bytes, layout: Layout, source: str) -> Cells:
    with damage_reported(source, "Parquet"):
        file = pyarrow.parquet.ParquetFile(pa.BufferReader(data))
        require_rows(file.metadata.num_rows, layout, source)
        groups = map(file.metadata.row_group, range(file.num_row_groups))
        require_room(sum(group.total_byte_size for group in groups), source)
        names = file.schema_arrow.names
        _, header = layout.find([names], source)
        table = file.read([names[at] for at in header.positions.values()], use_threads=False)
        table.validate(full=True)
        columns = {
            name: table[names[at]].cast(pa.string()).fill_null("").combine_chunks()
            for name, at in header.positions.items()
        }
        return Cells(header, columns, 1 + np.arange(len(table)))


def workbook_cells(data: bytes, layout: Layout, source: str) -> Cells:
    """Return the cells of the one sheet that has the layout's header."""
    import openpyxl  # A tenth of a second that only workbooks should pay.

    with damage_reported(source, "an xlsx workbook"), warnings.catch_warnings(action="ignore"):
        members = zipfile.ZipFile(io.BytesIO(data)).infolist()
        require_room(sum(member.file_size for member in members), source)
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        tops = {s.title: list(islice(_rows(s), HEADER_SEARCH_ROWS)) for s in book.worksheets}
        # A refusal names the row of any sheet that is nearest to a header.
        layout.find(chain(*tops.values()), source)
        found = {}
        for title, rows in tops.items():
            with suppress(InputError):
                found[title] = layout.find(rows, source)
        if len(found) > 1:
            raise InputError(
                f"{source}: the sheets {', '.join(found)} each hold such a table. "
                "Save the one that you mean as a file of its own."
            )
        ((title, (index, header)),) = found.items()
        return gather(islice(enumerate(_rows(book[title]), 1), index + 1, None), header)


def _rows(sheet: Any) -> Iterator[list[str]]:
    sheet.reset_dimensions()  # Some programs state a wrong size, which would hide rows.
    for values in islice(sheet.iter_rows(values_only=True), _SHEET_ROWS):
        yield ["" if value is None else str(value) for value in values[:_SHEET_COLUMNS]]
