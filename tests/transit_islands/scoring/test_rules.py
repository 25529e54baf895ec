"""Each constraint gives a record of its violation, and one scorer serves many plans."""

import subprocess
import sys
from dataclasses import replace

import pytest

import transit_islands as ti
from transit_islands.model.lines import retimed
from transit_islands.model.plans import Change
from transit_islands.scoring.city_scorer import CityScorer
from transit_islands.scoring.rules import constraint_kinds
from transit_islands.settings.design import Settings


def first_line_every(city, minutes):
    old = city.lines[0]
    return city.plan.apply([Change(old, retimed(old, dict.fromkeys(old.patterns, 60 * minutes)))])


@pytest.mark.parametrize(
    ("settings", "rule", "line", "value", "limit"),
    [
        ({"keep_lines": "1"}, "keep_lines", "1", None, None),
        ({"max_changes": 0}, "max_changes", "", 1, 0),
        ({"lines": 3}, "lines", "", 2, 3),
        ({"max_headway_minutes": 15}, "max_headway_minutes", "1", 20, 15),
        ({"headways_minutes": [10, 30]}, "headways_minutes", "1", 20, None),
    ],
)
def test_a_violation_names_its_rule_its_line_and_its_figures(
    cross, settings, rule, line, value, limit
):
    free = {"capacity": float("inf"), "max_slower_5_share": 1}
    network = CityScorer(cross, Settings(**free, **settings)).score(first_line_every(cross, 20))
    [found] = network.violations
    assert (found.rule.name, found.line) == (rule, line)
    assert value in (None, found.value) and limit in (None, found.limit)
    assert network.broken_rules == (str(found),)


def test_the_violations_of_the_whole_network_come_before_those_of_its_lines(cross):
    network = CityScorer(cross, Settings(max_stops=3, lines=5)).score(cross.plan)
    assert network.broken_rules == (
        "there are 2 bus lines, not 5",
        "line 1 is outside min_stops and max_stops",
        "line 2 is outside min_stops and max_stops",
    )


def test_a_name_with_braces_stays_as_it_is_in_a_violation(cross):
    odd = replace(cross, lines=(replace(cross.lines[0], name="{value} {"),))
    [words] = CityScorer(odd, Settings(max_stops=3)).score(odd.plan).broken_rules
    assert words.startswith("line {value} { is outside")


def test_every_key_that_a_constraint_names_is_a_setting():
    keys = [key for kind in constraint_kinds() for key in kind.keys]
    assert len(keys) == len(set(keys)) > 15
    assert set(keys) <= set(Settings.model_fields)


def test_a_scorer_gives_a_plan_the_same_figures_whatever_it_has_scored_before(cross):
    scorer, plans = CityScorer(cross, Settings()), [first_line_every(cross, x) for x in (5, 30, 5)]
    fresh = [CityScorer(cross, Settings()).score(plan).figures() for plan in plans]
    assert [scorer.score(plan).figures() for plan in plans] == fresh


def test_edits_of_one_city_share_a_scorer_until_the_settings_change(cross, monkeypatch):
    made, city = [], replace(cross)
    monkeypatch.setattr(
        "transit_islands.candidates.city.CityScorer", lambda *x: made.append(x) or CityScorer(*x)
    )
    [today] = ti.evaluate(city)
    ti.evaluate(city, today)
    assert len(made) == 1
    assert ti.evaluate(city, today, walk_kmh=3)[0].mean_minutes > today.mean_minutes
    assert len(made) == 2


@pytest.mark.slow
def test_scoring_loads_neither_the_search_nor_ray():
    """The import contracts cannot see the constraints being loaded, since `Rules` finds them."""
    script = (
        "import sys, transit_islands.scoring.city_scorer, transit_islands.scoring.rules as rules;"
        "rules.constraint_kinds(); print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "transit_islands.scoring.constraints.coverage" in loaded
    assert not [x for x in loaded if x == "ray" or x.startswith("transit_islands.search")]
