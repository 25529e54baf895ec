import re
import subprocess
import sys
from dataclasses import replace
from html import unescape
from xml.etree import ElementTree

import networkx as nx
import numpy as np
import pyarrow as pa
import pytest
import shapely
from playwright.sync_api import expect

from orchestration.state import HISTORY, MIGRATIONS
from transit_islands.model.arrays import Ragged
from transit_islands.model.demand import Counts
from transit_islands.model.notes import general_notes, inferred_notes
from transit_islands.model.plans import Plan
from transit_islands.model.shapes import shape
from transit_islands.model.streets import Districts
from transit_islands.outputs.kinds import outputs_of
from transit_islands.outputs.place_names import place_names
from transit_islands.outputs.report import report_of
from transit_islands.outputs.report.convergence import convergence_of
from transit_islands.outputs.report.layers import city_layers
from transit_islands.outputs.report.palette import LineColours
from transit_islands.outputs.report.scene import city_scene
from transit_islands.outputs.report.topology import topology_svg
from transit_islands.scoring.city_scorer import CityScorer
from transit_islands.scoring.objectives import find_objective
from transit_islands.scoring.reach import reach_by_origin

NAMES = ["<script>alert(1)</script>", "=1+1", '<b>A&amp;B</b> "%{x}" $\\frac$']


@pytest.fixture(scope="module")
def oddly_named(city_result):
    city, best = city_result.source, city_result.best
    stops = replace(city.stops, names=(NAMES[2],) * len(city.stops.ids))
    scorer = CityScorer(
        city := replace(city, name=" ".join(NAMES), stops=stops), city_result.settings
    )
    renamed = (
        replace(x, id=name, name=name) for x, name in zip(best.plan.lines, NAMES, strict=False)
    )
    return replace(
        city_result,
        designs=(scorer.score(Plan(tuple(renamed))),),
        existing=scorer.today,
        note_records=general_notes(NAMES),
        source=city,
    )


def report_html(result):
    return report_of(result).html()


def words_of(page):
    prose = re.sub(r"<(script|style).*?</\1>|<[^>]*>", " ", page, flags=re.DOTALL)
    return " ".join(unescape(prose).split())


def with_settings(result, **changes):
    settings = result.settings.model_copy(update=changes)
    objective = find_objective(settings.objective, outputs_of(result).cost)
    return replace(result, settings=settings, objective=objective)


def pixel_of(page, xy):
    """Returns where a point is on the proposal's map."""
    page.locator(".map").last.scroll_into_view_if_needed()
    box = page.locator(".map").last.bounding_box()
    x, y = page.evaluate("(xy) => panes.at(-1).projection()(...xy)", list(map(float, xy)))
    return box["x"] + x, box["y"] + y


def views(page):
    return np.array(
        page.evaluate(
            "panes.map(({map}) => [map.getCenter().lng, map.getCenter().lat, map.getZoom()])"
        )
    )


def point_of_one_line(result, number):
    """Returns the middle of the straight piece of a line that is farthest from all other lines."""
    lines = city_scene(result).designs[0].lines
    others = shapely.MultiLineString(
        [x for one in lines if one is not lines[number] for x in one.paths]
    )
    middles = np.concatenate([(path[1:] + path[:-1]) / 2 for path in lines[number].paths])
    return middles[shapely.distance(shapely.points(middles), others).argmax()]


def test_a_front_is_plotted_with_the_existing_network_marked(opened, city_result):
    best, existing = city_result.best, city_result.existing
    cheaper = replace(best, name="Point 1", fleet=best.fleet - 10, timetable_minutes=40.0)
    page = opened(replace(city_result, front=(cheaper, best)), width=390)
    chart = page.locator("#front .chart")
    expect(chart.locator(".legendtext")).to_have_text(["Front", "Proposed", "Existing"])
    fleets = chart.evaluate("(plot) => plot.data.flatMap((trace) => trace.x)")
    assert fleets == pytest.approx([x.fleet for x in (cheaper, best, best, existing)], abs=0.01)
    expect(page.locator("#front tbody tr").first).to_contain_text("-10.0")
    assert page.evaluate("document.documentElement.scrollWidth") <= 390


