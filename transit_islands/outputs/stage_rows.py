"""The rows of `stages.csv`: what each stage changes, gains and breaks for a while."""

from collections.abc import Iterator, Sequence

from transit_islands.model.plans import NEW
from transit_islands.outputs.city_rows import Rows
from transit_islands.outputs.stop_losses import lost_stops
from transit_islands.phrases import natural_order
from transit_islands.scoring.networks import CityNetwork


def stage_rows(existing: CityNetwork, stages: Sequence[CityNetwork]) -> Rows:
    today = stages[-1].quoted_minutes_today
    gain = today - stages[-1].quoted_minutes
    return [
        {
            "stage": number,
            "changes": " ".join(_changes(before, one)),
            "timetable_minutes": round(one.timetable_minutes, 3),
            "share_of_gain": round((today - one.quoted_minutes) / gain, 3) if gain > 0 else None,
            "buses": one.buses,
            "bus_hours": round(one.bus_hours, 1),
            "slower_5_share": round(one.slower_5_share or 0, 4),
            "lost_stops": len(lost_stops(existing, one)),
            "breaks": "; ".join(_breaks(one)),
        }
        for number, (before, one) in enumerate(zip([existing, *stages], stages, strict=False), 1)
    ]


def _changes(before: CityNetwork, stage: CityNetwork) -> Iterator[str]:
    names: dict[str, list[str]] = {x: [] for x in ("Add", "Reroute", "Re-time", "Withdraw")}
    for old, new in stage.plan.diff(before.plan):
        if old and new:
            names["Reroute" if before.plan.status_of(new) == NEW else "Re-time"].append(new.name)
        else:
            names["Add" if new else "Withdraw"] += [line.name for line in (old, new) if line]
    shifted = (x for x in stage.plan.lines if stage.plan.shifts_of(x) != before.plan.shifts_of(x))
    names["Shift"] = [line.name for line in shifted]
    for verb, some in names.items():
        if some:
            yield f"{verb} {', '.join(sorted(some, key=natural_order))}."


def _breaks(stage: CityNetwork) -> Iterator[str]:
    """A standard that gives way is no violation, but it is missed all the same."""
    yield from stage.broken_rules
    violated = {violation.rule.name for violation in stage.violations}
    for x in (one for one in stage.standards if not one.is_met and one.standard not in violated):
        yield f"{x.measure.lower()}: {x.shown(x.value)}, over {x.shown(x.limit)}"
