"""A city on disk: Parquet tables and one JSON file, written whole or not at all."""

import datetime
import hashlib
import json
import shutil
import uuid
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from pydantic import BaseModel

from transit_islands.errors import InputError
from transit_islands.model.arrays import Floats, Ragged
from transit_islands.model.city import City
from transit_islands.model.demand import Demand, Places
from transit_islands.model.lines import Line, Pattern
from transit_islands.model.projection import Projection
from transit_islands.model.stops import Drives, Hops, Kerbs, Speeds, Stops
from transit_islands.model.streets import Streets

FORMAT_VERSION = 1
_HEADER_FILE = "city.json"
_TABLES = (
    "stops", "hops", "kerbs", "lines", "patterns", "edges", "arcs", "banned_turns",
    "origins", "destinations", "trips", "places", "area", "waters",
)  # fmt: skip
_FILES = {_HEADER_FILE, *(f"{name}.parquet" for name in _TABLES)}
_REMEDY = "Run `transit-islands prepare` again."

_Columns = dict[str, Any]


class _Header(BaseModel):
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


def is_city(folder: str | Path) -> bool:
    return (Path(folder) / _HEADER_FILE).is_file()


def check_free(folder: str | Path) -> None:
    """Refuse a place that holds anything but an earlier city."""
    folder = Path(folder)
    if not folder.exists():
        return
    held = {path.name for path in folder.iterdir()} if folder.is_dir() else {folder.name}
    was_city = is_city(folder) and len(held) > 1 and held <= _FILES  # a damaged one too
    if held and not was_city:
        example = min(held - _FILES or held)
        raise InputError(
            f"{folder}: holds something other than a prepared city ({example}). "
            "Choose a new or empty folder."
        )


def save_city(city: City, folder: str | Path) -> None:
    check_free(folder)
    target = Path(folder).resolve()
    draft = target.with_name(f".{target.name}-{uuid.uuid4().hex[:8]}")
    earlier = draft.with_name(f"{draft.name}-earlier")
    try:
        draft.mkdir(parents=True)
        for name, columns in _tables(city).items():
            table = pa.table({key: _to_arrow(column) for key, column in columns.items()})
            pq.write_table(
                table,
                draft / f"{name}.parquet",
                compression="zstd",
                use_dictionary=False,
                write_page_checksum=True,
            )
        header = _header(city).model_dump(mode="json") | {"sha256": city_digest(city)}
        (draft / _HEADER_FILE).write_text(json.dumps(header, indent=2, ensure_ascii=False), "utf-8")
        if target.exists():
            target.rename(earlier)
        draft.rename(target)
    except OSError as error:
        raise InputError(
            f"{folder}: cannot be written ({error}). Choose another folder."
        ) from error
    finally:
        if earlier.exists() and not target.exists():
            earlier.rename(target)
        shutil.rmtree(draft, ignore_errors=True)
        shutil.rmtree(earlier, ignore_errors=True)


def load_city(folder: str | Path) -> City:
    folder = Path(folder)
    if not is_city(folder):
        raise InputError(
            f"{folder}: not a prepared city, as it has no {_HEADER_FILE}. "
            "Make one with `transit-islands prepare`."
        )
    try:
        header = json.loads((folder / _HEADER_FILE).read_bytes())
        if (version := header["format_version"]) == FORMAT_VERSION:
            tables = {name: _read(folder / f"{name}.parquet") for name in _TABLES}
            city = _city(_Header.model_validate(header), tables)
            if "sha256" in header and header["sha256"] != city_digest(city):
                raise ValueError("its files are not as they were saved")
            return city
    except (OSError, ValueError, LookupError, TypeError, pa.ArrowException) as error:
        raise InputError(f"{folder}: the stored city is damaged ({error}). {_REMEDY}") from error
    raise InputError(
        f"{folder}: stored in format {version}, and this version reads {FORMAT_VERSION}. {_REMEDY}"
    )


def city_digest(city: City) -> str:
    """A SHA-256 of all that is stored, which saving and loading leave unchanged."""
    digest = hashlib.sha256(_header(city).model_dump_json().encode())
    for columns in _tables(city).values():
        for column in columns.values():
            for part in (column.values, column.starts) if isinstance(column, Ragged) else [column]:
                is_text = isinstance(part, tuple)
                digest.update(json.dumps(part).encode() if is_text else part.tobytes())
    return digest.hexdigest()


