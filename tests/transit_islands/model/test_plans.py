"""Plans are compared by their lines' lasting ids, and a diff turns one plan into the other."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from transit_islands.model.lines import Line, Pattern
from transit_islands.model.plans import Change, Plan, recognised


def line(line_id, *routes, headway=600, departures=()):
    def pattern(stops):
        always, links = np.ones(len(stops), bool), np.ones(len(stops) - 1)
        times = np.array(departures, np.int32)
        return Pattern(np.array(stops, np.int32), links, links, headway, 0, always, always, times)

    return Line(line_id, f"Line {line_id}", tuple(map(pattern, routes)))


def service(plan):
    return {
        one.id: [(x.stops.tolist(), x.headway_seconds) for x in one.patterns] for one in plan.lines
    }


ROUTES = st.sampled_from([(0, 1, 2), (2, 1, 0), (3, 4)])
PLANS = st.dictionaries(
    st.sampled_from("abcde"), st.tuples(ROUTES, st.sampled_from([300, 600]))
).map(lambda lines: Plan(tuple(line(key, x, headway=y) for key, (x, y) in lines.items())))


@given(PLANS, PLANS)
def test_a_diff_lists_just_the_lines_that_differ_and_applying_it_gives_the_plan(baseline, plan):
    changes, (before, after) = plan.diff(baseline), map(service, (baseline, plan))
    differing = [key for key in sorted({*before, *after}) if before.get(key) != after.get(key)]
    assert sorted((one.after or one.before).id for one in changes) == differing
    assert service(baseline.apply(changes)) == after


@pytest.mark.parametrize(
    ("changed", "status"),
    [
        (line("a", (0, 1, 2), (0, 1)), "unchanged"),
        (line("a", (0, 1, 2), (0, 1), headway=300), "retimed"),
        (line("a", (0, 1, 2)), "retimed"),
        (line("a", (0, 2)), "new"),
        (line("b", (0, 1, 2), (0, 1)), "new"),
    ],
)
def test_a_line_is_compared_only_with_the_line_of_its_id(changed, status):
    assert Plan((line("a", (0, 1, 2), (0, 1)),)).status_of(changed) == status


@pytest.mark.parametrize(
    ("departures", "status"), [((60, 660), "unchanged"), ((0, 600), "retimed")]
)
def test_a_line_under_another_id_is_recognised_once_by_its_stops(departures, status):
    today = Plan((line("a", (3, 4)), line("b", (0, 1, 2), departures=(60, 660))))
    known = recognised(line("x", (0, 1, 2), departures=departures), today.lines)
    assert (known.id, known.lasting_id, today.status_of(known)) == ("x", "b", status)
    assert Plan((known,)).untouched(today) == set()
    assert recognised(line("x", (4, 3)), today.lines).lasting_id == "x"


def test_a_second_line_on_an_existing_route_is_an_addition():
    old = line("a", (0, 1, 2))
    twin = recognised(replace(old, id="x", name="x"), [old])
    assert Plan((twin, old)).diff(Plan((old,))) == [Change(None, twin)]
