"""What was assumed or left out, with the kind that tells where a report shows it."""

from collections.abc import Iterable
from enum import StrEnum, auto
from typing import NamedTuple


class NoteKind(StrEnum):
    """A stored city has these by name, so none is ever renamed."""

    GENERAL = auto()
    CAUTION = auto()
    """A reader must know it before any figure."""
    SPEEDS = auto()
    """It says how well the running times are known."""
    CHOICE = auto()
    """It explains why this network is the proposal."""
    FIT = auto()
    """It says how well the trips were fitted to counts."""


class Note(NamedTuple):
    kind: NoteKind
    text: str


_STORED_OPENINGS = {
    "This town is generated": NoteKind.CAUTION,
    "All of this is under": NoteKind.CAUTION,
    "Speeds ": NoteKind.SPEEDS,
}


def general_notes(texts: Iterable[str]) -> tuple[Note, ...]:
    return tuple(Note(NoteKind.GENERAL, text) for text in texts)


def inferred_notes(texts: Iterable[str]) -> tuple[Note, ...]:
    """Recover the kinds of a city's notes, which formats 1 and 2 store only as text."""

    def kind_of(text: str) -> NoteKind:
        kinds = (kind for opening, kind in _STORED_OPENINGS.items() if text.startswith(opening))
        return next(kinds, NoteKind.GENERAL)

    return tuple(Note(kind_of(text), text) for text in texts)
