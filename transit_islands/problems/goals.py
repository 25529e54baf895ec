"""The codes by which kernels know the objective. Workers import these without the data model."""

from enum import IntEnum


class Goal(IntEnum):
    TIME = 0
    COST = 1
    CUSTOM = 2
