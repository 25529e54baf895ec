import re
from pathlib import Path

import pytest

import transit_islands as ti
from transit_islands.settings.config import configure, to_toml
from transit_islands.settings.design import Settings
from transit_islands.settings.prepare import PrepareSettings


def from_file(tmp_path, text, model=Settings, **given):
    (tmp_path / "settings.toml").write_text(text, "utf-8-sig")
    return configure(model, tmp_path / "settings.toml", given)


def test_arguments_win_and_keys_may_be_typed_as_flags(tmp_path):
    settings, out = from_file(tmp_path, 'time-limit = 5\nseed = 1\nout = "run"', seed=2, lines=None)
    assert (settings.time_limit, settings.seed, out) == (5, 2, str(tmp_path / "run"))


def test_paths_are_relative_to_the_file(tmp_path):
    settings, _ = from_file(tmp_path, "osm = 'maps\\a.osm'\ngtfs = ['b.zip']", PrepareSettings)
    assert (settings.osm, settings.gtfs) == (tmp_path / "maps/a.osm", (tmp_path / "b.zip",))
    assert from_file(tmp_path, 'topology = "g.txt"')[0].topology == str(tmp_path / "g.txt")
    assert from_file(tmp_path, 'topology = "star"')[0].topology == "star"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("ilands = 3", "no setting called 'ilands'. Did you mean islands"),
        ("[search]\nseed = 1", r"Remove the line \[search\]"),
        ("[[island_settings]]\npopulaton = 3", "Did you mean population"),
        ("islands = 0", "islands = 0: It should be greater than or equal to 1"),
        ("islands = true", "islands = True: it is not a switch"),
        ("islands = 2.5", "islands = 2.5: It should be a valid integer"),
        ("time_limit = nan", "finite number"),
        ("capacity = nan", "greater than 0"),
        ('objective = "speed"', "choose time, cost or front"),
        ("min_stops = 9\nmax_stops = 3", r"min_stops \(9\) is over max_stops \(3\)"),
    ],
)
def test_a_bad_setting_is_named_with_its_file(tmp_path, text, message):
    with pytest.raises(ti.InputError, match=rf"settings\.toml: .*{message}"):
        from_file(tmp_path, text)


def test_settings_are_written_as_they_are_read(tmp_path):
    settings = Settings(keep_lines=[12, "L1"], capacity="inf", island_settings=[{"tries": 2}])
    assert from_file(tmp_path, to_toml(settings))[0].model_dump() == settings.model_dump()


def test_the_manual_has_every_setting():
    page = (Path(__file__).parents[3] / "docs" / "settings.md").read_text()
    keys = re.findall(r"^\| `(\w+)` \|", page, re.MULTILINE)
    assert sorted(keys) == sorted([*PrepareSettings.model_fields, *Settings.model_fields])
