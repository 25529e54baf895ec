"""The examples of the README and the tutorial, on the generated town and with short searches."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

from benchmarks.commands import LIMITS
from docs.generate import pages
from transit_islands import evaluate
from transit_islands.cli import commands as cli
from transit_islands.demo_town import write_town

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]

IN_THE_TOWN = {
    "Calle Córdoba": "Poplar Drive",
    "Calle León y Castillo": "Oak Boulevard",
    "-15.4790": "123.03",
    "28.0905": "35.0",
}


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


def shortened(text):
    return re.sub(r"(time.limit[ =])\d+", r"\g<1>0.3", text)


@pytest.mark.parametrize("page", ["README.md", "docs/your-city.md", "docs/own-problem.md"])
@pytest.mark.usefixtures("local_ray", "brief_polishing")
def test_the_examples_run(page, tmp_path, monkeypatch):
    town = write_town(tmp_path)
    shutil.copy(town.osm, tmp_path / "city.osm.pbf")
    shutil.copy(town.gtfs, tmp_path / "gtfs.zip")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("transit_islands.api.design.DEMO_SECONDS", 0.3)
    names = {}
    for language, text in blocks(ROOT / page):
        if language == "text":  # It shows what is printed, or what a file holds.
            continue
        if "edit.csv" in text:  # As if a planner had renamed the first line.
            patterns = Path("run/patterns.csv").read_text("utf-8-sig")
            name = patterns.splitlines()[1].split(",")[0]
            Path("edit.csv").write_text(patterns.replace(f"\n{name},", "\nHarbour,"), "utf-8")
        if language == "toml":
            for there, here in IN_THE_TOWN.items():
                text = text.replace(there, here)
            Path("what-if.toml" if "[[" in text else "plan.toml").write_text(text)
        elif language == "python":
            exec(shortened(text), names)
        for command in re.findall(r"^transit-islands ((?!fetch).*)", text, re.MULTILINE):
            words = shlex.split(shortened(command), comments=True)
            assert cli.app(words, standalone_mode=False) is None
    assert list(tmp_path.rglob("report.html"))


def test_the_reference_pages_are_up_to_date():
    for path, text in pages().items():
        assert path.read_text("utf-8") == text, "Run `make docs`."


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", x).lower().replace(" ", "-") for x in headings]


@pytest.mark.parametrize("kept", sorted(ROOT.glob("benchmarks/routes/*")), ids=lambda x: x.stem)
def test_our_route_sets_are_feasible_and_score_what_the_benchmarks_say(kept, data):
    name, lines, goal = kept.stem.split("_")
    _, fewest, most = LIMITS.get(name, (lines, 2, 8))
    rules = {"lines": int(lines), "min_stops": fewest, "max_stops": most}
    [network] = evaluate(data / "instances" / name, kept, **rules)
    assert network.broken_rules == ()
    figure = f"{network.mean_minutes:.3f}" if goal == "time" else f"**{network.route_minutes:.0f}**"
    assert figure in (ROOT / "docs" / "benchmarks.md").read_text()
