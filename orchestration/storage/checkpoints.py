"""Writes and reads the checkpoints under RUN/checkpoints. Reading them does not import Ray.

Checkpoint N consists of `N.individuals.parquet`, the history and migration rows since the previous
checkpoint, and the manifest `N.json`. The manifest is written last and holds every file's checksum,
so a checkpoint is either complete or absent.
"""

import hashlib
import json
import re
import time
from collections.abc import Mapping
from dataclasses import asdict, dataclass

import pyarrow as pa
from pydantic import TypeAdapter

from orchestration.errors import Logger, RunError, to_stderr
from orchestration.state import HISTORY, MIGRATIONS, RunCounters, RunState, SearchResult
from orchestration.storage.folder import Folder
from orchestration.storage.tables import decode_state, decode_table, encode_individuals, encode_rows

FORMAT_VERSION = 1
DIRECTORY = "checkpoints"
COST_SHARE = 0.01
"""The fraction of search time that checkpoints aim to take.

It is half of the promised limit, because the next checkpoint may cost more than the last.
"""
MIN_INTERVAL_SECONDS = 2.0
USUAL_INTERVAL_SECONDS = 60.0
"""The interval grows to this as a run ages, so that a long run does not leave too many files."""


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
        self._segments: dict[str, str] = {}
        self._due_at = 0.0

    def load(self, identity: Mapping[str, str] | None = None) -> RunState | None:
        """Return the state in the last valid checkpoint, or None if there is no checkpoint.

        Raise RunError if every checkpoint is damaged, or if `identity` is given and differs from
        the stored identity.
        """
        self._identity = dict(identity or {})
        damaged: list[str] = []
        for number in reversed(self._numbers("json")):
            try:
                manifest = self._read_manifest(number)
                state = self._read_state(number, manifest)
            except _Damaged as error:
                damaged.append(f"{DIRECTORY}/{error}")
                continue
            if identity is not None:
                self._refuse_changes(manifest.identity, identity)
            if damaged:
                self._log(
                    f"{self._folder}: {damaged[0]} is damaged or missing, so the checkpoint "
                    f"before it, of epoch {state.counters.epoch}, is used."
                )
            self._number = number
            self._segments = manifest.checksums
            del self._segments[_individuals_file(number)]
            return state
        if damaged:
            raise RunError(
                f"{self._folder}: no valid checkpoint ({', '.join(sorted(set(damaged)))}: "
                "damaged or missing). Restore the folder from a copy, or start a new run."
            )
        return None

    def save_if_due(self, state: RunState) -> None:
        if time.monotonic() >= self._due_at:
            self.save(state)

    def save(self, state: RunState) -> None:
        began, number = time.monotonic(), self._number + 1
        segments = self._segments.copy()
        for kind, rows, schema in (
            ("history", state.history_rows, HISTORY),
            ("migrations", state.migration_rows, MIGRATIONS),
        ):
            if rows:
                segments |= self._write(f"{number:06}.{kind}.parquet", encode_rows(rows, schema))
        individuals = self._write(_individuals_file(number), encode_individuals(state))
        body = asdict(_Manifest(self._identity, state.counters, segments | individuals))
        manifest = {"format_version": FORMAT_VERSION, "checksum": _body_checksum(body), **body}
        self._write(f"{number:06}.json", json.dumps(manifest).encode())

        self._number, self._segments = number, segments
        state.history_rows.clear()
        state.migration_rows.clear()
        self._prune()
        ended = time.monotonic()
        by_age = min(USUAL_INTERVAL_SECONDS, state.counters.seconds / 20)
        self._due_at = ended + max(MIN_INTERVAL_SECONDS, by_age, (ended - began) / COST_SHARE)

    def result(self, state: RunState) -> SearchResult:
        """Return the search result for a state that has just been saved or loaded."""
        return state.result(self._table("history", HISTORY), self._table("migrations", MIGRATIONS))

    def _table(self, kind: str, schema: pa.Schema) -> pa.Table:
        names = sorted(name for name in self._segments if name.endswith(f".{kind}.parquet"))
        parts = [decode_table(self._read(name, self._segments[name])) for name in names]
        return pa.concat_tables([schema.empty_table(), *parts]).combine_chunks()

    def _prune(self) -> None:
        for kind in ("json", "individuals.parquet"):
            for number in self._numbers(kind):
                if number not in (self._number - 1, self._number):
                    self._folder.delete(f"{DIRECTORY}/{number:06}.{kind}")

    def _numbers(self, kind: str) -> list[int]:
        pattern = re.compile(rf"{DIRECTORY}/(\d+)\.{re.escape(kind)}")
        matches = map(pattern.fullmatch, self._folder.names(DIRECTORY))
        return sorted(int(match[1]) for match in matches if match)

    def _write(self, name: str, content: bytes) -> dict[str, str]:
        self._folder.write(f"{DIRECTORY}/{name}", content)
        return {name: _checksum(content)}

    def _read(self, name: str, checksum: str) -> bytes:
        path = f"{DIRECTORY}/{name}"
        if self._folder.exists(path) and _checksum(content := self._folder.read(path)) == checksum:
            return content
        raise _Damaged(name)

    def _read_manifest(self, number: int) -> _Manifest:
        name = f"{number:06}.json"
        try:
            body = dict(json.loads(self._folder.read(f"{DIRECTORY}/{name}")))
            version, checksum = body.pop("format_version"), body.pop("checksum")
        except (ValueError, TypeError, KeyError):
            raise _Damaged(name) from None
        if version != FORMAT_VERSION:
            raise RunError(
                f"{self._folder}: {DIRECTORY}/{name} has format version {version}, and this "
                f"release reads {FORMAT_VERSION}. Use the release that wrote it."
            )
        if checksum != _body_checksum(body):
            raise _Damaged(name)
        return TypeAdapter(_Manifest).validate_python(body)

    def _read_state(self, number: int, manifest: _Manifest) -> RunState:
        for name, checksum in manifest.checksums.items():
            self._read(name, checksum)
        name = _individuals_file(number)
        return decode_state(manifest.tally, self._read(name, manifest.checksums[name]))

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


def _checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _body_checksum(body: Mapping[str, object]) -> str:
    return _checksum(json.dumps(body, sort_keys=True).encode())
