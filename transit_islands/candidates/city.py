"""The networks that a user gives for a city, each of which is turned into a plan and scored."""

from collections import deque
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple, cast

import pyarrow as pa

from islands.problem import InfeasibleError
from orchestration.errors import to_stderr
from orchestration.storage.folder import Folder
from orchestration.storage.scratch import scratch_folder
from transit_islands.candidates.edited_service import with_edited_service
from transit_islands.candidates.given import Candidate, Given, opened
from transit_islands.candidates.origins import origin_of
from transit_islands.errors import InputError
from transit_islands.inputs import patterns
from transit_islands.inputs.plans import read_plan
from transit_islands.inputs.service import is_service_table
from transit_islands.model.city import City
from transit_islands.model.notes import Note, NoteKind, general_notes
from transit_islands.model.plans import UNCHANGED, Plan
from transit_islands.outputs.gtfs import checked_feed_zip
from transit_islands.outputs.patterns import pattern_rows, patterns_csv
from transit_islands.outputs.run_data import CityRun, RunData
from transit_islands.outputs.run_outputs import FEED, PATTERNS
from transit_islands.phrases import counted, some_of
from transit_islands.preprocessing.extension import with_listed_stops
from transit_islands.preprocessing.import_feed import plan_of_feed
from transit_islands.scheduling.notes import notes_on_the_week
from transit_islands.scoring.city_scorer import CityScorer
from transit_islands.scoring.constraints.budget import Budget
from transit_islands.scoring.networks import CityNetwork
from transit_islands.scoring.unusual_lines import unusual_lines
from transit_islands.scoring.what_if_figures import what_if_figures
from transit_islands.search.city.setup import CitySetup
from transit_islands.search.city.stages import stages_of
from transit_islands.settings.design import Settings
from transit_islands.settings.in_memory import InMemory

_FROM_THE_START = {"keep_lines": (), "max_changes": None}
_LAST_SCORER: deque[tuple[tuple[City, Settings, Plan | None], CityScorer]] = deque(maxlen=1)
"""A planner tries one edit after another, and they can all have the same scorer."""


class _Scored(NamedTuple):
    network: CityNetwork
    scorer: CityScorer
    notes: tuple[str, ...] = ()
    origin: CityNetwork | None = None
    """The design that it is an edit of."""
    cautions: tuple[Note, ...] = ()


