"""A resident looks things up in the report, by keyboard. What it says is checked by the feeds."""

import re
from collections import defaultdict
from itertools import pairwise
from statistics import median_high

import numpy as np
import pytest
from playwright.sync_api import expect

import transit_islands as ti
from benchmarks.browser import trip_errors
from benchmarks.feed_counts import HOUR, CountedFeed, seconds
from tests.transit_islands.inputs.test_patterns import listed, written
from tests.transit_islands.preprocessing.small_city import EAST, NORTH, SOUTH, WEST, stop_id
from tests.transit_islands.scheduling.week_town import DAYS
from transit_islands.outputs.changes import outcomes
from transit_islands.outputs.stop_losses import lost_stops
from transit_islands.scoring.city_scorer import check_of

pytestmark = pytest.mark.parametrize("width", [390, 1280])


class Feed(CountedFeed):
    def __init__(self, path, date):
        super().__init__(path)
        self.date, self.names = date, {x["stop_id"]: x["stop_name"] for x in self.rows("stops")}
        self.routes = {x["route_short_name"]: x["route_id"] for x in self.rows("routes")}

    def buses_an_hour(self, stop):
        found = defaultdict(float)
        for name, route in self.routes.items():
            for run in self.runs(self.date, route):
                for _ in (x for x in run[:-1] if x[0] == stop and 7 * HOUR <= x[2] < 9 * HOUR):
                    found[f"{name} to {self.names[run[-1][0]]}"] += 0.5
        return {f"{line}: {buses:g}" for line, buses in found.items()}

    def rides(self, line, start, end):
        """Yields the departure and the arrival of each of a line's buses between two stops."""
        for run in self.runs(self.date, self.routes[line]):
            for k, (stop, _, departure) in enumerate(run):
                yield from ((departure, x[1]) for x in run[k + 1 :] if (stop, x[0]) == (start, end))


@pytest.fixture(scope="module")
def feeds(town_run, town_files, town):
    return [Feed(path, town.date) for path in (town_files.gtfs, town_run / "gtfs.zip")]


def search(page, box, text):
    page.locator(box).focus()
    page.keyboard.type(text)
    page.keyboard.press("Enter")


def stops_linked(item):
    links = item.locator("a[href^='#stop=']").evaluate_all("(all) => all.map((x) => x.hash)")
    return [link.removeprefix("#stop=") for link in links]


def assert_in_view(page, xy):
    expect(page.locator("#picked h3")).to_be_focused()
    expect(page.locator("#picked h3")).to_be_in_viewport()
    expect(page.locator(".map").last).to_be_in_viewport(ratio=0.9)
    is_inside = "([x, y]) => panes.at(-1).map.getBounds().contains([y, x])"
    assert page.evaluate(is_inside, list(map(float, xy)))
    assert page.evaluate("document.documentElement.scrollWidth") == page.viewport_size["width"]


def test_a_stop_is_found_with_the_buses_of_both_feeds(opened, city_result, feeds, width):
    page, stops = opened(city_result, width), city_result.source.stops
    lost = lost_stops(city_result.existing, city_result.best)[0]
    for stop in (city_result.best.stop_use.buses_per_hour.argmax(), lost.stop):
        page.locator("#find").clear()
        search(page, "#find", stops.names[stop].upper())
        expect(page.locator("#picked h3")).to_have_text(stops.names[stop])
        assert_in_view(page, stops.xy[stop])
        sides = page.locator(".side").all()
        ids = [side.locator("h4 bdi").last.inner_text() for side in sides]
        assert {stops.ids[stop], stops.ids[stops.opposite[stop]]} <= set(ids)
        for side, own in zip(sides, ids, strict=True):
            for service, feed in zip(side.locator(".service").all(), feeds, strict=True):
                said = {x for x in service.locator("li").all_inner_texts() if " to " in x}
                assert said == feed.buses_an_hour(own)

    page.reload()
    service = page.locator(".side").nth(ids.index(stops.ids[lost.stop])).locator(".service").last
    expect(service).to_contain_text("no bus leaves in the peak. The next stop that goes the same")
    assert feeds[1].buses_an_hour(stops_linked(service)[0])


def test_a_link_to_something_unknown_says_so(opened, city_result, width):
    page = opened(city_result, width)
    for key in ("stop", "line", "today", "street"):
        page.evaluate(f"location.hash = '{key}=<b>{key}'")
        expect(page.locator("#picked")).to_contain_text(f"nothing called <b>{key}.")


