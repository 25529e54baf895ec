from dataclasses import replace

import numpy as np
import pytest

import transit_islands as ti
from tests.transit_islands.preprocessing.small_city import has_note, write_table
from transit_islands.inputs.counts import read_counts
from transit_islands.inputs.tables.options import PLAIN_READING
from transit_islands.model.city import load_city
from transit_islands.outputs.counts import CountCheck, count_check


def counts_file(tmp_path, *rows):
    return write_table(tmp_path / "counts.csv", [["Route", "Boardings"], *rows])


def test_counts_are_added_up_by_line_and_stored(prepare, tmp_path):
    rows = ["01", 30], ["1", 12], ["2", ""], ["9", 5], ["Total", 47]
    city = prepare(counts=counts_file(tmp_path, *rows))
    city.save(tmp_path / "city")
    counts = load_city(tmp_path / "city").counts
    assert (counts.line_ids, counts.boardings.tolist()) == (("1",), [42])
    for note in ("no count for 2", "not naming one whole bus line", "being a total", "42 in all"):
        assert has_note(city, note)
    assert "too few" in count_check(ti.evaluate(city)[0]).verdict()


def test_routes_that_run_through_are_counted_together_or_not_at_all(cross, tmp_path):
    lines = [replace(x, name=y) for x, y in zip(cross.lines, ("1 + 5", "2 + 6"), strict=True)]
    path = counts_file(tmp_path, [1, 30], [5, 4], [2, 9])
    counts, _, _ = read_counts(path, replace(cross, lines=tuple(lines)), PLAIN_READING)
    assert (counts.line_ids, counts.boardings.tolist()) == (("1",), [34])


@pytest.mark.parametrize(
    ("row", "message"),
    [(["A", 3], r"\(A\) is a bus line of the peak \(1, 2\)"), ([1, -3], "row 2")],
)
def test_counts_that_cannot_be_used_are_refused(cross, tmp_path, row, message):
    with pytest.raises(ti.InputError, match=message):
        read_counts(counts_file(tmp_path, row), cross, PLAIN_READING)


def test_the_verdict_says_when_the_plain_guess_does_better():
    counted, close, far = np.array([[1.0, 2, 3], [2, 4, 6], [1, 3, 2]])
    said = CountCheck(list("abc"), counted, far, close).verdict()
    assert "at 0.50. That is no better than the plain guess" in said and "at 1.00" in said
    assert "is better than" in CountCheck(list("abc"), counted, close, far).verdict()
