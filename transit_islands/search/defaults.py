"""The defaults of a search that depend only on its other settings.

Three more depend on the size of the problem and of the machine, so `runs/sizing.py` sets them
afterwards: `islands`, `population` and `epoch_evaluations`.
"""

import numpy as np

from transit_islands.settings.design import BUDGET_KEYS, Settings

TIME_LIMIT_SECONDS = 60.0
PAPER_POPULATION = 20
EPOCHS = 60
"""This gives enough steps for the temperature to fall smoothly."""
EPOCH_SECONDS = 0.25, 5.0
"""An epoch is long enough that Ray's share is small, and short enough for progress to show."""


def with_search_defaults(settings: Settings, *, can_merge: bool = False) -> Settings:
    """Fill in the budget and the migration policy. A migrant that is merged replaces nobody."""
    if not any(getattr(settings, key) for key in BUDGET_KEYS):
        settings = settings.filled(time_limit=TIME_LIMIT_SECONDS)
    if settings.preset == "paper":
        return settings.filled(population=PAPER_POPULATION, replacement="paper")
    if settings.objective == "front":
        return settings.filled(replacement="nobody")
    return settings.filled(migrants=1, replacement="nobody" if can_merge else "better")


def is_by_clock(settings: Settings) -> bool:
    """Return whether only the clock bounds a run, so that its size may depend on the machine."""
    counted = settings.epochs or settings.evaluations or settings.epoch_evaluations
    return settings.time_limit is not None and not counted


def epoch_seconds(settings: Settings) -> float:
    """Return how long an epoch lasts, where it is not counted in evaluations."""
    return float(np.clip((settings.time_limit or np.inf) / EPOCHS, *EPOCH_SECONDS))
