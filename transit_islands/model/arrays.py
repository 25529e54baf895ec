"""The kinds of array that the model is made of."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Indices: TypeAlias = NDArray[np.int32]
Floats: TypeAlias = NDArray[np.float64]
Flags: TypeAlias = NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class Ragged:
    """Rows of different lengths: row k is `values[starts[k]:starts[k + 1]]`."""

    values: Indices
    starts: Indices

    @classmethod
    def of(cls, rows: Sequence[Indices] | Sequence[tuple[int, ...]]) -> "Ragged":
        values = np.concatenate(rows) if rows else np.zeros(0)
        return cls(values.astype(np.int32), np.cumsum([0, *map(len, rows)], dtype=np.int32))

    def __len__(self) -> int:
        return len(self.starts) - 1

    def __getitem__(self, row: int) -> Indices:
        return self.values[self.starts[row] : self.starts[row + 1]]

    @property
    def row_of_value(self) -> Indices:
        return np.repeat(np.arange(len(self), dtype=np.int32), np.diff(self.starts))
