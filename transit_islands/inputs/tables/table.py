"""A table of cells, with the means to parse its columns and to name its faults."""

import re
import unicodedata
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import reduce
from typing import Any, NoReturn

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from transit_islands.errors import InputError
from transit_islands.inputs.tables.delimited import Cells
from transit_islands.inputs.tables.headers import TOTAL
from transit_islands.inputs.tables.numbers import (
    AMBIGUOUS,
    PLAIN,
    SUPPRESSED,
    decimal_marks,
    parse_number,
)
from transit_islands.phrases import counted, some_of

_KEYS = "origin", "destination", "zone", "lon", "lat", "kind"
"""The columns in which a row of totals has its label."""


@dataclass(frozen=True, eq=False)
class Table:
    """Trimmed cells under their standard names. Whoever reads them adds to `notes`."""

    source: str
    columns: dict[str, pa.Array]
    rows: NDArray[np.int64]
    """Each row's number as an editor or a spreadsheet shows it; in a GIS file, its feature's."""
    notes: list[str]
    delimiter: str | None = None
    crs: str | None = None
    geometries: NDArray[np.object_] = field(default_factory=lambda: np.zeros(0, object))
    """For a GIS file, the geometry of each feature. That of a row is at its number less one."""
    headings: Mapping[str, str] = field(default_factory=dict)
    unused: tuple[str, ...] = ()
    """The headings of the columns that were not read."""
    typed: frozenset[str] = frozenset()
    decimal_mark: str | None = None
    """The one that the user has stated."""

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

    def renamed(self, old: str, new: str) -> "Table":
        """Return the table with two columns' names exchanged."""
        names = {old: new, new: old}
        columns = {names.get(name, name): cells for name, cells in self.columns.items()}
        headings = {names.get(name, name): text for name, text in self.headings.items()}
        return replace(self, columns=columns, headings=headings)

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
        """Parse a column of counts. Missing, suppressed and negative ones are noted, and are 0."""
        is_hidden = pc.match_substring_regex(self.cells(name), SUPPRESSED)
        shown = {name: pc.if_else(is_hidden, "0", self.cells(name))}
        values = replace(self, columns=self.columns | shown).numbers(name)
        self.note(np.array(is_hidden, bool), f"left out for a suppressed {name} count")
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

    def account(self, roles: Mapping[str, str]) -> str:
        """Say which column gave each role, with a word on its values, and which gave none."""
        named = {x: x if y == x else f"{x} from {y!r}" for x, y in self.headings.items()}
        taken = [named[role] + remark for role, remark in roles.items() if role in named]
        others = [*(y for x, y in self.headings.items() if x not in roles), *self.unused]
        rest = f" Columns not used: {some_of(others)}." if others else ""
        return f"{self.source}: {counted(len(self), 'row')}, giving {', '.join(taken)}.{rest}"

    def _decimal_mark(self, name: str) -> str:
        cells = self.cells(name)
        doubtful = np.array(pc.match_substring_regex(cells, AMBIGUOUS), dtype=bool)
        if name in self.typed or not doubtful.any():
            return "."
        if self.decimal_mark:
            return self.decimal_mark
        with_comma = doubtful & np.array(pc.match_substring(cells, ","), dtype=bool)
        own = decimal_marks(cells)
        marks = own or set().union(*map(decimal_marks, self.columns.values()))
        if not own and marks != {","} and not with_comma.any():
            if self._could_be_grouped(cells, has_decimals_elsewhere=bool(marks)):
                self._refuse_marks(doubtful, name)
            if marks or self.delimiter != ";":
                return "."
        # In a workbook, a number and text that looks like one cannot be told apart by now.
        is_mixed = self.delimiter is None and marks == {","} and (doubtful != with_comma).any()
        if len(marks) != 1 or is_mixed:
            self._refuse_marks(doubtful, name)
        mark = marks.pop()
        grouped = with_comma if mark == "." else doubtful & ~with_comma
        self.note(grouped, f"with {name} read as thousands, since decimals here follow {mark!r}")
        return mark

    def _could_be_grouped(self, cells: pa.Array, *, has_decimals_elsewhere: bool) -> bool:
        """Return whether values like 2.300 stand among whole numbers that are all under 1,000."""

        def has(pattern: str) -> bool:
            return bool(pc.any(pc.match_substring_regex(cells, pattern)).as_py())

        if not has(r"^[1-9][0-9]{0,2}$") or has(r"^[0-9]{4,}$"):
            return False
        # No program writes 120 beside 2.300 as decimals.
        return has(r"\.[0-9]{2}0$") or not (has_decimals_elsewhere or self.delimiter is None)

    def _refuse_marks(self, doubtful: NDArray[np.bool_], name: str) -> NoReturn:
        cell = self.cells(name)[int(doubtful.argmax())].as_py()
        mark, other = (".", ",") if "." in cell else (",", ".")
        readings = (f"--decimal-mark {x} to read {parse_number(cell, x):g}" for x in (mark, other))
        self.refuse(
            doubtful, name, f"could be decimals or thousands. Give {', or '.join(readings)}"
        )


def tidy(cells: Cells, source: str, notes: list[str]) -> Table:
    """Trim the cells, and pass over empty rows and repeats of the header."""
    columns = {
        name: _composed(pc.utf8_trim_whitespace(column)) for name, column in cells.columns.items()
    }
    headings = {name: cells.header.headings[at] for name, at in cells.header.positions.items()}
    empty = reduce(pc.and_, (pc.equal(column, "") for column in columns.values()))
    repeat = reduce(pc.and_, (pc.equal(columns[name], headings[name]) for name in columns))
    idle = np.array(pc.or_(empty, repeat), dtype=bool)
    used = cells.header.positions.values()
    unused = tuple(x for at, x in enumerate(cells.header.headings) if x and at not in used)
    table = Table(source, columns, cells.rows, notes, cells.delimiter)
    table = replace(table, headings=headings, unused=unused, typed=cells.typed)
    return table.take(~idle) if idle.any() else table


def without_totals(table: Table) -> Table:
    """Leave out the rows of totals, and any lines of text that stand alone at the foot."""
    if len(table.geometries) or len(table.columns) < 2:
        return table
    keys = [x for x in table.columns if x.startswith(_KEYS) and x not in table.typed]
    is_total = np.zeros(len(table), bool)
    for name in keys:
        is_total |= np.array(pc.match_substring_regex(table.cells(name), f"^{TOTAL}$"), bool)
    table, end = table.without(is_total, "being totals"), len(table) - int(is_total.sum())
    while end > 1 and _is_remark([cells[end - 1].as_py() for cells in table.columns.values()]):
        end -= 1
    return table.without(np.arange(len(table)) >= end, "being remarks under the table")


def _is_remark(cells: list[str]) -> bool:
    filled = list(filter(None, cells))
    return len(filled) == 1 and bool(re.search(r"[^\W\d].*[ :]", filled[0]))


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
