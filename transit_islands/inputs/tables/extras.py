"""Readers that need the extra `grids`: OMX matrices, and GeoTIFF rasters of population."""

import io
import warnings
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from transit_islands.errors import InputError
from transit_islands.inputs.tables.archives import damage_reported
from transit_islands.inputs.tables.options import ReadOptions
from transit_islands.inputs.tables.parts import Frame
from transit_islands.size_limits import MAX_ROWS, MAX_ZONES, require_at_most, require_memory

TIFF_MARKS = b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"
_MARGIN_DEGREES = 0.02


def omx_frame(data: bytes, source: str, options: ReadOptions) -> Frame:
    h5py = _library("h5py", "OMX", source)

    def datasets(group: str) -> dict[str, Any]:
        """Links and external storage, which would read other files, are left out."""
        links = file.get(group, {})
        own = [x for x in links if isinstance(links.get(x, getlink=True), h5py.HardLink)]
        return {x: links[x] for x in own if not (links[x].external or links[x].is_virtual)}

    with damage_reported(source, "OMX"), h5py.File(io.BytesIO(data)) as file:
        matrices, lookups = datasets("data"), datasets("lookup")
        named = [options.columns["trips"]] if "trips" in options.columns else []
        name = _chosen(matrices, named, "matrices", "--column trips=", source)
        rows, columns = matrices[name].shape
        require_at_most(max(rows, columns), MAX_ZONES, f"{source}: zones", "give a smaller matrix")
        require_memory(rows * columns * 9, f"{source}: reading it", "give a smaller matrix")
        if rows != columns:
            raise InputError(f"{source}: {name} has {rows} by {columns} cells. Give a square one.")
        labels, lookup = np.arange(1, rows + 1), "their order, from 1"
        if lookups := {key: one for key, one in lookups.items() if one.shape == (rows,)}:
            wanted = [
                key for key in (*options.layers, options.columns.get("zone")) if key in lookups
            ]
            lookup = _chosen(lookups, wanted, "lookups", "--layer ", source)
            labels = lookups[lookup][()]
        ids, trips = pa.array(labels.tolist()).cast(pa.string()), matrices[name][()].astype(float)
        if (blank := matrices[name].attrs.get("NA")) is not None and np.any(blank):
            trips[trips == np.array(blank).astype(matrices[name].dtype)] = np.nan
    origin, destination = np.nonzero(trips)
    ends = {"origin": ids.take(origin), "destination": ids.take(destination)}
    table = pa.table(ends | {options.columns.get("trips", "trips"): trips[origin, destination]})
    note = f"{source}: read as the OMX matrix {name}, whose zones are named by {lookup}."
    return Frame(source=source, table=table, rows=origin + 1, notes=(note,))


def raster_frame(raster: Path | bytes, source: str, options: ReadOptions) -> Frame:
    """Return the centre and the count of each cell that is near the study area and has people."""
    rasterio, warp = (_library(name, "GeoTIFF", source) for name in ("rasterio", "rasterio.warp"))
    opened = io.BytesIO(raster) if isinstance(raster, bytes) else raster
    with (
        damage_reported(source, "GeoTIFF"),
        warnings.catch_warnings(action="ignore"),
        rasterio.open(opened, driver="GTiff") as file,
    ):
        if not (crs := file.crs or options.crs) or file.transform.is_identity:
            raise InputError(f"{source}: it is not placed on the Earth. Export it as GeoTIFF.")
        bands = {name or str(band): band for band, name in enumerate(file.descriptions, 1)}
        named = [options.columns["population"]] if "population" in options.columns else []
        band = _chosen(bands, named, "bands", "--column population=", source)
        first, last = np.zeros(2, int), np.array([file.width, file.height])
        if options.bounds:
            wider = np.add(options.bounds, np.array([-1, -1, 1, 1]) * _MARGIN_DEGREES)
            box = np.reshape(warp.transform_bounds("EPSG:4326", crs, *wider), (2, 2))
            corners = np.array([~file.transform * (x, y) for x in box[:, 0] for y in box[:, 1]])
            first, last = np.clip([corners.min(axis=0), corners.max(axis=0) + 1], 0, last).astype(
                int
            )
        count, remedy = int(np.prod(last - first)), "give coarser cells or a smaller --boundary"
        require_at_most(count, MAX_ROWS, f"{source}: cells in the area", remedy)
        window = (first[1], last[1]), (first[0], last[0])
        people = file.read(bands[band], window=window, masked=True).astype(float).filled(0)
        people = people * file.scales[bands[band] - 1]
        row, column = np.nonzero(people > 0)
        x, y = file.transform * (first[0] + column + 0.5, first[1] + row + 0.5)
        crs = crs if isinstance(crs, str) else crs.to_wkt()
    if not len(row):
        raise InputError(f"{source}: no cell near the map has people. Give a raster of this city.")
    table = pa.table({"lon": x, "lat": y, (*named, "population")[0]: people[row, column]})
    note = f"{source}: each cell is read as a count of residents, not as a density."
    return Frame(source=source, table=table, rows=first[1] + row + 1, crs=crs, notes=(note,))


def _chosen(found: dict[str, Any], named: list[str], what: str, flag: str, source: str) -> str:
    if (named and named[0] in found) or (not named and len(found) == 1):
        return (*named, *found)[0]
    if not found:
        raise InputError(f"{source}: it has no {what}. Export it again.")
    choices = " or ".join(f"{flag}{name}" for name in list(found)[:20])
    raise InputError(f"{source}: it has the {what} {', '.join(list(found)[:20])}. Give {choices}.")


def _library(name: str, kind: str, source: str) -> Any:
    try:
        return import_module(name)
    except ImportError:
        raise InputError(
            f"{source}: reading {kind} needs the extra `grids`, which adds h5py and rasterio. "
            'Install "transit-islands[grids]", as by `pip install ".[grids]"` in its folder.'
        ) from None
