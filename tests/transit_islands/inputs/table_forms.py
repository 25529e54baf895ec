"""One table, saved in each of the ways that people save tables."""

import csv
import io

import openpyxl
import pyarrow as pa
import pyarrow.parquet

SYNONYMS = {
    "lon": "Longitude",
    "lat": "Latitude (deg)",
    "kind": "Type",
    "origin_lon": "From Lng",
    "destination_lat": "lat_dest",
    "trips": "Flow",
    "line": "Route ID",
    "sequence": "Seq.",
    "from": "Origin",
    "travel_time": "Time (min)",
}


def as_text(rows, delimiter=",", end="\n", **options):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator=end, **options).writerows(rows)
    return text.getvalue()


def with_decimal_commas(rows):
    return [[str(c).replace(".", ",") if isinstance(c, float) else c for c in row] for row in rows]


def titled(rows, title):
    return [[title], [], *rows]


def as_parquet(rows):
    sink = io.BytesIO()
    columns = [pa.array(column) for column in zip(*rows[1:], strict=True)]
    pyarrow.parquet.write_table(pa.table(columns, names=list(rows[0])), sink)
    return sink.getvalue()


def as_workbook(*sheets):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    sink = io.BytesIO()
    book.save(sink)
    return sink.getvalue()


FORMS = {
    "clean": lambda rows: as_text(rows).encode(),
    "utf-8 with a mark": lambda rows: as_text(rows).encode("utf-8-sig"),
    "utf-16 tabs": lambda rows: as_text(rows, "\t", "\r\n").encode("utf-16"),
    "utf-16 with no mark": lambda rows: as_text(rows).encode("utf-16-be"),
    "windows-1252": lambda rows: as_text(titled(rows, "Población, año 2023")).encode("cp1252"),
    "gbk": lambda rows: as_text(titled(rows, "长治市公交出行调查统计表")).encode("gbk"),
    "decimal commas": lambda rows: as_text(with_decimal_commas(rows), ";").encode(),
    "quoted decimal commas": lambda rows: as_text(with_decimal_commas(rows)).encode(),
    "all quoted": lambda rows: as_text(rows, quoting=csv.QUOTE_ALL).encode(),
    "spaced": lambda rows: as_text(rows, "|", quoting=csv.QUOTE_ALL).replace("|", ", ").encode(),
    "capitals": lambda rows: as_text([[f" {h.upper()} " for h in rows[0]], *rows[1:]]).encode(),
    "synonyms": lambda rows: as_text([[SYNONYMS.get(h, h) for h in rows[0]], *rows[1:]]).encode(),
    "columns reversed": lambda rows: as_text([row[::-1] for row in rows]).encode(),
    "empty rows": lambda rows: as_text([*rows[:2], [], ["", ""], *rows[2:], []]).encode(),
    "repeated header": lambda rows: as_text([*rows[:2], rows[0], *rows[2:]]).encode(),
    "old mac line ends": lambda rows: as_text(rows, end="\r").encode(),
    "parquet": as_parquet,
    "xlsx": lambda rows: as_workbook(titled(rows, "Survey")),
}
