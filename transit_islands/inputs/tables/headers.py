"""Finding a table's header, and its columns under the names that people give them."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from transit_islands.errors import InputError

HEADER_SEARCH_ROWS = 50

# Only units that the readers assume anyway: "time (seconds)" must not pass for minutes.
_UNIT = re.compile(r"[(\[]\s*(°|deg|degrees|wgs ?84|m|min|mins|minutes)\s*[)\]]")


def plain(name: str) -> str:
    """Return a name without case, accents, spaces or punctuation."""
    letters = unicodedata.normalize("NFKD", _UNIT.sub("", name.casefold()))
    return "".join(filter(str.isalnum, letters))


@dataclass(frozen=True)
class Header:
    """Where each known column is, and the headings as typed."""

    positions: dict[str, int]
    headings: tuple[str, ...]


@dataclass(frozen=True)
class Layout:
    """A kind of table: its columns with their synonyms, and the sets of them that are enough."""

    synonyms: Mapping[str, Sequence[str]]
    forms: Sequence[Sequence[str]]

    def find(self, candidates: Iterable[Sequence[str]], source: str) -> tuple[int, Header]:
        """Return the index of the first candidate row that is a header, and that header."""
        closest = Header({}, ())
        for index, cells in enumerate(candidates):
            header = self._match(cells)
            if not self._missing(header):
                _require_distinct(header, source)
                return index, header
            if len(header.positions) > len(closest.positions) or not any(closest.headings):
                closest = header
        found = ", ".join(filter(None, closest.headings))[:200]
        raise InputError(
            f"{source}: no column {', '.join(self._missing(closest))}"
            + (f" among {found!r}. " if found else ": the table is empty. ")
            + f"Give it a header row with {'; or '.join(', '.join(form) for form in self.forms)}."
        )

    def _match(self, cells: Sequence[str]) -> Header:
        keys = [plain(cell) for cell in cells]
        positions = {}
        for name, synonyms in self.synonyms.items():
            if found := [key for key in map(plain, (name, *synonyms)) if key in keys]:
                positions[name] = keys.index(found[0])
        return Header(positions, tuple(cell.strip() for cell in cells))

    def _missing(self, header: Header) -> list[str]:
        gaps = ([name for name in form if name not in header.positions] for form in self.forms)
        return min(gaps, key=len)


def _require_distinct(header: Header, source: str) -> None:
    keys = [plain(heading) for heading in header.headings]
    for position in header.positions.values():
        if keys.count(keys[position]) > 1:
            raise InputError(
                f"{source}: two columns are headed {header.headings[position]!r}. "
                "Rename or remove one."
            )