def test_the_map_switches_picks_zooms_and_shows_layers(opened, city_result):
    page = opened(city_result)
    titles, whole = page.locator(".pane:visible figcaption"), views(page)
    expect(titles).to_have_text(["Existing", "Proposed"])
    page.get_by_label("Zoom in").click()
    assert views(page)[:, 2] == pytest.approx(whole[:, 2] + 0.75)
    page.locator(".map").last.hover()
    page.mouse.down()
    page.mouse.move(500, 300, steps=4)
    page.mouse.up()
    page.wait_for_function("(x) => panes[0].map.getCenter().lng > x + 500", arg=whole[0, 0])
    assert views(page)[0] == pytest.approx(views(page)[1], abs=20)

    page.get_by_role("button", name="Existing", exact=True).click()
    expect(titles).to_have_text(["Existing"])
    line = city_scene(city_result).designs[0].lines[0]
    page.locator(".lines a").first.click()
    expect(titles).to_have_text(["Proposed"])
    expect(page.locator("#picked h3")).to_have_text(f"Proposed: line {line.name}")
    expect(page.locator("#picked .stops").first.locator("li")).to_have_text(line.stop_names)
    for fact in (f"Buses{line.figures.buses:.1f}", f"{line.figures.peak_load:.0f} riders"):
        expect(page.locator("#picked dl")).to_contain_text(fact)

    page.get_by_role("button", name="Fit").click()
    for layer in (
        "Minutes gained",
        "Stops that lose",
        "Places",
        "Demand",
        "Terminals",
        "Waypoints",
    ):
        before = page.locator(".pane").last.screenshot()
        page.get_by_label(layer).check()
        assert page.locator(".pane").last.screenshot() != before, layer


def test_a_place_shows_where_one_gets_from_it(opened, city_result):
    page, origins = opened(city_result), city_result.source.demand.origins_xy
    origin = np.hypot(*(origins - origins.mean(axis=0)).T).argmin()
    page.get_by_role("button", name="Your trip").click()
    page.mouse.click(*pixel_of(page, origins[origin]))
    name = place_names(city_result.source, origins)[origin]
    expect(page.locator("#picked h3")).to_have_text(f"From {name}")
    networks = city_result.existing, city_result.best
    shares = [reach_by_origin(one, minutes)[origin] for minutes in (30, 45) for one in networks]
    expect(page.locator("#picked tbody td")).to_have_text([f"{share:.1%}" for share in shares])
    squares = page.locator(".marks .square").last.get_attribute("d").count("M")
    assert squares == (city_result.best.whole_minutes[origin] <= 30).sum()

    page.locator(".map").last.click(position={"x": 150, "y": 200})
    expect(page.locator("#picked .journey")).to_have_count(2)
    page.get_by_role("button", name="Stops and lines").press("Enter")
    expect(page.locator("#picked")).to_be_hidden()


def test_the_map_names_things_and_moves_by_the_keyboard(opened, city_result):
    city, best = city_result.source, city_result.best
    city = replace(
        city, districts=Districts((NAMES[0],), city.stops.xy.mean(axis=0, keepdims=True))
    )
    page = opened(replace(city_result, source=city, designs=(replace(best, city=city),)))
    labels = page.locator(".labels").last
    expect(labels.locator(".district")).to_have_text(NAMES[0])
    shown = {x: set(labels.locator(f".{x}").all_inner_texts()) for x in ("number", "street")}
    assert shown["number"] == {line.name for line in city_result.best.lines}
    assert shown["street"] and shown["street"] <= set(city.streets.names)
    assert labels.locator(".terminal").count()
    page.get_by_label("Names").uncheck()
    expect(labels.locator("*")).to_have_count(0)

    whole = views(page)
    page.locator(".map").last.press("ArrowRight")
    page.wait_for_function("(x) => panes[0].map.getCenter().lng > x + 100", arg=whole[0, 0])
    for name in ("Zoom out", "Proposed", "Side by side", "Fit"):
        page.get_by_role("button", name=name, exact=True).press("Enter")
    assert views(page) == pytest.approx(whole, abs=20)
    page.get_by_text("The existing lines", exact=True).press("Enter")
    expect(page.locator("details .lines a").first).to_be_visible()


