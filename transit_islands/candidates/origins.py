"""Find the design that an edited table came from, so that a report can set the two side by side."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from transit_islands.errors import InputError
from transit_islands.inputs.plans import read_plan
from transit_islands.model.city import City
from transit_islands.model.plans import Plan
from transit_islands.outputs.run_outputs import DRAWN_PATTERNS, PATTERNS
from transit_islands.runs.store import HEADER

_MOST_RUNS = 20


def origin_of(edit: Path, plan: Plan, city: City, config: Path | None) -> tuple[Path, Plan] | None:
    """Return the folder and the plan of the design that has most of its changes in the edit.

    It must have at least half of them there, unless the edit or its settings lie in that folder.
    """
    own, best, highest = _changes(plan, city), None, 0.0
    for folder, is_named in _folders(edit, config):
        # Of a design's two files of patterns, the one that was edited may have been overwritten.
        is_drawn = edit.resolve() == (folder / DRAWN_PATTERNS).resolve()
        with suppress(InputError):  # It is of another city.
            design = read_plan(city, folder / (PATTERNS if is_drawn else DRAWN_PATTERNS))[0]
            changes = _changes(design, city)
            share = len(own & changes) / max(len(changes), 1)
            if is_named:
                return folder, design
            if share >= 0.5 and share > highest:
                best, highest = (folder, design), share
    return best


def _folders(edit: Path, config: Path | None) -> Iterator[tuple[Path, bool]]:
    """Yield those that hold a design: the two files' own, and then the newest runs beside them."""
    for folder in (one.parent for one in (edit, config) if one):
        if (folder / DRAWN_PATTERNS).is_file() and (folder / PATTERNS).is_file():
            yield folder, True
    designs = (x for near in (edit.parent, Path()) for x in near.glob(f"*/{DRAWN_PATTERNS}"))
    runs = [one for one in designs if one.with_name(HEADER).is_file()]
    for design in sorted(runs, key=lambda one: -one.stat().st_mtime)[:_MOST_RUNS]:
        yield design.parent, False


def _changes(plan: Plan, city: City) -> set[object]:
    changed = (change.after for change in plan.diff(city.plan) if change.after)
    ways = (one for line in changed for one in line.patterns)
    return {*((one.stops.tobytes(), one.headway_seconds) for one in ways), *plan.shifts.items()}
