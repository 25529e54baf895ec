"""Studies: a grid of settings, run over seeds at an equal budget and compared by rank tests."""

from transit_islands.studies.comparing import compare
from transit_islands.studies.comparison import Comparison

__all__ = ["Comparison", "compare"]
