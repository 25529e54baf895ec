"""Writes and reads the checkpoints under RUN/checkpoints. Reading them does not import Ray.

Checkpoint N consists of the populations that islands wrote themselves, `N.individuals.parquet` with
all other solutions, the history and migration rows since the previous checkpoint, and the manifest
`N.json`. The manifest is written last and holds every file's checksum, so a checkpoint is either
complete or absent.
"""

import json
import re
import time
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, replace
from typing import TypeAlias

import pyarrow as pa
from pydantic import TypeAdapter

from islands.population import Population
from orchestration.budget import Status
from orchestration.errors import Logger, RunError, to_stderr
from orchestration.messages import is_summary
from orchestration.state import HISTORY, MIGRATIONS, STATUSES, RunCounters, RunState, SearchResult
from orchestration.storage.folder import Folder
from orchestration.storage.population_files import Destination, checksum_of
from orchestration.storage.tables import (
    Entry,
    decode_individuals,
    decode_table,
    encode_individuals,
    encode_rows,
    entries_of,
    state_of,
)

FORMAT_VERSION = 3
DIRECTORY = "checkpoints"
_SEGMENTS = ".history.parquet", ".migrations.parquet", ".statuses.parquet"
"""The kinds of file that every later checkpoint lists too. A run can go on without them."""
COST_SHARE = 0.01
"""The fraction of search time that checkpoints aim to take.

It is half of the promised limit, because the next checkpoint may cost more than the last.
"""
MIN_INTERVAL_SECONDS = 2.0
USUAL_INTERVAL_SECONDS = 60.0
"""The interval grows to this as a run ages, so that a long run does not leave too many files."""

Store: TypeAlias = Callable[
    [Mapping[int, tuple[Population, Destination | None]]], Mapping[int, str | Population]
]
"""Has islands write their populations, as `Archipelago.store` does."""


@dataclass
class _Manifest:
    identity: dict[str, str]
    tally: RunCounters
    """Checkpoints store the counters under this key."""
    checksums: dict[str, str]


class _Damaged(Exception):
    """A checkpoint file is damaged or missing. The argument is its name."""