def test_the_map_answers_touch_as_maps_do(opened, city_result):
    page = opened(city_result, width=390)
    touches = page.context.new_cdp_session(page)

    def gesture(*fingers):
        """Each finger goes from one pixel to another."""
        ways = np.linspace(*np.swapaxes(fingers, 0, 1), 8).tolist()
        for kind, at in zip(
            ["touchStart", *["touchMove"] * 7, "touchEnd"], [*ways, []], strict=True
        ):
            points = [{"x": x, "y": y, "id": k} for k, (x, y) in enumerate(at)]
            touches.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
            page.wait_for_timeout(20)

    lines = city_scene(city_result).designs[0].lines
    for number in (0, 1):
        page.get_by_role("button", name="Fit").click()
        page.touchscreen.tap(*pixel_of(page, point_of_one_line(city_result, number)))
        expect(page.locator("#picked h3")).to_have_text(f"Proposed: line {lines[number].name}")

    before, (x, y) = views(page), pixel_of(page, views(page)[1, :2])
    gesture([(x - 20, y), (x - 80, y)], [(x + 20, y), (x + 80, y)])
    page.wait_for_function("(zoom) => panes[1].map.getZoom() > zoom + 1", arg=before[1, 2])
    before, top = views(page), page.evaluate("scrollY")
    gesture([(x, y + 80), (x, y - 80)])
    page.wait_for_function("(top) => scrollY > top + 50", arg=top)
    assert views(page) == pytest.approx(before)


def test_on_paper_the_lines_are_unfolded_and_the_long_list_of_stops_is_not(opened, city_result):
    city = city_result.source
    one_line = CityScorer(city, city_result.settings).score(Plan(city.lines[:1]))
    page = opened(replace(city_result, designs=(one_line,)))
    assert page.pdf().startswith(b"%PDF")
    expect(page.locator("details .lines a").first).to_be_visible()
    expect(page.locator("#lost tbody tr:visible")).to_have_count(15)
    expect(page.locator("#lost summary")).to_contain_text("more stops, also in stops.csv")


def test_todays_network_is_reported_alone_with_its_counts(opened, city_result):
    today, city = city_result.existing, city_result.source
    counts = Counts(tuple(x.id for x in city.lines), np.array([x.buses for x in today.lines]))
    today = replace(today, city=replace(city, counts=counts))
    alone = {"existing": None, "retimed": None, "is_today": True, "stop_reason": "evaluated"}
    page = opened(replace(city_result, designs=(today,), **alone), width=390)
    expect(page.locator(".pane figcaption")).to_have_text(["Existing"])
    expect(page.locator("#trust")).to_contain_text("boardings follow buses, at 1.00")
    expect(page.locator("#trust .chart .point")).to_have_count(2 * len(city.lines))
    expect(page.locator("#single-changes tbody tr")).to_have_count(len(city_result.single_changes))
    assert "How the search went" not in page.inner_text("main")
    assert "quicker than today" not in page.inner_text("main")
    assert page.evaluate("document.documentElement.scrollWidth") == 390


