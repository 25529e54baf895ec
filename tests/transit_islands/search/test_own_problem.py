"""What a user's methods may return, and what is said when they return something else."""

import numpy as np
import pytest

from islands.problem import ProblemError
from transit_islands.errors import InputError
from transit_islands.inputs.own_problem import load_problem
from transit_islands.search.own_problem import OwnProblem


def problem_with(**answers):
    answers = {"sample": [1, 2], "mutate": [2, 1], "evaluate": 1.0} | answers
    methods = {name: lambda *_, answer=answer: answer for name, answer in answers.items()}
    return OwnProblem(type("Mine", (), methods)())


def use(problem):
    problem.objectives = 1
    rng = np.random.default_rng(0)
    genes = problem.mutate(problem.sample(rng), rng)
    return problem.evaluate(genes), problem.crossover(genes, genes, rng)


@pytest.mark.parametrize(
    ("method", "answer", "wanted"),
    [
        *(("evaluate", x, "a number") for x in (np.nan, -np.inf, None, "3", [1, 2], 1j)),
        *(("violation", x, "a finite number") for x in (-1, np.nan, None)),
        *(("mutate", x, "an array of integers") for x in (None, [0.5], 3, [[1], [1, 2]], ["a"])),
        *(("sample", x, "integers that fit") for x in ([2**31], np.array([2**31], np.uint32))),
        ("crossover", None, "an array of integers"),
        *(("distance", x, "a finite number") for x in (-1, np.nan, np.inf)),
    ],
)
def test_a_wrong_answer_points_at_its_method(method, answer, wanted):
    place = rf"test_own_problem\.py, line \d+: Mine\.{method}"
    with pytest.raises(ProblemError, match=rf"(?s){place} returned .* must return {wanted}"):
        use(problem_with(**{method: answer}))


@pytest.mark.parametrize("genes", [[1, -2], (1, 2), [[1], [2]], np.array([7], np.uint8), [True]])
@pytest.mark.parametrize("score", [3, np.float32(3), np.array(3.0)])
def test_any_integers_and_any_number_will_do(genes, score):
    assert use(problem_with(sample=genes, mutate=genes, evaluate=score))[0] == (0, 3)


def test_an_infinite_score_is_worse_than_any_other():
    assert use(problem_with(evaluate=np.inf))[0] > use(problem_with(evaluate=1e300))[0]


def test_a_class_or_a_missing_method_is_named():
    with pytest.raises(ProblemError, match=r"Give an object, as dict\(\)"):
        OwnProblem(dict)
    with pytest.raises(ProblemError, match="dict has no method sample or evaluate"):
        OwnProblem({})


@pytest.mark.parametrize(
    ("text", "location", "message"),
    [
        ("", "mine.py", "name the problem in the file"),
        ("", "other.py:Mine", "other.py: no such file"),
        ("", "mine.py:Mine", "it defines no Mine"),
        ("\n1 / 0", "mine.py:Mine", "mine.py, line 2: .*ZeroDivisionError"),
        ("def Mine(size): ...", "mine.py:Mine", "takes no argument"),
    ],
)
def test_a_problem_that_cannot_be_loaded_is_explained(tmp_path, text, location, message):
    (tmp_path / "mine.py").write_text(text)
    with pytest.raises(InputError, match=message):
        load_problem(tmp_path, location)
