import os
import re
import shutil
import subprocess
import sys
from dataclasses import replace
from html import unescape
from xml.etree import ElementTree

import networkx as nx
import numpy as np
import pyarrow as pa
import pytest
from playwright.sync_api import expect, sync_playwright

import transit_islands as ti
from orchestration.state import HISTORY, MIGRATIONS
from transit_islands.model.arrays import Ragged
from transit_islands.model.demand import Counts
from transit_islands.model.notes import general_notes, inferred_notes
from transit_islands.model.plans import Plan
from transit_islands.model.shapes import shape
from transit_islands.model.streets import Districts
from transit_islands.outputs.kinds import outputs_of
from transit_islands.outputs.report import report_of
from transit_islands.outputs.report.convergence import convergence_of
from transit_islands.outputs.report.layers import city_layers
from transit_islands.outputs.report.scene import city_scene
from transit_islands.outputs.report.topology import topology_svg
from transit_islands.scoring.city_scorer import CityScorer
from transit_islands.scoring.objectives import find_objective
from transit_islands.scoring.reach import reach_by_origin

QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
NAMES = ["<script>alert(1)</script>", "=1+1", '<b>A&amp;B</b> "%{x}" $\\frac$']


def reported(run, tmp_path_factory):
    return ti.report(shutil.copytree(run, tmp_path_factory.mktemp("reported") / "run"))


@pytest.fixture(scope="module")
def city_result(town_run, tmp_path_factory):
    return reported(town_run, tmp_path_factory)


@pytest.fixture(scope="module")
def instance_result(instance_run, tmp_path_factory):
    return reported(instance_run, tmp_path_factory)


@pytest.fixture(scope="module")
def oddly_named(city_result):
    city, best = city_result.source, city_result.best
    renamed = [replace(line, name=name) for line, name in zip(best.lines, NAMES, strict=False)]
    stops = replace(city.stops, names=(NAMES[2],) * len(city.stops.ids))
    return replace(
        city_result,
        designs=(replace(best, lines=tuple(renamed)),),
        note_records=general_notes(NAMES),
        source=replace(city, name=" ".join(NAMES), stops=stops),
    )


@pytest.fixture(scope="module")
def browser():
    found = map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))
    if not (path := next(filter(None, found), None)):
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("needs chromium on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET)


@pytest.fixture
def opened(browser, tmp_path):
    """Opens a result's report. Any error, dialog or request fails the test."""
    faults, file = [], tmp_path / "report.html"
    page = browser.new_page(offline=True)
    page.on("console", lambda said: said.type == "error" and faults.append(said.text))
    page.on("pageerror", lambda error: faults.append(error))
    page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda asked: asked.url != file.as_uri() and faults.append(asked.url))

    def open_report(result, width=1280):
        file.write_text(report_html(result), encoding="utf-8")
        page.set_viewport_size({"width": width, "height": 800})
        page.goto(file.as_uri())
        page.wait_for_selector(".chart .scatterlayer .trace")
        return page

    yield open_report
    page.close()
    assert faults == []


def report_html(result):
    return report_of(result).html()


def words_of(page):
    prose = re.sub(r"<(script|style).*?</\1>|<[^>]*>", " ", page, flags=re.DOTALL)
    return " ".join(unescape(prose).split())


def with_settings(result, **changes):
    settings = result.settings.model_copy(update=changes)
    objective = find_objective(settings.objective, outputs_of(result).cost)
    return replace(result, settings=settings, objective=objective)


def point_at(page, trace):
    """Moves the pointer to a point of one of the proposal's traces."""
    plot = page.locator(".map").last
    plot.scroll_into_view_if_needed()
    x, y = plot.evaluate(
        f"""(plot) => {{
            const trace = {trace}, k = 1;
            const box = plot.getBoundingClientRect();
            const share = (at, [low, high]) => (at - low) / (high - low);
            return [box.left + box.width * share(trace.x[k], plot.layout.xaxis.range),
                    box.bottom - box.height * share(trace.y[k], plot.layout.yaxis.range)];
        }}"""
    )
    page.mouse.move(x, y)
    return x, y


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
    titles = page.locator(".pane:visible figcaption")
    expect(titles).to_have_text(["Existing", "Proposed"])

    def views():
        return page.locator(".map").evaluate_all("(all) => all.map((x) => x.layout.xaxis.range)")

    whole = views()
    page.get_by_label("Zoom in").click()
    zoomed = views()
    assert np.ptp(zoomed) == pytest.approx(np.ptp(whole) / 1.6, rel=0.01)
    page.locator(".map").last.hover()
    page.mouse.down()
    page.mouse.move(600, 300, steps=2)
    page.mouse.up()
    page.wait_for_function("(west) => plots[0].layout.xaxis.range[0] > west", arg=zoomed[0][0])
    assert views()[0] == pytest.approx(views()[1], abs=20)

    page.get_by_role("button", name="Existing", exact=True).click()
    expect(titles).to_have_text(["Existing"])
    line = city_scene(city_result).designs[0].lines[0]
    page.locator("[data-pick='1 0']").click()
    expect(titles).to_have_text(["Proposed"])
    expect(page.locator("#picked h3")).to_have_text(f"Proposed: line {line.name}")
    expect(page.locator("#picked li")).to_have_text(line.stop_names)
    one = line.figures
    for fact in (
        f"Headway{one.headway_minutes:.1f}",
        f"Buses{one.buses:.1f}",
        f"{one.peak_load:.0f} riders",
    ):
        expect(page.locator("#picked dl")).to_contain_text(fact)

    def traces():
        return page.locator(".map").last.evaluate("(plot) => plot.data.length")

    for layer in (
        "Minutes gained or lost",
        "Stops that lose",
        "Places",
        "Demand",
        "Terminals",
        "Waypoints",
    ):
        before = traces()
        page.get_by_label(layer).check()
        assert traces() > before
    assert page.locator("canvas").count() == 0


