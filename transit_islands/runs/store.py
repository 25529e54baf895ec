"""What a run's folder keeps so that the run can be resumed: its settings, source and start."""

import io
import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import networkx as nx
from pydantic import BaseModel, ValidationError

from orchestration.state import SearchResult
from orchestration.storage.checkpoints import DIRECTORY as CHECKPOINTS
from orchestration.storage.checkpoints import read_checkpoint
from orchestration.storage.folder import Folder
from orchestration.storage.scratch import scratch_folder
from orchestration.storage.writing import PARTIAL
from transit_islands.errors import InputError
from transit_islands.inputs.topology_file import read_topology
from transit_islands.model.instance import Instance, Source
from transit_islands.model.plans import Start
from transit_islands.outputs.run_data import FORMAT_VERSION
from transit_islands.phrases import command
from transit_islands.runs.sources import load_source
from transit_islands.runs.starts import START_PATTERNS, START_ROUTES, load_start, start_file
from transit_islands.search.setup import Setup
from transit_islands.settings.config import GRAPH_FILE, as_stored, checked, read_config, to_toml
from transit_islands.settings.design import (
    FORMAT_1_CITY_VALUES,
    FORMAT_2_CITY_VALUES,
    OWN_PROBLEM_KEYS,
    BudgetSettings,
    Location,
    Settings,
)
from transit_islands.system_files import without_system_files

HEADER, SETTINGS, SOURCE = "run.json", "settings.toml", "source"
_BEGINNING = f"beginning{PARTIAL}"
"""It is there until a run's header is, and marks the files before that as ours to replace."""
EARLIER_MODEL_NOTE = (
    "This run was begun in format 1, on a model in which riders waited for one line. Its networks "
    "are scored again by the present model, and its history keeps the scores that it had."
)


class Header(BaseModel):
    format_version: int
    name: str
    notes: tuple[str, ...]
    digest: str
    original: str | None
    """Where the source was read from, if it was."""
    is_own_problem: bool = False
    """Whether the run is of a user's own problem, of which the folder has no copy."""
    asked: dict[str, str] | None = None
    """What the command that began the run asked for. It is not in formats 1 and 2."""


@dataclass(frozen=True)
class StoredRun:
    source: Source
    settings: Settings
    original: Path | None
    notes: tuple[str, ...] = ()
    """The notes on the run itself, besides those on its source."""
    is_format_1: bool = False
    """Whether its checkpoint is still as the first release left it."""
    start: Start | None = None
    has_earlier_model: bool = False
    """Whether the scores in its checkpoint are by the city model of format 1."""


def is_run(location: Location) -> bool:
    return Folder(location).exists(HEADER)


def way_to_resume(folder: Folder) -> str:
    if read_header(folder).is_own_problem:
        return f"resume({str(folder)!r}, problem=...)"
    return command("resume", folder)


def require_free(folder: Folder, *, is_own_problem: bool = False) -> None:
    if folder.local_path and folder.local_path.is_file():
        raise InputError(f"{folder}: it is a file. Give a new or empty folder.")
    if folder.exists(HEADER):
        remedy = f"Choose another --out, or resume that one: {command('resume', folder)}"
        if is_own_problem:
            remedy = f"Choose another `out`, or call resume({str(folder)!r}, problem=...)."
        raise InputError(f"{folder}: it holds an earlier run. {remedy}")
    if names := without_system_files(set(folder.names()).difference(_left_over(folder))):
        raise InputError(
            f"{folder}: it holds other files ({min(names)}). Give a new or empty folder."
        )


def begin_run(folder: Folder, run: StoredRun, asked: dict[str, str]) -> None:
    with scratch_folder() as scratch:
        run.source.save(scratch / SOURCE)
        files = Folder(scratch).contents()
    files.update([start_file(run.source, run.start)] if run.start else [])
    header = Header(
        format_version=FORMAT_VERSION,
        name=run.source.name,
        notes=run.source.notes,
        digest=run.source.digest(),
        original=run.original and str(run.original.resolve()),
        asked=asked,
    )
    write_record(folder, files | _setup_files(header, run.settings, Setup.keys))


def begin_own_run(folder: Folder, name: str, settings: Settings, asked: dict[str, str]) -> None:
    own: dict[str, Any] = {"notes": (), "digest": "", "original": None, "is_own_problem": True}
    header = Header(format_version=FORMAT_VERSION, name=name, asked=asked, **own)
    write_record(folder, _setup_files(header, settings, OWN_PROBLEM_KEYS))


def write_record(folder: Folder, files: Mapping[str, bytes]) -> None:
    """Make a free folder a run. If that is cut short, the folder still counts as free."""
    for name in _left_over(folder):
        folder.delete(name)
    folder.write(_BEGINNING, b"")
    for name in sorted(files, key=lambda name: name == HEADER):
        folder.write(name, files[name])
    folder.delete(_BEGINNING)


def _left_over(folder: Folder) -> list[str]:
    return list(filter(_is_record, folder.names())) if folder.exists(_BEGINNING) else []


def _setup_files(header: Header, settings: Settings, keys: Iterable[str]) -> dict[str, bytes]:
    graph = settings.topology
    return ({GRAPH_FILE: _graphml(graph)} if isinstance(graph, nx.Graph) else {}) | {
        SETTINGS: to_toml(settings, keys).encode(),
        HEADER: header.model_dump_json(indent=2).encode(),
    }