class Checkpoints:
    def __init__(self, folder: Folder, log: Logger = to_stderr) -> None:
        self._folder = folder
        self._log = log
        self._number = -1
        self._identity: dict[str, str] = {}
        self._checksums: dict[str, str] = {}
        self._witness: tuple[str, str] | None = None
        self._due_at = 0.0
        self._last_read: tuple[str, list[Entry]] = "", []

    def load(self, identity: Mapping[str, str] | None = None) -> RunState | None:
        """Return the state in the last valid checkpoint, or None if there is no checkpoint.

        Raise RunError if every checkpoint is damaged, or if `identity` is given and differs from
        the stored identity.
        """
        self._identity = dict(identity or {})
        damaged: list[str] = []
        numbers = self._numbers()[::-1]
        # The newest rows of history can be made again from the checkpoint before, if that is valid.
        for attempt, number in enumerate(numbers + numbers[:1]):
            try:
                manifest = self._read_manifest(number)
                for name, checksum in manifest.checksums.items() if attempt == 0 else ():
                    if name.startswith(f"{number:06}."):
                        self._read(name, checksum)
                state = state_of(manifest.tally, self._entries(manifest.checksums))
            except _Damaged as error:
                damaged.append(f"{DIRECTORY}/{error}")
                continue
            if identity is not None:
                self._refuse_changes(manifest.identity, identity)
            if number != numbers[0]:
                self._log(
                    f"{self._folder}: {damaged[0]} is damaged or missing, so the checkpoint "
                    f"before it, of epoch {state.counters.epoch}, is used."
                )
            self._number, self._checksums = number, manifest.checksums
            return state
        if damaged:
            raise RunError(
                f"{self._folder}: no valid checkpoint ({', '.join(sorted(set(damaged)))}: "
                "damaged or missing). Restore the folder from a copy, or start a new run."
            )
        return None

    @property
    def is_due(self) -> bool:
        return time.monotonic() >= self._due_at

    def save(self, state: RunState, store: Store = lambda _: {}) -> None:
        """Write a checkpoint. `store` is needed where the state has summaries of populations."""
        began, number = time.monotonic(), self._number + 1
        checksums = {name: x for name, x in self._checksums.items() if name.endswith(_SEGMENTS)}
        populations = dict(enumerate(state.populations))
        summaries = {k: x for k, x in populations.items() if is_summary(x)}
        replies = store({k: (x, self._destination(number, k)) for k, x in summaries.items()})
        for island in summaries:
            if isinstance(reply := replies[island], str):
                checksums[_island_file(number, island)] = reply
                del populations[island]
            else:
                populations[island] = reply
        for kind, rows, schema in (
            ("history", state.history_rows, HISTORY),
            ("migrations", state.migration_rows, MIGRATIONS),
            ("statuses", state.status_rows, STATUSES),
        ):
            if rows:
                checksums |= self._write(f"{number:06}.{kind}.parquet", encode_rows(rows, schema))
        individuals = encode_individuals(entries_of(state, populations))
        checksums |= self._write(_individuals_file(number), individuals)
        body = asdict(_Manifest(self._identity, state.counters, checksums))
        manifest = {"format_version": FORMAT_VERSION, "checksum": _body_checksum(body), **body}
        [(name, checksum)] = self._write(f"{number:06}.json", json.dumps(manifest).encode()).items()

        self._number, self._checksums = number, checksums
        self._witness = f"{DIRECTORY}/{name}", checksum
        state.history_rows.clear()
        state.migration_rows.clear()
        state.status_rows.clear()
        self._prune()
        ended = time.monotonic()
        by_age = min(USUAL_INTERVAL_SECONDS, state.counters.seconds / 20)
        self._due_at = ended + max(MIN_INTERVAL_SECONDS, by_age, (ended - began) / COST_SHARE)

    def population(self, island: int) -> Population:
        """Return an island's population in the checkpoint that was last saved or loaded."""
        own = _island_file(self._number, island)
        name = own if own in self._checksums else _individuals_file(self._number)
        try:
            if self._last_read[0] != name:  # One file may hold all the islands of an actor.
                self._last_read = name, self._entries({name: self._checksums[name]})
        except _Damaged:
            raise RunError(
                f"{self._folder}: {DIRECTORY}/{name} is damaged or missing. Resume the run, and "
                "it will use the checkpoint before."
            ) from None
        return tuple(one for role, k, one in self._last_read[1] if (role, k) == ("member", island))

    def result(self, state: RunState) -> SearchResult:
        """Return the search result for a state that has just been saved or loaded."""
        if any(map(is_summary, state.populations)):
            stored = state_of(state.counters, self._entries(self._checksums))
            state = replace(state, populations=stored.populations)
        return state.result(self._table("history", HISTORY), self._table("migrations", MIGRATIONS))

    def statuses(self) -> list[Status]:
        """Return the status after each epoch so far, where the run has stored those."""
        rows = self._table("statuses", STATUSES).to_pylist()
        return [Status(**row | {"island_scores": tuple(row["island_scores"])}) for row in rows]

    def _destination(self, number: int, island: int) -> Destination | None:
        """Islands write to a file system that they share, and need no access to an object store."""
        if not (self._folder.local_path and self._witness):
            return None
        name = f"{DIRECTORY}/{_island_file(number, island)}"
        return Destination(self._folder.local_path, name, island, self._witness)

    def _table(self, kind: str, schema: pa.Schema) -> pa.Table:
        parts = [schema.empty_table()]
        for name in sorted(name for name in self._checksums if name.endswith(f".{kind}.parquet")):
            try:
                parts.append(decode_table(self._read(name, self._checksums[name])))
            except _Damaged:
                self._log(
                    f"{self._folder}: {DIRECTORY}/{name} is damaged or missing, so its rows are "
                    f"left out of the {kind}. No solution is lost."
                )
        return pa.concat_tables(parts, promote_options="default").combine_chunks()

    def _prune(self) -> None:
        pattern = re.compile(rf"{DIRECTORY}/(\d+)\.(json|(individuals|island-\d+)\.parquet)")
        for match in map(pattern.fullmatch, self._folder.names(DIRECTORY)):
            if match and int(match[1]) not in (self._number - 1, self._number):
                self._folder.delete(match[0])
        self._folder.delete_partial(DIRECTORY)

    def _numbers(self) -> list[int]:
        pattern = re.compile(rf"{DIRECTORY}/(\d+)\.json")
        matches = map(pattern.fullmatch, self._folder.names(DIRECTORY))
        return sorted(int(match[1]) for match in matches if match)

    def _write(self, name: str, content: bytes) -> dict[str, str]:
        self._folder.write(f"{DIRECTORY}/{name}", content)
        return {name: checksum_of(content)}

    def _read(self, name: str, checksum: str) -> bytes:
        path = f"{DIRECTORY}/{name}"
        if (
            self._folder.exists(path)
            and checksum_of(content := self._folder.read(path)) == checksum
        ):
            return content
        raise _Damaged(name)

    def _read_manifest(self, number: int) -> _Manifest:
        name = f"{number:06}.json"
        try:
            body = dict(json.loads(self._folder.read(f"{DIRECTORY}/{name}")))
            version, checksum = body.pop("format_version"), body.pop("checksum")
        except (ValueError, TypeError, KeyError):
            raise _Damaged(name) from None
        if version not in range(1, FORMAT_VERSION + 1):
            raise RunError(
                f"{self._folder}: {DIRECTORY}/{name} has format version {version}, and this "
                f"release reads up to {FORMAT_VERSION}. Use the release that wrote it."
            )
        if checksum != _body_checksum(body):
            raise _Damaged(name)
        return TypeAdapter(_Manifest).validate_python(body)

    def _entries(self, checksums: Mapping[str, str]) -> list[Entry]:
        files = (self._read(x, checksums[x]) for x in checksums if not x.endswith(_SEGMENTS))
        return [entry for content in files for entry in decode_individuals(content)]

    def _refuse_changes(self, stored: Mapping[str, str], given: Mapping[str, str]) -> None:
        changes = [
            f"{key} (was {stored.get(key, 'not set')}, is {given.get(key, 'not set')})"
            for key in sorted({*stored, *given})
            if stored.get(key) != given.get(key)
        ]
        if changes:
            raise RunError(
                f"{self._folder}: cannot resume, because these have changed since the run began: "
                f"{'; '.join(changes)}. Restore them, or start a new run in another folder."
            )


def read_checkpoint(folder: Folder, log: Logger = to_stderr) -> SearchResult | None:
    """Return the result in a run's last valid checkpoint, or None if it has no checkpoint.

    The run need not have finished.
    """
    checkpoints = Checkpoints(folder, log)
    state = checkpoints.load()
    return None if state is None else checkpoints.result(state)


def _individuals_file(number: int) -> str:
    return f"{number:06}.individuals.parquet"


def _island_file(number: int, island: int) -> str:
    return f"{number:06}.island-{island}.parquet"


def _body_checksum(body: Mapping[str, object]) -> str:
    return checksum_of(json.dumps(body, sort_keys=True).encode())