def test_names_show_as_typed(opened, oddly_named):
    page = opened(oddly_named)
    lines = city_scene(oddly_named).designs[0].lines
    assert page.title().startswith(" ".join(NAMES))
    expect(page.locator(".lines").first.locator("a")).to_have_text([line.name for line in lines])

    at = pixel_of(page, point_of_one_line(oddly_named, 0))
    page.mouse.move(*at)
    expect(page.locator(".leaflet-tooltip")).to_have_text(f"Line {lines[0].name}")
    page.mouse.click(*at)
    expect(page.locator("#picked h3")).to_have_text(f"Proposed: line {lines[0].name}")

    for number, line in enumerate(lines):
        page.select_option("#picker", index=1 + len(oddly_named.existing.lines) + number)
        expect(page.locator("#picked h3")).to_have_text(f"Proposed: line {line.name}")
    expect(page.locator("#picked .stops li").first).to_have_text(NAMES[2])
    page.mouse.move(*pixel_of(page, oddly_named.source.stops.xy[lines[-1].stops[1]]))
    expect(page.locator(".leaflet-tooltip")).to_have_text(NAMES[2])
    page.locator("#find").fill("a amp b")
    expect(page.locator(".finder a bdi").first).to_have_text(NAMES[2])
    page.get_by_role("button", name="Fit").click()
    page.locator(".map").last.click(position={"x": 200, "y": 8})
    expect(page.locator("#picked")).to_be_hidden()


def test_a_name_from_right_to_left_does_not_reorder_the_text_around_it(city_result):
    name = "\u05e9\u05d5\u05e7 \u05d4\u05db\u05e8\u05de\u05dc"
    said = words_of(
        report_html(replace(city_result, note_records=general_notes([f"At {name}, 12"])))
    )
    assert f"At \u2067{name}\u2069, 12" in said


def test_lines_are_listed_by_number_and_their_tables_fit_a_phone(opened, city_result):
    today = city_result.existing
    names = [str(7 * k) for k in range(1, len(today.lines) + 1)]
    lines = [replace(x, name=name) for x, name in zip(today.lines, names[::-1], strict=True)]
    train = replace(lines[0], service=replace(lines[0].service, is_bus=False))
    best = replace(city_result.best, lines=(*city_result.best.lines, train))
    result = replace(city_result, existing=replace(today, lines=tuple(lines)), designs=(best,))
    page = opened(result, width=360)
    expect(page.locator("#outcomes tbody th")).to_have_text(names)
    expect(page.locator("details .lines tbody th")).to_have_text(names)
    for table in page.locator(".scroll:has(.stacked):visible").all():
        assert table.evaluate("(box) => box.scrollWidth - box.clientWidth") == 0
    expect(page.locator("section > .scroll tbody td:not(:visible)")).to_have_count(0)
    assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_an_instance_fits_a_phone(opened, instance_result):
    page = opened(instance_result, width=360)
    page.select_option("#picker", index=2)
    route = instance_result.best.routes[1]
    expect(page.locator("#picked li")).to_have_text([str(node) for node in route])
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    assert "OpenStreetMap" not in page.inner_text("main")


def test_the_top_gives_gains_budget_and_demand(city_result):
    best, today, retimed = city_result.best, city_result.existing, city_result.retimed
    note = "This town is generated: it is no real place."
    top, rest = words_of(
        report_html(replace(city_result, note_records=inferred_notes([note])))
    ).split("The map", 1)
    for network in (best, retimed):
        gain = 1 - network.servable_minutes / today.servable_minutes
        assert f"{abs(gain):.1%} {'shorter' if gain >= 0 else 'longer'}" in top
    for said in (
        f"{best.buses} buses in the peak, for {today.buses} today",
        f"{len(best.standards)} of {len(best.standards)} are met",
        f"of {today.stop_use.served.sum()} stops",
        "The worst losses",
        "loads are modelled",
        note,
    ):
        assert said in top
    assert city_result.source.demand.basis in top
    assert "© OpenStreetMap contributors" in rest


