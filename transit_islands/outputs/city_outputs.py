"""The sentences and the files of a run on a city."""

from collections.abc import Iterator
from functools import cached_property
from math import isfinite

from transit_islands.model.city import City
from transit_islands.model.lines import is_balanced
from transit_islands.model.plans import NEW, RETIMED
from transit_islands.outputs import city_rows, week_rows, week_sentences
from transit_islands.outputs.comparison import against_today, change
from transit_islands.outputs.counts import count_check, verdict_by_stop
from transit_islands.outputs.districts import district_rows
from transit_islands.outputs.geojson import network_geojson, points_geojson
from transit_islands.outputs.gtfs import checked_feed_zip, feed_zip
from transit_islands.outputs.patterns import patterns_csv, patterns_geojson
from transit_islands.outputs.run_outputs import DRAWN_PATTERNS, FEED, PATTERNS, RunOutputs
from transit_islands.outputs.stage_rows import stage_rows
from transit_islands.outputs.stop_losses import LostStop, lost_stops
from transit_islands.outputs.tables import records_csv
from transit_islands.phrases import clock, counted, some_of
from transit_islands.scoring.networks import CityNetwork
from transit_islands.scoring.objectives import FLEET
from transit_islands.scoring.rider_groups import WITH_LATE_BUSES
from transit_islands.scoring.ridership import ELASTICITIES

_SAME_HOURS, _NOTED_SHARE = 1.005, 0.03


