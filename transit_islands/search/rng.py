"""Random numbers inside kernels, from a stream that NumPy's generator seeds."""

from typing import TypeAlias

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from evaluator.jit import kernel

RngState: TypeAlias = NDArray[np.uint64]


def new_rng_state(rng: Generator) -> RngState:
    return rng.integers(0, 2**64, size=1, dtype=np.uint64)


@kernel
def uniform(rng_state: RngState) -> float:
    """Draw a number from [0, 1) with the SplitMix64 generator."""
    rng_state[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = rng_state[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float(np.int64((bits ^ (bits >> np.uint64(31))) >> np.uint64(11))) / 2.0**53


@kernel
def below(rng_state: RngState, count: int) -> int:
    return int(uniform(rng_state) * count)


@kernel
def acceptance_threshold(rng_state: RngState, temperature: float) -> float:
    """Draw how much worse the next move may be and still be accepted, by the Metropolis rule."""
    return float(-temperature * np.log(1.0 - uniform(rng_state)))