def test_a_trip_is_found_and_its_buses_are_in_the_feeds(opened, city_result, feeds, width):
    page, stops = opened(city_result, width), city_result.source.stops
    served = np.flatnonzero(city_result.best.stop_use.served & city_result.existing.stop_use.served)
    start, end = served[(stops.xy[served] @ [1, 0.6]).argsort()[[3, -3]]]
    page.get_by_role("button", name="Your trip").press("Enter")
    search(page, "#from", stops.names[start])
    expect(page.locator("#to")).to_be_focused()
    page.keyboard.type(stops.names[end])
    for key in ("ArrowDown", "Enter"):
        page.keyboard.press(key)
    expect(page.locator("#picked h3")).to_have_text(f"{stops.names[start]} to {stops.names[end]}")
    assert_in_view(page, stops.xy[end])
    for journey, feed in zip(page.locator(".journey").all(), feeds, strict=True):
        rides, here = 0, re.search(r"from=stop%3A([^&]*)", page.url)[1]
        for step in journey.locator("li").all():
            there = next(iter(stops_linked(step)), None)
            if ride := re.search(r"(\S+) at (\d\d:\d\d), and ride (\d+) min", step.inner_text()):
                times = ((a // 60 * 60, (b - a) / 60) for a, b in feed.rides(ride[1], here, there))
                assert dict(times)[seconds(ride[2] + ":00")] == pytest.approx(int(ride[3]), abs=0.5)
                rides += 1
            here = there
        assert rides
        expect(journey).to_contain_text(f"with {rides - 1 or 'no'} change")


def test_the_minutes_of_any_trip_are_those_of_the_timetable_check(opened, city_result, width):
    page, check = opened(city_result, width), check_of(city_result.source, city_result.settings)
    errors = trip_errors(page, check, (city_result.existing, city_result.best), 50, seed=width)
    assert np.abs(errors).max() < 0.06


def test_a_replaced_line_has_lines_for_its_stretches_that_the_feed_runs(
    opened, city_result, feeds, width
):
    page, stops = opened(city_result, width), city_result.source.stops
    found = outcomes(city_result.existing, city_result.best)
    line = max(found, key=lambda one: len(one.stretches)).line
    link = page.locator("#outcomes").get_by_role("link", name=line.name, exact=True)
    link.press("Enter")
    expect(page.locator("#picked h3")).to_have_text(f"Existing: line {line.name}")
    assert_in_view(page, stops.xy[stops.ids.index(line.stops[0])])

    def near(stop):
        apart = np.hypot(*(stops.xy - stops.xy[stops.ids.index(stop)]).T)
        return [stops.ids[k] for k in np.flatnonzero(apart <= 250)]

    items = page.locator(".stretches").first.locator("li").all()
    ends = [stops_linked(item) for item in items]
    assert (ends[0][0], ends[-1][1]) == (line.stops[0], line.stops[-1])
    assert all(a[1] == b[0] for a, b in pairwise(ends))
    for item, (start, end) in zip(items, ends, strict=True):
        names = item.locator("a[href^='#line=']").all_inner_texts()
        assert names or "no direct bus" in item.inner_text()
        for name in names:
            assert any(any(feeds[1].rides(name, a, b)) for a in near(start) for b in near(end))
    changes = page.locator(".stretches").first.inner_text().count("change to")
    assert page.evaluate("panes.at(-1).marks.at(-1).xy.length") == changes

    link.press("Enter")  # It is picked already.
    expect(page.locator("#picked h3")).to_be_focused()


@pytest.fixture(scope="module")
def edited(week_town, tmp_path_factory):
    """Line 1 goes back along line 4's street, and line 2 runs non-stop."""
    folder, back = tmp_path_factory.mktemp("edited"), [(x, y + 1000) for x, y in WEST]
    rows = [1, 0, 12, "", listed(*EAST)], [1, 1, 12, "", listed(*back)]
    path = written(
        folder, *rows, [2, 0, 10, "", listed(NORTH[0], NORTH[-1])], [2, 1, 10, "", listed(*SOUTH)]
    )
    header, *lines = path.read_text().splitlines()
    path.write_text(
        "\n".join([f"{header},express", *(f"{x},{int(k == 2)}" for k, x in enumerate(lines))])
    )
    ti.evaluate(week_town, path, out=folder / "out")
    return folder / "out"


def test_a_line_has_both_directions_and_its_week(opened, edited, width):
    page, feed = opened(edited / "report.html", width), CountedFeed(edited / "gtfs.zip")
    page.locator("#find").fill("line 1")
    page.get_by_role("link", name="1 Proposed: line from").press("Enter")
    expect(page.locator("#picked .way")).to_have_count(2)
    expect(page.locator("#picked .one-way")).to_have_count(2)
    assert stops_linked(page.locator(".one-way").first) == [stop_id(EAST[0]), stop_id(EAST[-1])]
    rows = {x.split("\t")[0]: x.split("\t")[1:] for x in page.locator(".week tr").all_inner_texts()}
    for k, date in enumerate(DAYS):
        runs = feed.runs(date, "1")
        first, last = (end(run[0][2] for run in runs) // 60 * 60 for end in (min, max))
        assert [seconds(rows[x][k] + ":00") for x in ("First bus", "Last bus")] == [first, last]
        out = [x[0][2] for x in runs if x[0][0] == stop_id(EAST[0]) and 9 <= x[0][2] / HOUR < 16]
        assert float(rows["Midday"][k]) == median_high(np.diff(sorted(out))) / 60

    page.locator(".lines a").nth(1).press("Enter")
    expect(page.locator("#picked .stopless")).to_contain_text("No stop for 1.5 km")
    looks = page.evaluate("view.drawing(proposal()).strokes.map((one) => one.dashArray ?? '')")
    assert len(set(looks)) > 1

    expect(page.locator("#outcomes tr").last).to_contain_text("Kept. Today it runs only outside")
    page.locator("#find").clear()
    search(page, "#find", "row 500")
    expect(page.locator("#picked tbody tr")).to_have_count(len(EAST + WEST))
