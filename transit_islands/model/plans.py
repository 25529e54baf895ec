"""A plan, which is a network before it is scored, and the changes between two plans."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import NamedTuple, Self, TypeAlias

from transit_islands.model.lines import Line, Pattern, seconds
from transit_islands.model.published_week import PublishedWeek

STOP_SEPARATOR = " > "
UNCHANGED, RETIMED, NEW = STATUSES = "unchanged", "retimed", "new"
"""How a line differs from the one that it continues. A line on another route counts as new."""
SHIFTED = "shifted"
"""What users are told of an unchanged line whose departures have moved."""

Shifts: TypeAlias = Mapping[tuple[str, int], int]
"""By line id and direction, the seconds by which all the published trips leave later."""


class Change(NamedTuple):
    """One line that differs between two plans. A line that is added or withdrawn lacks one side."""

    before: Line | None
    after: Line | None


class SettledWeek(NamedTuple):
    days: Mapping[str, tuple[Line, ...]]
    """The lines with all their trips, by kind of day."""
    published: PublishedWeek | None = None
    """The feed that they came from. Without one, they are an edit of the city's own week."""
    edited: frozenset[str] = frozenset()
    """The ids of the lines whose trips were edited."""


@dataclass(frozen=True, eq=False)
class Plan:
    """A city's lines in the peak. Two plans are compared by the lasting ids of their lines."""

    lines: tuple[Line, ...]
    offsets: Mapping[Pattern, int] = field(default_factory=dict)
    """For some changed patterns, the seconds from the start of the peak to a departure."""
    timetable: tuple[Line, ...] = ()
    """The lines with their departures all day, if those are settled. Offsets are then not used."""
    waypoints: Mapping[str, tuple[int, ...]] = field(default_factory=dict)
    """By line id, the stops through which a search drew a new line, terminals included."""
    shifts: Shifts = field(default_factory=dict)
    """Only for lines that are otherwise as they are today. No shift is 0."""
    week: SettledWeek | None = None
    """Its service on all days, if that was given and is not to be planned."""

    def counterpart(self, line: Line) -> Line | None:
        """Return the line of this plan that stands for a line of another plan."""
        known = (self._by_id[key] for key in (line.id, line.former_id) if key in self._by_id)
        return min(known, key=lambda old: STATUSES.index(status(line, old)), default=None)

    def status_of(self, line: Line) -> str:
        """Return how a line of another plan differs from its counterpart in this one."""
        return status(line, self.counterpart(line))

    def untouched(self, baseline: "Plan") -> set[str]:
        """Return the ids of the lines that the baseline has too, unchanged and under that id."""
        return {x.id for x in self.lines if not x.former_id and baseline.status_of(x) == UNCHANGED}

    def diff(self, baseline: "Plan") -> list[Change]:
        """Return the changes that turn the baseline's lines into these."""
        before: dict[Line, Line] = {}
        for line in sorted(self.lines, key=lambda one: STATUSES.index(baseline.status_of(one))):
            if (old := baseline.counterpart(line)) and old not in before.values():
                before[line] = old
        pairs = [Change(before.get(line), line) for line in self.lines]
        changed = [one for one in pairs if one.after and status(one.after, one.before) != UNCHANGED]
        return changed + [Change(old, None) for old in baseline.lines if old not in before.values()]

    def apply(self, changes: Iterable[Change]) -> Self:
        """Return the plan with some changes made. Its timetable is then no longer settled."""
        changes = list(changes)
        replaced = {change.before for change in changes}
        stay = [line for line in self.lines if line not in replaced]
        lines = *stay, *(change.after for change in changes if change.after)
        return replace(self, lines=lines, timetable=(), week=None, shifts=self.shifts_of(*stay))

    def shifts_of(self, *lines: Line) -> Shifts:
        ids = {line.id for line in lines}
        return {key: seconds for key, seconds in self.shifts.items() if key[0] in ids}

    @cached_property
    def _by_id(self) -> dict[str, Line]:
        return {line.lasting_id: line for line in self.lines} | {x.id: x for x in self.lines}


Routes: TypeAlias = tuple[tuple[int, ...], ...]
Start: TypeAlias = Plan | Routes
"""Where a search starts: a city's plan, or an instance's routes as node ids."""


def status(line: Line, old: Line | None) -> str:
    """Compare a line with its earlier self. A re-timed line may have lost some variants."""
    if old is None or not _stop_sequences(line) <= _stop_sequences(old):
        return NEW
    is_same = _stop_sequences(line) == _stop_sequences(old) and _has_same_service(line, old)
    return UNCHANGED if is_same else RETIMED


def recognised(line: Line, existing: Sequence[Line]) -> Line:
    """Give a line the lasting id of the existing line that runs on its stops, if one does.

    Another feed or an edited table need not use the city's ids. This is the one place where a
    line's identity is inferred, and it is done once, as the line enters a plan.
    """
    line = replace(line, former_id="") if line.former_id else line
    nearest = min(
        existing,
        key=lambda old: (STATUSES.index(status(line, old)), old.id != line.id),
        default=line,
    )
    is_alias = nearest.id != line.id and status(line, nearest) != NEW
    return replace(line, former_id=nearest.id) if is_alias else line


def line_labels(lines: Sequence[Line]) -> dict[str, str]:
    """Return each line's label by its id. It is its name, and its id too if another has that."""
    uses = Counter({line.id: line.name for line in lines}.values())
    return {
        x.id: x.name if x.name and uses[x.name] == 1 else f"{x.name} [{x.id}]".strip()
        for x in lines
    }


def _has_same_service(line: Line, old: Line) -> bool:
    """A line under another id and name must also have the old one's departures."""
    if _service(line) != _service(old):
        return False
    if line.id == old.id or line.name == old.name:
        return True
    ours, theirs = (sorted(x.departures.tolist() for x in one.patterns) for one in (line, old))
    return any(ours) and ours == theirs


@lru_cache(maxsize=1024)
def _stop_sequences(line: Line) -> set[bytes]:
    return {pattern.stops.tobytes() for pattern in line.patterns}


def _service(line: Line) -> list[tuple[int, float]]:
    return sorted((pattern.headway_seconds, seconds(pattern)) for pattern in line.patterns)