class CityCandidates:
    def __init__(self, city: City) -> None:
        self._city = city

    def evaluate(self, given: Given, *, for_report: bool = False) -> list[CityRun]:
        """Score the network. A report of the existing one also lists the best single changes."""
        network, scorer, notes, origin, cautions = self._score(given, for_report=for_report)
        is_today = given.network is None
        if scorer.settings.stages and (is_today or not self._city.has_buses):
            raise InputError(
                f"{self._city.name}: stages lead from the existing buses to another network. Give "
                "a run, a feed or stop patterns of a city that has buses, or leave out --stages."
            )
        if scorer.settings.stages and not (
            network.plan.shifts or network.plan.diff(scorer.city.plan)
        ):
            raise InputError(f"{network.name}: it changes no line, so leave out --stages.")
        for note in notes:
            to_stderr(note)
        changes: tuple[CityNetwork, ...] = ()
        if is_today and for_report and self._city.has_buses:
            try:
                changes = CitySetup(scorer).single_changes
            except (InfeasibleError, InputError) as error:
                notes += (f"No single change was tried: {str(error).rstrip('.')}.",)
        compared = {"what_if": what_if_figures(scorer.rules, network)}
        run = RunData(
            designs=(network,),
            existing=None if is_today else scorer.today,
            start=origin,
            single_changes=changes,
            stages=stages_of(scorer, network),
            **(scorer.comparisons(network) if for_report and not is_today else compared),
            is_today=is_today,
            note_records=(
                *self._city.note_records,
                *cautions,
                *general_notes(notes),
                *notes_on_the_week(
                    network.week if network.plan.week else scorer.rules[Budget].today
                ),
            ),
            source=network.city,
            settings=scorer.settings,
            objective=scorer.rules.objective,
        )
        return [run]

    def start(self, candidate: Candidate, settings: Settings) -> Plan:
        """Return the plan from which a run is to start, just as its folder will give it back."""
        city, given = self._city, opened(candidate, settings.model_copy(update=_FROM_THE_START))
        best, _, notes, *_ = self._score(given)
        for note in notes:
            to_stderr(note)
        if added := len(best.city.stops.ids) - len(city.stops.ids):
            to_stderr(
                f"{best.name}: the start leaves out {counted(added, 'stop')} new to the city."
            )
        others = [line.status for line in best.lines if not line.service.is_bus]
        if others != [UNCHANGED for line in city.lines if not line.is_bus]:
            to_stderr(f"{best.name}: the start has the lines outside the fleet as they are today.")
        return read_plan(city, _as_table(best, city))[0]

    def _score(self, given: Given, *, for_report: bool = False) -> _Scored:
        city, network, settings = self._city, given.network, given.settings
        start = cast(Plan | None, given.start)
        if network is None:
            if not city.lines:
                raise InputError(f"{city.name}: it has no existing lines. Give a feed or a run.")
            scorer = _scorer(city, settings, start)
            return _Scored(scorer.today or scorer.score(city.plan, "Today"), scorer)
        if isinstance(network, Path) and network.suffix.lower() in patterns.SUFFIXES:
            scored = self._score_table(network, settings, start)
            return _with_origin(scored, network, given.config) if for_report else scored
        if isinstance(network, Path):
            return self._score_feed(network, network.name, settings, start)
        if not isinstance(network, CityNetwork):
            raise InputError(
                f"{city.name}: a city cannot take a route set. Give a GTFS feed, a run, or a "
                "network of a city."
            )
        if given.run:
            _warn_of_edits(given.run, network)
        if network.city is city or network.city.digest() == city.digest():
            scorer, checked = _scorer(city, settings, start), network.checked_schedule
            plan = replace(network.plan, timetable=checked.lines if checked else ())
            return _Scored(scorer.score(plan, network.name), scorer)
        if city.alteration:  # Its lines are to run at the altered speeds, and round any closure.
            rows = _as_table(network, network.city)
            city = with_listed_stops(city, patterns.read_patterns(rows)[0])
            (plan, notes), scorer = read_plan(city, rows), _scorer(city, settings, start)
            return _Scored(scorer.score(plan, network.name), scorer, tuple(notes))
        # Another city numbers its stops differently, so the network reaches it as a feed.
        schedule = replace(network.week.studied, city=replace(network.city, date=city.date))
        settings = settings.model_copy(update={"date": None, **(_FROM_THE_START if start else {})})
        with scratch_folder() as scratch:
            (feed := scratch / FEED).write_bytes(checked_feed_zip(schedule, network.name))
            try:
                return self._score_feed(feed, network.name, settings, None)
            except InputError as error:
                whose = f"{network.name}, a network of {network.city.name}"
                raise InputError(str(error).replace(str(feed), whose)) from None

    def _score_table(self, path: Path, settings: Settings, start: Plan | None) -> _Scored:
        """A table of service is for the stop patterns beside it, or else for today's lines."""
        has_service = is_service_table(path)
        routes = path.with_name(PATTERNS) if has_service else path
        if has_service and (routes == path or not routes.is_file()):
            city, plan = self._city, self._city.plan
            notes = [f"{path}: there is no {PATTERNS} beside it, so it is for today's lines."]
        else:
            city = with_listed_stops(self._city, patterns.read_patterns(routes)[0])
            plan, notes = read_plan(city, routes)
        scorer = _scorer(city, settings, start)
        if has_service:
            week = scorer.weeks.week(plan, scorer.day.schedule(plan))
            plan, of_service = with_edited_service(week, path)
            notes += of_service
        scored = scorer.score(plan, path.name)
        return _Scored(scored, scorer, (*notes, *unusual_lines(scored, scorer.rules)))

    def _score_feed(self, path: Path, name: str, settings: Settings, start: Plan | None) -> _Scored:
        """A feed may add stops and links to the city, so it needs a scorer of its own."""
        extended, plan = plan_of_feed(self._city, path, settings.feed_date)
        scorer = CityScorer(extended, settings, start)
        notes = extended.notes[len(self._city.notes) :]
        return _Scored(
            scorer.score(plan, name), scorer, notes, cautions=_unaltered(extended, plan, name)
        )


def _unaltered(city: City, feed: Plan, name: str) -> tuple[Note, ...]:
    if not (city.alteration and city.alteration.redrawn_lines):
        return ()
    closed = set(city.alteration.closed_stops)
    buses = (line for line in feed.lines if line.is_bus)
    lines = [
        x.name for x in buses if any(closed.intersection(y.stops.tolist()) for y in x.patterns)
    ]
    calls = f" These of its lines call at closed stops: {some_of(lines)}." if lines else ""
    text = (
        f"{name} keeps its own stops and times. Unless it was planned for the what-if, its figures "
        f"cannot be compared with today's.{calls}"
    )
    return (Note(NoteKind.CAUTION, text),)


def _as_table(network: CityNetwork, city: City) -> InMemory:
    rows = pa.Table.from_pylist(pattern_rows(city, network.editable_plan))
    return InMemory("start", rows, f"{network.name}, as stop patterns")


def _with_origin(scored: _Scored, edit: Path, config: Path | None) -> _Scored:
    network, scorer = scored.network, scored.scorer
    if not (found := origin_of(edit, network.plan, scorer.city, config)):
        return scored
    origin = scorer.score(found[1], str(found[0]) if found[0].name else found[0].resolve().name)
    is_same = origin.timetable_minutes == network.timetable_minutes
    if is_same and not (network.plan.week or network.plan.diff(origin.plan)):
        return scored
    note = f"{edit}: it is taken for an edit of the design in {origin.name}, and set beside that."
    return scored._replace(notes=(*scored.notes, note), origin=origin)


def _scorer(city: City, settings: Settings, start: Plan | None) -> CityScorer:
    for arguments, scorer in tuple(_LAST_SCORER):
        if arguments == (city, settings, start):
            return scorer
    scorer = CityScorer(city, settings, start)
    _LAST_SCORER.append(((city, settings, start), scorer))
    return scorer


def _warn_of_edits(run: Folder, best: CityNetwork) -> None:
    if run.exists(PATTERNS) and run.read(PATTERNS) != patterns_csv(best.city, best.editable_plan):
        to_stderr(
            f"{run}: its {PATTERNS} differs from the run's best network, which is the one that is "
            "used. To use an edit, give that file in place of the folder."
        )