def test_a_place_shows_where_one_gets_from_it(opened, city_result):
    page, origins = opened(city_result), city_result.source.demand.origins_xy
    page.get_by_role("button", name="Where can I get to?").click()
    page.locator(".map").last.click()
    expect(page.locator("#reach h3")).to_contain_text("From near")
    middle = city_scene(city_result).box.mean(axis=0)
    origin = np.hypot(*(origins - middle).T).argmin()
    networks = city_result.existing, city_result.best
    shares = [reach_by_origin(one, minutes)[origin] for minutes in (30, 45) for one in networks]
    expect(page.locator("#reach td")).to_have_text([f"{share:.1%}" for share in shares])
    squares = page.locator(".reached .near").last.get_attribute("d").count("M")
    assert squares == (city_result.best.whole_minutes[origin] <= 30).sum()

    page.get_by_label("Place", exact=True).press("Home")
    expect(page.locator("#reach")).to_be_hidden()
    page.keyboard.press("ArrowDown")
    expect(page.locator("#reach")).to_be_visible()
    page.get_by_role("button", name="Lines", exact=True).press("Enter")
    expect(page.locator("#reach")).to_be_hidden()


def test_the_map_names_things_and_moves_by_the_keyboard(opened, city_result):
    city = city_result.source
    districts = Districts((NAMES[0],), city.stops.xy.mean(axis=0, keepdims=True))
    page = opened(replace(city_result, source=replace(city, districts=districts)))
    labels = page.locator(".labels").last
    expect(labels.locator(".district")).to_have_text(NAMES[0])
    shown = {x: set(labels.locator(f".{x}").all_inner_texts()) for x in ("number", "street")}
    assert shown["number"] == {line.name for line in city_result.best.lines}
    assert shown["street"] and shown["street"] <= set(city.streets.names)
    assert labels.locator(".terminal").count()
    page.get_by_label("Names").uncheck()
    expect(labels.locator("span")).to_have_count(0)

    west = page.evaluate("plots[1].layout.xaxis.range[0]")
    page.locator(".map").last.press("ArrowRight")
    assert page.evaluate("plots[1].layout.xaxis.range[0]") > west
    for name in ("Zoom out", "Proposed", "Side by side", "Fit"):
        page.get_by_role("button", name=name, exact=True).press("Enter")
    page.wait_for_function("(west) => plots[1].layout.xaxis.range[0] === west", arg=west)
    page.get_by_text("The existing lines", exact=True).press("Enter")
    expect(page.locator("[data-pick='0 0']")).to_be_visible()


def test_on_paper_the_lines_are_unfolded_and_the_long_list_of_stops_is_not(opened, city_result):
    city = city_result.source
    one_line = CityScorer(city, city_result.settings).score(Plan(city.lines[:1]))
    page = opened(replace(city_result, designs=(one_line,)))
    assert page.pdf().startswith(b"%PDF")
    expect(page.locator("[data-pick='0 0']")).to_be_visible()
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
    expect(page.locator("[data-pick^='1 ']")).to_have_text([line.name for line in lines])

    at = point_at(page, "plot.data.find((one) => one.hovertext?.includes('alert'))")
    label = page.locator(".map .hovertext")
    expect(label).to_have_text(re.compile("|".join(f"^Line {re.escape(x)}$" for x in NAMES)))
    hovered = label.text_content().removeprefix("Line ")
    page.mouse.click(*at)
    expect(page.locator("#picked h3")).to_have_text(f"Proposed: line {hovered}")

    for number, line in enumerate(lines):
        page.select_option("#picker", f"1 {number}")
        expect(page.locator("#picked h3")).to_have_text(f"Proposed: line {line.name}")
    expect(page.locator("#picked li").first).to_have_text(NAMES[2])
    point_at(page, "plot.data.find((one) => one.mode === 'markers' && one.x.length)")
    expect(label).to_have_text(NAMES[2])
    # Plotly throttles hovering, so a click just after a move still finds the point that was left.
    page.locator(".map").last.hover(position={"x": 200, "y": 8})
    expect(label).to_have_count(0)
    page.locator(".map").last.click(position={"x": 200, "y": 8})
    expect(page.locator("#picked")).to_be_hidden()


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
    table = page.locator(".scroll:has(.lines)").first
    assert table.evaluate("(box) => box.scrollWidth - box.clientWidth") == 0


def test_an_instance_fits_a_phone(opened, instance_result):
    page = opened(instance_result, width=360)
    page.select_option("#picker", "0 1")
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
        gain = 1 - network.timetable_minutes / today.timetable_minutes
        assert f"{abs(gain):.1%} {'shorter' if gain >= 0 else 'longer'}" in top
    for said in (
        f"{best.buses} buses drive",
        f"Today {today.buses} drive",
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
    gains = city_layers(result, [])[0]
    *squares, crosses, labels = gains.traces
    colours = {key.label: key.colour for key in gains.keys}
    assert [one["fillcolor"] for one in squares if one["x"]] == [colours["2 to 5 quicker"]]
    assert crosses["x"] == []
    assert set(labels["hovertext"]) == {"3.0 minutes gained a trip"}


def table(schema, rows):
    return pa.table(list(zip(*rows, strict=True)), schema=schema)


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