class CityOutputs(RunOutputs[City, CityNetwork]):
    cost, are_slow = FLEET, True
    front_columns = (
        "fleet",
        "mean_minutes",
        "timetable_minutes",
        "line_count",
        "bus_hours",
        "peak_load",
        "quicker_5_share",
        "slower_5_share",
        "slower_10_share",
        "buses",
    )

    def against_today(self) -> list[str]:
        best, existing = self.run.best, self.run.existing
        if existing is None:
            return []
        late, (quicker, slower) = self.with_late_buses(), self.winners_and_losers()
        subject = (
            best.name if self.run.others else "the edit" if self.run.is_edit else "the proposal"
        )
        sentences = [
            f"With {counted(best.line_count, 'line')} and {best.buses:,} buses, against the "
            f"existing {existing.line_count:,} and {existing.buses:,}, {subject} makes the "
            f"mean travel time {change(best)}.",
            *([f"With late buses, it is {late}."] if late else []),
            f"By the timetable, {quicker:.1%} of trips gain 5 minutes or more, and {slower:.1%} "
            "lose as much.",
            *self.left_out(),
        ]
        if shifts := [max(map(abs, one.shift_minutes)) for one in best.lines if one.shift_minutes]:
            sentences.append(
                f"It shifts the departures of {counted(len(shifts), 'line')} by up to "
                f"{max(shifts):g} minutes, and changes nothing else about them."
            )
        if best.standards and all(one.is_met for one in best.standards):
            sentences.append(f"It meets all {len(best.standards)} service standards.")
        if best.annual_hours and existing.annual_hours:
            money = ""
            if best.annual_cost:
                money = f" They cost {best.annual_cost:,.0f}, against {existing.annual_cost:,.0f}."
            sentences.append(
                f"In a year it drives {best.annual_hours:,.0f} hours, against "
                f"{existing.annual_hours:,.0f} today.{money}"
            )
        if lost := len(self.lost_stops):
            sentences.append(
                f"In the peak, {lost:,} of today's {self.stops_today:,} stops would have no bus."
            )
        if worse := [row["name"] for row in self.districts if row.get("is_worse_off")]:
            sentences.append(f"These are worse off than the city as a whole: {some_of(worse)}.")
        return [*sentences, *self.against_the_others()]

    def winners_and_losers(self) -> list[float]:
        """Return the shares of the servable trips that gain 5 minutes, and that lose as much."""
        return [self.run.best.servable_shares.get(f"{x}_5_share", 0) for x in ("quicker", "slower")]

    def left_out(self) -> Iterator[str]:
        """Count the trips that the headline leaves out, if there are any."""
        best = self.run.best
        if round(share := 1 - best.servable_share, 3):
            proposed = f" today, and {best.two_hours_share:.1%} would afterwards" * bool(
                self.run.existing
            )
            yield (
                f"The travel times are of the trips that buses can serve. Another {share:.1%} of "
                f"all trips take two hours or more{proposed}."
            )

    def against_the_others(self) -> Iterator[str]:
        run = self.run
        if run.start and run.is_edit:
            minutes = run.best.timetable_minutes - run.start.timetable_minutes
            yield (
                f"The design in {run.start.name} makes it {change(run.start)}, with "
                f"{run.start.buses:,} buses. The edit {'loses' if minutes > 0 else 'gains'} "
                f"{60 * abs(minutes):.0f} seconds a trip on that."
            )
        for one in run.others if run.existing else ():
            yield f"{one.name} makes it {change(one)}, with {one.buses:,} buses."

    def under_what_if(self) -> Iterator[str]:
        if not (x := self.run.what_if):
            return
        cost, gain = x.minutes_today - x.minutes_before, x.minutes_today - x.minutes
        hours = x.bus_hours_today - x.bus_hours_before
        effects = [
            f"{'costs' if amount > 0 else 'saves'} {abs(amount):,.{digits}f} {unit}"
            for amount, digits, unit in (
                (cost, 2, "minutes a trip over all trips"),
                (hours, 1, "bus-hours in the peak"),
            )
            if round(amount, digits)
        ]
        if effects or not x.added_minutes:
            said = ", and ".join(effects) or "changes neither travel times nor bus-hours"
            yield f"On today's lines, the what-if {said}."
        if not self.run.is_today:
            whose = " that the city already has" if x.added_minutes else ""
            yield (
                f"Apart from the what-if, the redesign {'gains' if gain >= 0 else 'loses'} "
                f"{abs(gain):.2f} minutes a trip over all trips{whose}."
            )
        if x.added_minutes:
            proposed = "" if self.run.is_today else f", and {x.added_minutes:.1f} on the new ones"
            yield (
                f"The added trips take {x.added_minutes_today:.1f} minutes on today's lines"
                f"{proposed}. They count in every other figure."
            )

    def on_stages(self) -> Iterator[str]:
        for stage, row in zip(self.run.stages, self.stages, strict=True):
            share = f", which is {x:.0%} of the gain" if (x := row["share_of_gain"]) else ""
            breaks = (
                f"It breaks these limits: {x}" if (x := row["breaks"]) else "It breaks no limit"
            )
            yield (
                f"{stage.name}: {row['changes']} With {stage.buses:,} buses, the mean travel time "
                f"is {change(stage)}{share}. {breaks}."
            )

    @cached_property
    def lost_stops(self) -> list[LostStop]:
        return lost_stops(self.run.existing, self.run.best) if self.run.existing else []

    @property
    def stops_today(self) -> int:
        assert self.run.existing and self.run.existing.stop_use
        return int(self.run.existing.stop_use.served.sum())

    @cached_property
    def stages(self) -> city_rows.Rows:
        run = self.run
        return stage_rows(run.existing, run.stages) if run.existing and run.stages else []

    def with_late_buses(self) -> str:
        """Compare the mean travel time with today's when buses are late in both, if it is known."""
        late = (one for one in self.run.groups if one.group == WITH_LATE_BUSES)
        return "".join(against_today(one.minutes_today, one.minutes) for one in late)

    def against_counts(self) -> list[str]:
        check = count_check(self.run.best)
        by_stop = verdict_by_stop(self.run.best)
        return [*([check.verdict()] if check else ()), *([by_stop] if by_stop else ())]

    def warnings(self) -> list[str]:
        best = self.run.best
        violated = {violation.rule.name for violation in best.violations}
        start = "the start" if self.run.start else "today's network"
        given_way = (
            f"A standard gives way, since {start} is outside the limits. {x.measure}: "
            f"{x.shown(x.value)}, where {x.standard} is {x.shown(x.limit)}."
            for x in best.standards
            if not x.is_met and x.standard not in violated
        )
        found = [*unbalanced_lines(best), *given_way, *week_sentences.on_periods(self.run.periods)]
        found += week_sentences.on_busier_days(best.week)
        if 0 < (count := len(self.run.stages)) < (self.run.settings.stages or 0):
            found.append(
                f"Its changes make only {counted(count, 'stage')}, since each must keep to the "
                "fleet and gain on the one before."
            )
        return found

    def demand(self) -> str:
        city = self.run.source
        start, end = map(clock, city.peak_seconds)
        return (
            f"Demand is {city.demand.trips.sum():,.0f} trips from {start} to {end} on "
            f"{city.date:%A} {city.date.day} {city.date:%B %Y}. {city.demand.basis} "
            "Trip times and loads are modelled, not counted."
        )

    def budget_rows(self) -> city_rows.Rows:
        existing = self.run.existing
        return week_rows.budget_table(self.run.best.week, existing.week if existing else None)

    @cached_property
    def districts(self) -> city_rows.Rows:
        return district_rows(
            self.run.best, self.run.existing, self.run.settings.disparity_threshold
        )

    def files(self) -> dict[str, bytes]:
        run, files = self.run, super().files()
        if existing := run.existing:
            city, rows = existing.city, city_rows.existing_line_rows(existing, run.best)
            title = f"{city.name} (existing network)"
            files["existing.zip"] = checked_feed_zip(existing.schedule, title)
            files["existing/lines.csv"] = records_csv(rows)
            files["existing/network.geojson"] = network_geojson(city, existing, rows)
        if budget := self.budget_rows():
            files["budget.csv"] = records_csv(budget)
        if self.stages:
            files["stages.csv"] = records_csv(self.stages)
        if run.others:
            figures = (one.figures() for one in (run.existing, run.best, *run.others) if one)
            rows = [x | {"broken_rules": "; ".join(x["broken_rules"])} for x in figures]
            files["networks.csv"] = records_csv(rows)
        if self.districts:
            files["districts.csv"] = records_csv(self.districts)
        if run.periods:
            files["periods.csv"] = records_csv(week_rows.period_table(run.periods))
        if run.groups:
            rows = [
                x._asdict() | {key: round(getattr(x, key), 4) for key in x._fields[1:]}
                for x in run.groups
            ]
            files["groups.csv"] = records_csv(rows)
        if run.today and run.single_changes:
            files["changes.csv"] = records_csv(city_rows.change_rows(run.today, run.single_changes))
        for number, one in enumerate(run.single_changes, 1):
            files[f"changes/{number}/{PATTERNS}"] = patterns_csv(one.city, one.editable_plan)
        return files

    def networks(self) -> dict[str, CityNetwork]:
        return super().networks() | {f"front/{k}/": x for k, x in enumerate(self.run.front, 1)}

    def network_files(self, network: CityNetwork) -> dict[str, bytes]:
        city, plan, existing = network.city, network.editable_plan, self.run.existing
        lines = city_rows.line_rows(network)
        stops = city_rows.stop_rows(network, existing)
        zones, standards = city_rows.zone_rows(network, existing), city_rows.standard_rows(network)
        return {
            "lines.csv": records_csv(lines),
            **({"standards.csv": records_csv(standards)} if standards else {}),
            "stops.csv": records_csv(stops),
            "blocks.csv": records_csv(zones),
            PATTERNS: patterns_csv(city, plan),
            "service.csv": records_csv(week_rows.service_table(network.week)),
            "network.geojson": network_geojson(city, network, lines),
            "stops.geojson": points_geojson(city, stops),
            "blocks.geojson": points_geojson(city, zones),
            DRAWN_PATTERNS: patterns_geojson(city, plan),
            FEED: feed_zip(network.week),
        }

    def _cost_headline(self) -> str:
        best, existing = self.run.best, self.run.existing
        today = f", against {existing.bus_hours:,.0f} today" if existing else ""
        return f"The proposal drives {best.bus_hours:,.0f} bus-hours in the peak{today}"

    def _own_findings(self) -> Iterator[str]:
        run, best, existing = self.run, self.run.best, self.run.existing
        if run.is_today:
            yield f"They need {best.buses:,} buses in the peak."
            yield from self.left_out()
        elif existing is None:
            yield f"No bus runs today. The proposal needs {best.buses:,} buses."
        else:
            yield from self._budget(best, existing)
            yield from week_sentences.on_old_routes(best.week)
        if existing and (minutes := run.do_minimum_minutes):
            today, own = existing.timetable_minutes, best.timetable_minutes
            yield (
                "With today's lines only diverted and thinned evenly to fit the settings, the cut "
                f"or the closure costs {minutes - today:.2f} minutes a trip, and the redesign "
                f"gains {minutes - own:.2f} on that."
            )
        if (riders := run.ridership) and round(riders.weighted_time, 3):
            yield (
                f"As a rough estimate, ridership would change by {riders.low:+.1%} to "
                f"{riders.high:+.1%}. That is for a change of {riders.weighted_time:+.1%} in the "
                "time of today's bus trips, with walking and waiting counted twice, and for "
                f"elasticities of {ELASTICITIES[0]} to {ELASTICITIES[1]}."
            )
        if existing and run.retimed:
            fleet = f", with {run.retimed.buses:,} buses" if run.objective.is_cost else ""
            yield (
                "Keeping the existing lines and only re-optimising their frequencies makes the "
                f"mean travel time {change(run.retimed)}{fleet}."
            )
        if best.model == "blocks":
            before = f", against {existing.mean_minutes:.1f} today" if existing else ""
            yield (
                f"The {'search' if run.was_searched else 'score'} was on the paper's blocks model, "
                "which sets no limit on buses. By that model, the mean travel time is "
                f"{best.mean_minutes:.1f} minutes{before}."
            )

    def _budget(self, best: CityNetwork, existing: CityNetwork) -> Iterator[str]:
        if self.run.objective.is_cost:
            origin = "as set" if self.run.settings.capacity else "taken from today's loads"
            limit = f"at most {best.capacity:,.0f} modelled riders, {origin}"
            limit = limit if isfinite(best.capacity) else "any load"
            yield f"The saving assumes that a bus on a changed line carries {limit}."
        if best.day_bus_hours > _SAME_HOURS * existing.day_bus_hours:
            more = best.day_bus_hours / existing.day_bus_hours - 1
            yield f"Over the whole day, it drives {more:.0%} more bus-hours than today."
        if best.buses / existing.buses < best.bus_hours / existing.bus_hours - _NOTED_SHARE:
            yield (
                f"In the peak it drives {best.bus_hours:,.0f} bus-hours, against "
                f"{existing.bus_hours:,.0f} today. Beyond that, its fewer buses are no saving: "
                "today's stand idle for longer, and may do work that the feed does not show."
            )


def unbalanced_lines(network: CityNetwork) -> Iterator[str]:
    """Warn of changed lines that look cheap only because their buses never drive back."""
    lines = [
        line
        for line in network.lines
        if line.status in (RETIMED, NEW)
        and line.scheduled_buses > line.buses
        and not is_balanced(line.service, network.city.stops.xy)
    ]
    if lines:
        yield (
            f"Fewer buses run one way than the other on {some_of([x.name for x in lines])}. The "
            f"fleet counts {sum(x.buses for x in lines):,.0f} buses there, but the trips need "
            f"{sum(x.scheduled_buses for x in lines):,}. Give both directions the same headway."
        )
