"""Tables and figures as CSV, Parquet and JSON, and route sets in their published format."""

import csv
import io
import json
from collections.abc import Iterable, Mapping, Sequence
from math import isfinite
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from transit_islands.model.plans import Routes
from transit_islands.outputs.run_data import FORMAT_VERSION

_FORMULA_STARTS = ("=", "+", "-", "@")


def records_csv(rows: Sequence[Mapping[str, Any]]) -> bytes:
    return _spreadsheet(list(rows[0] if rows else ()), (list(row.values()) for row in rows))


def route_sets(title: str, routes: Routes) -> bytes:
    written = ["-".join(map(str, route)) for route in routes]
    return "\n".join([" ".join(title.split()), str(len(routes)), *written, ""]).encode()


def parquet(table: pa.Table) -> bytes:
    sink = pa.BufferOutputStream()
    pq.write_table(table.replace_schema_metadata({"format_version": str(FORMAT_VERSION)}), sink)
    return bytes(sink.getvalue())


def to_csv(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(header)
    writer.writerows(rows)
    return text.getvalue()


def _spreadsheet(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> bytes:
    """An apostrophe keeps a name from being run as a formula, and the mark has Excel read UTF-8."""

    def inert(cell: Any) -> Any:
        formula = isinstance(cell, str) and cell.lstrip().startswith(_FORMULA_STARTS)
        return f"'{cell}" if formula else cell

    text = to_csv(header, ([inert(cell) for cell in row] for row in rows))
    return text.encode("ascii" if text.isascii() else "utf-8-sig")


def to_json(values: Mapping[str, Any], indent: int | None = None) -> str:
    """JSON has no infinity, so the mean of trips that cannot all be made is null."""

    def finite(value: Any) -> Any:
        if isinstance(value, Mapping):
            return {key: finite(one) for key, one in value.items()}
        if isinstance(value, list | tuple):
            return [finite(one) for one in value]
        return None if isinstance(value, float) and not isfinite(value) else value

    return json.dumps(finite(values), indent=indent)