def test_a_run_says_what_is_wrong_with_it(city_result):
    buses = 2 * city_result.existing.buses
    best = replace(city_result.best, model="blocks", buses=buses, broken_rules=("a rule breaks",))
    odd = replace(city_result, designs=(best,), retimed=None, stop_reason="unfinished")
    said = words_of(report_html(odd))
    for part in ("has not finished", "a rule breaks", "100% more buses", "blocks model"):
        assert part in said
    assert "Re-timed only" not in said


def test_a_city_with_no_streets_and_no_buses_today(city_result):
    city = city_result.source
    nothing = np.zeros(0, np.int32)
    streets = replace(city.streets, way_id=nothing, names=(), road_class=nothing)
    link_geometry = replace(city.link_geometry, arcs=Ragged.of([()] * len(city.links.origin)))
    bare = replace(city, streets=streets, link_geometry=link_geometry, waters=())
    result = replace(city_result, source=bare, existing=None, retimed=None)
    said = words_of(report_html(result))
    assert "No bus runs today" in said
    assert "©" not in said and "Minutes gained" not in said
    assert b"OpenStreetMap" not in report_of(result).pictures()["map.svg"]


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"objective": "cost"}, "minutes long in all"),
        ({"objective": len, "topology": "python:mine"}, "user's own objective"),
        ({"topology": nx.path_graph(2)}, "user's own topology"),
        ({"topology": lambda *_: 1 / 0}, "all that were used are drawn"),
        ({"topology": "random"}, "all that were used are drawn"),
    ],
)
def test_any_objective_and_topology_is_reported(instance_result, changes, expected):
    assert expected in words_of(report_html(with_settings(instance_result, **changes)))


def test_a_run_that_serves_no_one_yet_is_reported(instance_result):
    best = replace(instance_result.best, mean_minutes=np.inf)
    rows = [(0, island, "start", np.inf, np.inf, 0.0, 1, 0.0) for island in range(2)]
    result = replace(
        instance_result,
        designs=(best,),
        history=table(HISTORY, rows),
        migrations=MIGRATIONS.empty_table(),
    )
    said = words_of(report_html(result))
    assert "do not yet serve every trip" in said and "No migrant was sent" in said
    assert report_of(result).pictures()["convergence.png"].startswith(b"\x89PNG")


def test_pictures_keep_names_as_text_and_credit_the_map(oddly_named):
    files = report_of(oddly_named).pictures()
    assert set(files) == {"map.png", "map.svg", "convergence.png", "convergence.svg"}
    assert files["map.png"].startswith(b"\x89PNG")
    assert ElementTree.fromstring(files["convergence.svg"]).tag.endswith("svg")
    drawn = unescape(files["map.svg"].decode())
    assert "© OpenStreetMap contributors" in drawn
    assert "=1+1" in drawn and "$\\frac$" in drawn


def test_a_notebook_gets_figures_and_a_map_with_no_script(oddly_named):
    view = report_of(oddly_named).notebook_html()
    assert "<script" not in view and "data:image/png" in view
    assert NAMES[0] in words_of(view)
    assert f"{oddly_named.best.mean_minutes:.2f}" in view


def test_the_report_loads_neither_ray_nor_pyplot():
    code = "import sys, transit_islands.outputs.report; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "matplotlib" in loaded and not {"ray", "matplotlib.pyplot"} & set(loaded)


def test_lines_are_drawn_where_the_feed_has_them(city_result):
    city = city_result.source
    for line in city_scene(city_result).designs[0].lines:
        service = line.figures.service
        for path, pattern in zip(line.paths, service.patterns, strict=True):
            exported = city.projection.to_xy(shape(city, service, pattern).lonlat)
            apart = np.linalg.norm(path[:, None] - exported, axis=2)
            assert max(apart.min(axis=0).max(), apart.min(axis=1).max()) < 0.2