def upgrade(folder: Folder, notes: Iterable[str] = ()) -> None:
    """Record that a run of an earlier format has gone on in this one, with any notes on that."""
    if (header := read_header(folder)).format_version < FORMAT_VERSION:
        all_notes = tuple(dict.fromkeys((*header.notes, *notes)))
        changes = {"format_version": FORMAT_VERSION, "notes": all_notes}
        folder.write(HEADER, header.model_copy(update=changes).model_dump_json(indent=2).encode())


def write_settings(folder: Folder, settings: Settings, keys: Iterable[str]) -> None:
    """Store those of the settings that apply to the run's source."""
    folder.write(SETTINGS, to_toml(settings, keys).encode())


def open_own_run(folder: Folder, changes: Mapping[str, Any]) -> Settings:
    """Return the settings of a run of a user's own problem."""
    if not (header := read_header(folder)).is_own_problem:
        raise InputError(f"{folder}: it is a run on {header.name}. Resume it without `problem`.")
    with folder.as_local(_is_setup) as local:
        return _with_changes(folder, _stored_settings(local), changes)


def open_run(folder: Folder, changes: Mapping[str, Any] = {}) -> StoredRun:
    header = read_header(folder)
    if header.is_own_problem:
        raise InputError(
            f"{folder}: it is a run of your own problem {header.name}, so it has no networks. Its "
            f"result is in summary.json. To resume it, call resume({str(folder)!r}, problem=...) "
            "from Python."
        )
    with folder.as_local(_is_setup) as local:
        source, values = load_source(local / SOURCE), _stored_settings(local)
        start = load_start(source, local)
    if source.digest() != header.digest:
        raise InputError(
            f"{folder}: its copy of {header.name}, in {SOURCE}/, has changed since the run began. "
            "Put it back, or start a new run."
        )
    is_earlier = header.format_version == 1
    if isinstance(source, Instance):  # Its tables lack these two, and its model has not changed.
        source, is_earlier = replace(source, name=header.name, notes=header.notes), False
    else:
        values = FORMAT_2_CITY_VALUES | values
    if is_earlier:
        values = FORMAT_1_CITY_VALUES | values
    settings = _with_changes(folder, values, changes)
    original = Path(header.original) if header.original else None
    notes = (EARLIER_MODEL_NOTE,) * (is_earlier or EARLIER_MODEL_NOTE in header.notes)
    return StoredRun(
        source, settings, original, notes, header.format_version == 1, start, is_earlier
    )


def _stored_settings(local: Path) -> dict[str, Any]:
    values = read_config(local / SETTINGS)
    if values.get("topology") == str(local / GRAPH_FILE):
        values["topology"] = read_topology(local / GRAPH_FILE)
    return values


def _with_changes(
    folder: Folder, values: Mapping[str, Any], changes: Mapping[str, Any]
) -> Settings:
    files = dict.fromkeys(values.keys() - changes.keys(), f"{folder}/{SETTINGS}")
    return checked(Settings, {**values, **changes}, files)


def require_same_original(folder: Folder, run: StoredRun) -> None:
    """Refuse a changed source. The run has a copy, but its user expects a change to count."""
    if (
        run.original
        and run.original.exists()
        and load_source(run.original).digest() != run.source.digest()
    ):
        raise InputError(
            f"{folder}: {run.original} has changed since the run began. Start a new run on it, or "
            "move it away to resume with the run's own copy of it."
        )


def identity(settings: Settings) -> dict[str, str]:
    """Return what a checkpoint must agree with: all settings but the budget and the machines.

    Defaults are left out, so that a later release can add a setting. So are the values that stand
    for how all runs were before a setting was added.
    """
    values, defaults = as_stored(settings), as_stored(Settings())
    values |= {
        key: defaults[key] for key, old in FORMAT_2_CITY_VALUES.items() if values[key] == old
    }
    if isinstance(graph := settings.topology, nx.Graph):
        values["topology"] = sorted(graph.edges(data="weight"))
    keys = values.keys() - BudgetSettings.model_fields.keys()
    return {key: json.dumps(values[key]) for key in keys if values[key] != defaults[key]}


def last_checkpoint(folder: Folder) -> SearchResult:
    if (search_result := read_checkpoint(folder)) is None:
        raise InputError(
            f"{folder}: the run has no network yet. Wait for its first epoch, or if it was "
            f"stopped: {command('resume', folder)}"
        )
    return search_result


def record_of(folder: Folder) -> dict[str, bytes]:
    """Return the files from which the run can be resumed."""
    return folder.contents(_is_record)


def _is_record(name: str) -> bool:
    return _is_setup(name) or name.startswith(f"{CHECKPOINTS}/")


def _is_setup(name: str) -> bool:
    files = HEADER, SETTINGS, GRAPH_FILE, START_PATTERNS, START_ROUTES
    return name in files or name.startswith(f"{SOURCE}/")


def _graphml(graph: nx.Graph) -> bytes:
    content = io.BytesIO()
    nx.write_graphml(graph, content)
    return content.getvalue()


def read_header(folder: Folder) -> Header:
    if not folder.exists(HEADER):
        raise InputError(
            f"{folder}: not a run, as it has no {HEADER}. Give a folder that "
            "`transit-islands design` wrote."
        )
    try:
        header = Header.model_validate_json(folder.read(HEADER))
    except ValidationError:
        raise InputError(f"{folder}/{HEADER}: it is damaged. Restore it from a copy.") from None
    if header.format_version not in range(1, FORMAT_VERSION + 1):
        raise InputError(
            f"{folder}: stored in format {header.format_version}, and this release reads "
            f"formats up to {FORMAT_VERSION}. Use the release that wrote it."
        )
    return header
