"""The names of the lines that a search returns."""

from tests.transit_islands.inputs.test_patterns import listed, written
from tests.transit_islands.preprocessing.small_city import EAST, NORTH, prepare_small
from transit_islands.inputs.plans import read_plan
from transit_islands.search.city.encoding import BUSES, EXISTING, NEW_LINE
from transit_islands.search.factory import set_up
from transit_islands.settings.design import Settings


def redrawn(setup):
    """Return genes in which a move has made the first line anew, on its own route."""
    genes = setup.problem.existing_genes()
    genes[0, [EXISTING, BUSES]] = NEW_LINE, 3
    return genes


def test_a_line_that_is_redrawn_on_its_own_route_keeps_its_name(tmp_path):
    setup = set_up(prepare_small(tmp_path), Settings())
    lines = setup.measure(redrawn(setup)).lines
    assert [(x.name, x.status) for x in lines] == [("1", "retimed"), ("2", "unchanged")]


def test_a_new_line_takes_no_name_that_the_start_has_withdrawn(tmp_path):
    city = prepare_small(tmp_path)
    rows = ["N2", "", 10, "", listed(*EAST)], ["N7", "", 10, "", listed(*NORTH)]
    start = read_plan(city, written(tmp_path, *rows))[0]
    setup = set_up(city, Settings(standards=False), start)
    genes = redrawn(setup)
    assert [line.name for line in setup.measure(genes).lines] == ["N2", "N7"]
    genes[2] = genes[0]
    assert [line.name for line in setup.measure(genes).lines] == ["N2", "N7", "N8"]