def test_a_railway_is_drawn_from_stop_to_stop_and_needs_no_bus(city_result):
    line = city_result.best.lines[0]
    rail = replace(line, status="unchanged", service=replace(line.service, is_bus=False))
    result = replace(city_result, designs=(replace(city_result.best, lines=(rail,)),))
    (drawn,) = city_scene(result).designs[0].lines
    stops = rail.service.patterns[0].stops
    assert np.array_equal(drawn.paths[0], city_result.source.stops.xy[stops])
    assert "Kept, outside the fleet" in words_of(report_html(result))


def test_a_quicker_trip_is_coloured_as_a_gain(city_result):
    best = replace(city_result.best, block_minutes=city_result.existing.block_minutes - 3)
    result = replace(city_result, designs=(best,))
    gains = city_layers(result, [], [])[0]
    colours, (crosses, labels) = {key.label: key.colour for key in gains.keys}, gains.marks
    assert [one["color"] for one in gains.strokes if one["paths"]] == [colours["2 to 5 quicker"]]
    assert crosses["xy"] == []
    assert set(labels["labels"]) == {"3.0 minutes gained a trip"}


def test_lines_that_meet_differ_in_colour_and_a_line_keeps_its_own():
    colours, spokes = LineColours(), [[0, k] for k in range(1, 21)]
    today = colours.of(spokes)
    assert len(set(today)) == 20
    proposed = colours.of([[0, 30], *spokes[:5]])
    assert proposed[1:] == today[:5] and proposed[0] not in today[:5]


def table(schema, rows):
    return pa.Table.from_pylist([dict(zip(schema.names, x, strict=False)) for x in rows], schema)


def test_gains_are_marked_by_step_and_the_best_so_far_never_rises():
    steps = [(0, "start", 9), (1, "reproduction", 8), (1, "mutation", 5)]
    steps += [(2, "reproduction", 7), (2, "mutation", 7), (2, "migration", 6)]
    rows = [(epoch, 0, step, best, best, 0.0, 1, 0.0) for epoch, step, best in steps]
    progress = convergence_of(table(HISTORY, rows))
    (track,) = progress.tracks
    marked = {step: track.epoch[gained].tolist() for step, gained in track.gains.items()}
    assert marked == {"reproduction": [0.5], "mutation": [1], "migration": [2]}
    assert progress.best_so_far.tolist() == [9, 8, 5, 5, 5, 5]


@pytest.mark.parametrize(("islands", "epochs"), [(1000, 10), (2, 10_000)])
def test_a_large_history_is_thinned_and_keeps_its_best(islands, epochs):
    epoch, island = np.indices((epochs, islands)).reshape(2, -1)
    best = np.random.default_rng(0).uniform(20, 30, len(epoch))
    columns = {"epoch": epoch, "island": island, "step": ["mutation"] * len(best)}
    progress = convergence_of(pa.table(columns | {"best": best, "mean": best}))
    assert sum(len(track.best) for track in progress.tracks) + len(progress.epoch) < 1000
    assert progress.best_so_far[-1] == best.min() and progress.highest.max() == best.max()
    assert island[best.argmin()] in [track.island for track in progress.tracks]


def test_the_topology_counts_migrants_on_their_edges():
    rows = [(1, 0, 1, "a", 1.0, True), (2, 0, 1, "b", 1.0, False), (2, 2, 1, "c", 1.0, True)]
    svg = topology_svg(nx.cycle_graph(3, nx.DiGraph), table(MIGRATIONS, rows))
    titles = {edge.findtext("title") for edge in ElementTree.fromstring(svg).iter("g")}
    used = {"0 to 1: 1 of 2 migrants accepted", "2 to 1: 1 of 1 migrant accepted"}
    assert titles == used | {"1 to 2", "2 to 0"}


def test_a_dense_topology_says_that_it_is_cut_short():
    assert "of 9,900 edges" in topology_svg(nx.complete_graph(100, nx.DiGraph))
