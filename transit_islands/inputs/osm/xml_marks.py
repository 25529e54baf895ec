"""What editors and servers write into OSM XML, and osmium passes over."""

import bz2
import gzip
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.parsers import expat

from transit_islands.errors import InputError

_BLOCK_BYTES = 1 << 22
_MARKS = re.compile(rb"<remark|delete|\0")
"""Text in UTF-16 has zeros, and is always parsed."""
_INNER_GEOMETRY = re.compile(rb"<center |<nd lat=|<member [^>]{0,150} lat=")
OPENERS: dict[str, Any] = {"osm": open, "osm.gz": gzip.open, "osm.bz2": bz2.open}


def deleted_elements(path: Path, form: str) -> set[tuple[str, int]]:
    """Return the elements that JOSM marks as deleted. Refuse an answer that Overpass cut short."""
    if form not in OPENERS or not _has_marks(path, form, _MARKS):
        return set()
    remarks: list[str] = []
    deleted, parser = set(), expat.ParserCreate()

    def start(name: str, attributes: dict[str, str]) -> None:
        parser.CharacterDataHandler = remarks.append if name == "remark" else None
        if attributes.get("action") == "delete":
            deleted.add((name[0], int(attributes.get("id", 0))))

    parser.StartElementHandler = start
    for block in _blocks(path, form):
        parser.Parse(block)
    if "error" in (remark := " ".join("".join(remarks).split())).lower():
        raise InputError(
            f"{path}: the server that made it stopped early ({remark[:200]!r}), so streets are "
            "missing. Download it again, with a smaller area or a longer timeout."
        )
    return deleted


def has_inner_geometry(path: Path, form: str) -> bool:
    """Return whether a file has the centres or the members' points that Overpass can add."""
    return form in OPENERS and _has_marks(path, form, _INNER_GEOMETRY)


def _has_marks(path: Path, form: str, marks: re.Pattern[bytes]) -> bool:
    """Look quickly, since parsing takes much longer."""
    last = b""
    for block in _blocks(path, form):
        if marks.search(last[-200:] + block):
            return True
        last = block
    return False


def _blocks(path: Path, form: str) -> Iterator[bytes]:
    with OPENERS[form](path, "rb") as file:
        while block := file.read(_BLOCK_BYTES):
            yield block
