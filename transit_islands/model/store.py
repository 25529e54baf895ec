"""A city's folder: Parquet tables and one JSON header, written whole or not at all."""

import datetime
import hashlib
import json
import shutil
import uuid
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq
from pydantic import BaseModel

from transit_islands.errors import InputError
from transit_islands.model.alteration import Alteration
from transit_islands.model.arrays import Ragged
from transit_islands.model.notes import NoteKind
from transit_islands.model.schema import ALL_TABLES, OPTIONAL_GROUPS, TABLES, Columns, Tables
from transit_islands.system_files import without_system_files

FORMAT_VERSION = 3
_HEADER_FILE = "city.json"
_FILES = {_HEADER_FILE, *(f"{name}.parquet" for name in (*ALL_TABLES, "published_details"))}
"""The files that a city may have. No table is read from `published_details` any more."""
_REMEDY = "Run `transit-islands prepare` again."


class StoredSpeeds(BaseModel):
    near_stop_seconds_per_metre: float
    straight_line_weight: float
    straight_line_dwell_seconds: float
    straight_line_seconds_per_metre: float
    straight_line_near_stop_seconds_per_metre: float


class Header(BaseModel):
    format_version: int
    name: str
    date: datetime.date
    timezone: str
    peak_seconds: tuple[int, int]
    centre_lonlat: tuple[float, float]
    keeps_right: bool
    dwell_seconds: float
    seconds_per_metre: list[float]
    block_metres: float
    demand_basis: str
    notes: tuple[str, ...]
    fitted_speeds: StoredSpeeds | None = None
    """The rest of the speed model, which format 2 has if there was a timetable to fit it to."""
    note_kinds: tuple[NoteKind, ...] | None = None
    """From format 3 on, the kind of each note."""
    alteration: Alteration | None = None


def is_city(folder: str | Path) -> bool:
    return (Path(folder) / _HEADER_FILE).is_file()


def check_free(folder: str | Path) -> None:
    """Refuse a place that holds anything but an earlier city."""
    folder = Path(folder)
    if not folder.exists():
        return
    names = without_system_files(path.name for path in folder.glob("*"))
    held = set(names) if folder.is_dir() else {folder.name}
    was_city = is_city(folder) and len(held) > 1 and held <= _FILES  # a damaged one too
    if held and not was_city:
        example = min(held - _FILES or held)
        raise InputError(
            f"{folder}: holds something other than a prepared city ({example}). "
            "Choose a new or empty folder."
        )


def write_tables(folder: str | Path, header: Header, tables: Tables) -> None:
    """Write a draft beside the folder, and then put it in the place of any earlier city."""
    check_free(folder)
    target = Path(folder).resolve()
    draft = target.with_name(f".{target.name}-{uuid.uuid4().hex[:8]}")
    earlier = draft.with_name(f"{draft.name}-earlier")
    try:
        draft.mkdir(parents=True)
        for name, columns in tables.items():
            table = pa.table({key: _to_arrow(column) for key, column in columns.items()})
            pq.write_table(
                table,
                draft / f"{name}.parquet",
                compression="zstd",
                use_dictionary=False,
                write_page_checksum=True,
            )
        values = header.model_dump(mode="json", exclude_none=True) | {
            "sha256": digest_tables(header, tables)
        }
        (draft / _HEADER_FILE).write_text(json.dumps(values, indent=2, ensure_ascii=False), "utf-8")
        if target.exists():
            target.rename(earlier)
        draft.rename(target)
    except OSError as error:
        raise InputError(
            f"{folder}: cannot be written ({error}). Close any program that has it open, or choose "
            "another folder."
        ) from error
    finally:
        if earlier.exists() and not target.exists():
            earlier.rename(target)
        shutil.rmtree(draft, ignore_errors=True)
        shutil.rmtree(earlier, ignore_errors=True)


def read_tables(folder: str | Path) -> tuple[Header, Tables]:
    """Read a stored city, and check that its files are as they were saved."""
    folder = Path(folder)
    if not is_city(folder):
        raise InputError(
            f"{folder}: not a prepared city, as it has no {_HEADER_FILE}. "
            "Make one with `transit-islands prepare`."
        )
    try:
        values = json.loads((folder / _HEADER_FILE).read_bytes())
        if (version := values["format_version"]) in range(1, FORMAT_VERSION + 1):
            held = {path.stem for path in folder.glob("*.parquet")}
            names = sum((group for group in OPTIONAL_GROUPS if held & set(group)), TABLES)
            tables = {name: _read(folder / f"{name}.parquet") for name in names}
            header = Header.model_validate(values)
            if "sha256" in values and values["sha256"] != digest_tables(header, tables):
                raise ValueError("its files are not as they were saved")
            return header, tables
    except (OSError, ValueError, LookupError, TypeError, pa.ArrowException) as error:
        raise damaged(folder, error) from error
    raise InputError(
        f"{folder}: stored in format {version}, and this release reads formats up to "
        f"{FORMAT_VERSION}. {_REMEDY}"
    )


def damaged(folder: str | Path, error: Exception) -> InputError:
    return InputError(f"{folder}: the stored city is damaged ({error}). {_REMEDY}")


def digest_tables(header: Header, tables: Tables) -> str:
    """Return a SHA-256 of all that is stored, which saving and loading leave unchanged."""
    digest = hashlib.sha256(header.model_dump_json(exclude_none=True).encode())
    for name in ALL_TABLES:
        for column in tables.get(name, {}).values():
            for part in (column.values, column.starts) if isinstance(column, Ragged) else [column]:
                is_text = isinstance(part, tuple)
                digest.update(json.dumps(part).encode() if is_text else part.tobytes())
    return digest.hexdigest()


def _to_arrow(column: Any) -> pa.Array:
    if isinstance(column, tuple):
        return pa.array(column, pa.string())
    if isinstance(column, Ragged):
        return pa.ListArray.from_arrays(column.starts, column.values)
    if column.ndim == 2:
        return pa.FixedSizeListArray.from_arrays(column.ravel(), 2)
    return pa.array(column)


def _from_arrow(column: pa.Array) -> Any:
    if pa.types.is_string(column.type):
        return tuple(column.to_pylist())
    if pa.types.is_list(column.type):
        return Ragged(_from_arrow(column.values), _from_arrow(column.offsets))
    if pa.types.is_fixed_size_list(column.type):
        return _from_arrow(column.values).reshape(-1, 2)
    return column.to_numpy(zero_copy_only=False, writable=True)


def _read(path: Path) -> Columns:
    with pq.ParquetFile(path, page_checksum_verification=True) as file:
        table = file.read()
    return {name: _from_arrow(table[name].combine_chunks()) for name in table.column_names}
