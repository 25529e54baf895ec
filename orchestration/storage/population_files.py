"""The file of a checkpoint that an island writes for its own population."""

import hashlib
from pathlib import Path
from typing import NamedTuple

from islands.population import Population
from orchestration.errors import RunError
from orchestration.storage.folder import Folder
from orchestration.storage.tables import encode_individuals


class Destination(NamedTuple):
    """Where an island is to write, if it sees the same folder as the coordinator."""

    folder: Path
    name: str
    island: int
    witness: tuple[str, str]
    """The name and checksum of a file that shows the folder to be the same."""


def checksum_of(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def write_population(destination: Destination, population: Population) -> str | None:
    """Write a population and return its checksum, or None if that cannot be done from here."""
    path, name, island, (witness, expected) = destination
    try:
        if checksum_of((path / witness).read_bytes()) != expected:
            return None
        content = encode_individuals(("member", island, member) for member in population)
        Folder(path).write(name, content)
    except (OSError, RunError):  # The coordinator then writes it, or reports why nobody can.
        return None
    return checksum_of(content)
