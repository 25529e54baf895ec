"""Random numbers inside kernels, from a stream that NumPy's generator seeds."""

from typing import TypeAlias

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from evaluator.jit import kernel

Dice: TypeAlias = NDArray[np.uint64]


def new_dice(rng: Generator) -> Dice:
    return rng.integers(0, 2**64, size=1, dtype=np.uint64)


@kernel
def uniform(dice: Dice) -> float:
    """A number in [0, 1), by SplitMix64."""
    dice[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = dice[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float(np.int64((bits ^ (bits >> np.uint64(31))) >> np.uint64(11))) / 2.0**53


@kernel
def below(dice: Dice, count: int) -> int:
    return int(uniform(dice) * count)


@kernel
def tolerance(dice: Dice, temperature: float) -> float:
    """How much worse the next move may be and still be taken: Metropolis's rule, drawn first."""
    return float(-temperature * np.log(1.0 - uniform(dice)))
