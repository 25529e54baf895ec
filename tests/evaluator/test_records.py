"""A kernel reads a record as Python does."""

from typing import NamedTuple

import numpy as np

from evaluator.jit import frozen, kernel
from evaluator.records import record


@record
class Inner(NamedTuple):
    is_on: bool
    table: np.ndarray
    count: int


@record
class Outer(NamedTuple):
    scale: float
    first: Inner
    second: Inner
    out: np.ndarray


@kernel
def weighted_sums(outer):
    for number, inner in enumerate((outer.first, outer.second)):
        for row in range(inner.count * inner.is_on):
            outer.out[number] += outer.scale * inner.table[row, -1]


def test_a_kernel_reads_nested_fields_of_every_kind_and_writes_to_the_arrays():
    rng = np.random.default_rng(0)
    for _ in range(20):
        tables = (frozen(rng.integers(99, size=(5, 1 + rng.integers(4))), np.int16) for _ in "ab")
        inners = [Inner(bool(rng.integers(2)), x, int(rng.integers(6))) for x in tables]
        compiled = Outer(rng.random(), *inners, np.zeros(2))
        plain = compiled._replace(out=np.zeros(2))
        weighted_sums(compiled)
        weighted_sums.py_func(plain)
        np.testing.assert_allclose(compiled.out, plain.out)
