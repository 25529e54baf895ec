"""Give an exported feed the stations, rules and other details that its published feed had."""

from collections.abc import Mapping
from typing import Any, TypeAlias

from transit_islands.model.published_feed import PublishedDetails, referred_ids

Row: TypeAlias = dict[str, Any]

_WITH_IDS = "agency", "stops", "routes", "trips"
_WHOLE = "transfers", "pathways", "translations", "attributions", "levels"


class Details:
    def __init__(self, published: PublishedDetails | None) -> None:
        self._rows = published.by_file if published else {}
        self._by_key = {file: dict(rows[::-1]) for file, rows in self._rows.items()}

    def of(self, file: str, key: object) -> Mapping[str, str]:
        return self._by_key.get(file, {}).get(str(key), {})

    def languages(self) -> set[str]:
        return {cells.get("feed_lang", "") for _, cells in self._rows.get("feed_info", ())} - {""}

    def complete(self, tables: dict[str, list[Row]]) -> None:
        """Add the stops' stations, and the whole rows that refer only to what the feed has."""
        stops = {row["stop_id"] for row in tables["stops"]}
        known = self._by_key.get("stops", {})
        stations = {row.get("parent_station") for row in tables["stops"]} & known.keys()
        owners = stations | stops
        for key, cells in sorted(known.items()):
            is_part = cells.get("location_type", "0") != "0"
            is_needed = key in stations or (is_part and cells.get("parent_station") in owners)
            if is_needed and key not in stops:
                tables["stops"].append({"stop_id": key, **cells})
        for row in tables["stops"]:
            if row.get("parent_station") not in owners:
                row.pop("parent_station", None)
        ids = {
            file: {row[f"{file.removesuffix('s')}_id"] for row in tables[file]}
            for file in _WITH_IDS
        }
        for file in _WHOLE:
            for _, cells in self._rows.get(file, ()):
                if all(one in ids.get(other, ()) for _, other, one in referred_ids(cells)):
                    tables[file].append(cells)