def _header(city: City) -> _Header:
    return _Header(
        format_version=FORMAT_VERSION,
        name=city.name,
        date=city.date,
        timezone=city.timezone,
        peak_seconds=city.peak_seconds,
        centre_lonlat=(city.projection.lon, city.projection.lat),
        keeps_right=city.streets.keeps_right,
        dwell_seconds=city.speeds.dwell_seconds,
        seconds_per_metre=city.speeds.seconds_per_metre.tolist(),
        block_metres=city.demand.block_metres,
        demand_basis=city.demand.basis,
        notes=city.notes,
    )


def _tables(city: City) -> dict[str, _Columns]:
    streets, demand, lines = city.streets, city.demand, city.lines
    patterns = [pattern for line in lines for pattern in line.patterns]
    return {
        "stops": vars(city.stops),
        "hops": vars(city.hops) | vars(city.drives),
        "kerbs": vars(city.kerbs),
        "lines": {
            "id": tuple(line.id for line in lines),
            "name": tuple(line.name for line in lines),
            "route_type": np.array([line.route_type for line in lines], np.int32),
            "is_bus": np.array([line.is_bus for line in lines], bool),
        },
        "patterns": {
            "line": np.array([k for k, line in enumerate(lines) for _ in line.patterns], np.int32),
            "headway_seconds": np.array([p.headway_seconds for p in patterns], np.int64),
            "direction": np.array([p.direction for p in patterns], np.int32),
            **{key: _rows([getattr(p, key) for p in patterns]) for key in _PATTERN_ROWS},
        },
        "edges": _pick(vars(streets), ("decimetres", "way_id", "names", "road_class")),
        "arcs": _pick(vars(streets), ("tail", "allowed", "driven")),
        "banned_turns": {"banned": streets.banned},
        "origins": {"origins_xy": demand.origins_xy},
        "destinations": {"destinations_xy": demand.destinations_xy},
        "trips": _pick(vars(demand), ("origin", "destination", "trips")),
        "places": vars(city.places),
        "area": {"xy": _rows([ring.ravel() for ring in city.area])},
        "waters": {"xy": _rows([water.ravel() for water in city.waters])},
    }


_PATTERN_ROWS = ("stops", "hop_seconds", "hop_metres", "boards", "alights")


def _city(header: _Header, tables: dict[str, _Columns]) -> City:
    hops = dict(tables["hops"])
    drives = Drives(hops.pop("arcs"), hops.pop("start_offset"), hops.pop("end_offset"))
    demand = tables["origins"] | tables["destinations"] | tables["trips"]
    streets = tables["edges"] | tables["arcs"] | tables["banned_turns"]
    return City(
        name=header.name,
        date=header.date,
        timezone=header.timezone,
        peak_seconds=header.peak_seconds,
        stops=Stops(**tables["stops"]),
        hops=Hops(**hops),
        lines=_lines(tables["lines"], tables["patterns"]),
        demand=Demand(**demand, block_metres=header.block_metres, basis=header.demand_basis),
        places=Places(**tables["places"]),
        notes=header.notes,
        projection=Projection(*header.centre_lonlat),
        streets=Streets(**streets, keeps_right=header.keeps_right),
        kerbs=Kerbs(**tables["kerbs"]),
        drives=drives,
        speeds=Speeds(header.dwell_seconds, np.array(header.seconds_per_metre)),
        area=_polylines(tables["area"]["xy"]),
        waters=_polylines(tables["waters"]["xy"]),
    )


def _lines(lines: _Columns, patterns: _Columns) -> tuple[Line, ...]:
    of_line: list[list[Pattern]] = [[] for _ in lines["id"]]
    for k, line in enumerate(patterns["line"]):
        rows = {key: patterns[key][k] for key in _PATTERN_ROWS}
        headway, direction = int(patterns["headway_seconds"][k]), int(patterns["direction"][k])
        of_line[line].append(Pattern(**rows, headway_seconds=headway, direction=direction))
    kinds = lines["route_type"].tolist(), lines["is_bus"].tolist()
    return tuple(map(Line, lines["id"], lines["name"], map(tuple, of_line), *kinds))


def _pick(columns: Mapping[str, Any], keys: Sequence[str]) -> _Columns:
    return {key: columns[key] for key in keys}


def _rows(rows: list[Any]) -> Ragged:
    """Unlike `Ragged.of`, this keeps the type of the values."""
    starts = np.cumsum([0, *map(len, rows)], dtype=np.int32)
    return Ragged(np.concatenate(rows) if rows else np.zeros(0, np.int32), starts)


def _polylines(rows: Any) -> tuple[Floats, ...]:
    return tuple(rows[k].reshape(-1, 2) for k in range(len(rows)))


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


def _read(path: Path) -> _Columns:
    with pq.ParquetFile(path, page_checksum_verification=True) as file:
        table = file.read()
    return {name: _from_arrow(table[name].combine_chunks()) for name in table.column_names}
