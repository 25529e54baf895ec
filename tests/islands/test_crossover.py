import numpy as np
from numpy.random import default_rng

from islands.crossover import exchange_rows


def children(recipient, donor, seed):
    """Parents are {a line's name: its links}, and a line's only gene is its name."""
    arguments = []
    for parent in (recipient, donor):
        parts = [np.array(links, np.int32) for links in parent.values()]
        arguments += [np.array(list(parent), np.int32)[:, None], parts]
    found = list(exchange_rows(*arguments, default_rng(seed)))
    assert arguments[0][:, 0].tolist() == list(recipient)
    return [child[:, 0].tolist() for child in found]


def test_each_child_has_one_more_of_the_donors_lines():
    for seed in range(30):
        rng, count = default_rng(seed), 1 + seed % 9
        recipient, donor = (
            {first + line: rng.permutation(40)[:8] for line in range(count)} for first in (0, 100)
        )
        found = children(recipient, donor, seed)
        assert found == children(recipient, donor, seed)
        assert len(found) == min(count, 6)
        for taken, (before, child) in enumerate(
            zip([list(recipient), *found], found, strict=False), 1
        ):
            assert len(set(child) & set(donor)) == taken
            assert np.not_equal(before, child).sum() == 1


def test_a_line_takes_the_place_of_the_one_most_like_it():
    recipient = {1: [10, 11, 12], 2: [20, 21, 22], 3: [30, 31, 32]}
    donor = {7: [30, 31, 10], 8: [11, 12, 13], 9: [21, 22, 23]}
    assert {tuple(children(recipient, donor, seed)[-1]) for seed in range(10)} == {(8, 9, 7)}


def test_lines_that_depend_on_each_other_cross_over_together():
    """The donor's 5 and 6 are the recipient's 1 and 2 with their tails swapped; so are 7 and 8."""
    recipient = {1: [10, 11, 12], 2: [20, 21, 22], 3: [30, 31, 32], 4: [40, 41, 42]}
    donor = {5: [10, 11, 22], 6: [20, 21, 12], 7: [30, 31, 42], 8: [40, 41, 32]}
    seconds = {tuple(children(recipient, donor, seed)[1]) for seed in range(30)}
    assert seconds == {(5, 6, 3, 4), (1, 2, 7, 8)}


def test_a_line_that_both_parents_have_stays_and_is_not_doubled():
    recipient, donor = {1: [10, 11], 2: [20, 21]}, {3: [10, 12], 4: [11, 10]}
    assert all(children(recipient, donor, seed) == [[1, 3]] for seed in range(10))


def test_parents_with_the_same_lines_have_no_children():
    assert children({1: [10, 11], 2: [20]}, {3: [20], 4: [11, 10]}, 0) == []


def test_a_free_row_can_take_a_line_or_give_one_up():
    assert children({1: [10], 2: []}, {3: [20], 4: [10]}, 0) == [[1, 3]]
    assert children({1: [10], 2: [20]}, {3: [], 4: [10]}, 0) == [[1, 3]]
