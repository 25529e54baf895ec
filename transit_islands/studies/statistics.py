"""Bootstrap intervals for medians, rank tests between variants, and a verdict in words.

Lower scores are better. A run whose best network is infeasible scores infinity, and so ranks last.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from math import comb, isfinite
from typing import NamedTuple

import numpy as np
from scipy import stats

LEVEL = 0.05
RESAMPLES = 10_000

_DIGITS = 11
"""Scores keep so many significant digits. Equal ones may differ beyond that by summation order."""
_MAX_EXACT_SEEDS, _MAX_PERMUTED_SEEDS = 50, 8


class Estimate(NamedTuple):
    variant: str
    median: float
    low: float
    high: float
    """`low` and `high` are the ends of a 95% bootstrap interval of the median."""
    best: float
    runs: int
    runs_within_rules: int


class Contrast(NamedTuple):
    """A comparison of two variants, of which `variant` has the lower median."""

    variant: str
    other: str
    win_chance: float
    """Vargha and Delaney's A: the probability that a run of `variant` beats a run of `other`.

    A tie counts as half a win.
    """
    p: float
    p_holm: float
    differs: bool


@dataclass(frozen=True)
class Ranking:
    """The ranking of the variants on one source."""

    estimates: tuple[Estimate, ...]
    """One estimate for each variant, with the lowest median first."""
    contrasts: tuple[Contrast, ...]

    @property
    def wins(self) -> list[tuple[str, str]]:
        """The (better, worse) pairs of variants whose difference is significant."""
        shown = (one for one in self.contrasts if one.differs)
        return [(a.variant, a.other) if a.win_chance > 0.5 else (a.other, a.variant) for a in shown]

    @property
    def verdict(self) -> str:
        first, *others = self.estimates
        if not any(one.runs_within_rules for one in self.estimates):
            return "No run found a feasible network. Relax the constraints, or add evaluations."
        if not self.wins:
            needed = seeds_needed(len(self.contrasts))
            advice = (
                f"With {first.runs} seeds none could be: that takes at least {needed}."
                if first.runs < needed
                else "That does not make them equal: more seeds may tell them apart."
            )
            return f"No difference is shown between any two variants. {advice}"
        beaten = [one.variant for one in others if (first.variant, one.variant) in self.wins]
        undecided = [one.variant for one in others if one.variant not in beaten]
        words = f"{first.variant} has the lowest median"
        if not undecided:
            return f"{words}, and is shown to be better than every other variant."
        if beaten:
            return (
                f"{words}, and is shown to be better than {_listed(beaten, 'and')}. It is not "
                f"shown to be better than {_listed(undecided, 'or')}."
            )
        pairs = "; ".join(f"{better} is better than {worse}" for better, worse in self.wins)
        return f"{words}, but is not shown to be better than any other. What is shown: {pairs}."


def rank(scores: Mapping[str, Sequence[float]]) -> Ranking:
    """Rank the variants by median, and compare every pair with the Mann-Whitney U test.

    Each variant has one score per seed. Holm's correction is applied over all the pairs.
    """
    estimates = sorted((estimate(*item) for item in scores.items()), key=lambda one: one.median)
    pairs = list(combinations([one.variant for one in estimates], 2))
    tests = [rank_test(scores[first], scores[second]) for first, second in pairs]
    corrected = holm([p for _, p in tests])
    contrasts = (
        Contrast(*pair, *test, p, p < LEVEL)
        for pair, test, p in zip(pairs, tests, corrected, strict=True)
    )
    return Ranking(tuple(estimates), tuple(contrasts))


def estimate(variant: str, scores: Sequence[float]) -> Estimate:
    """Return a variant's median score with its percentile bootstrap interval.

    SciPy's bootstrap is not used because it interpolates between medians, which fails when one of
    them is infinite.
    """
    resamples = np.random.default_rng(0).choice(np.sort(scores), (RESAMPLES, len(scores)))
    medians = np.median(resamples, axis=1)
    low, high = np.quantile(medians, [LEVEL / 2, 1 - LEVEL / 2], method="nearest").tolist()
    median, feasible = float(np.median(scores)), sum(map(isfinite, scores))
    return Estimate(variant, median, low, high, min(scores), len(scores), feasible)


def rank_test(first: Sequence[float], second: Sequence[float]) -> tuple[float, float]:
    """Return the probability that `first` wins, and the two-sided Mann-Whitney U p-value."""
    ranks = stats.rankdata([float(f"{score:.{_DIGITS}g}") for score in (*first, *second)])
    distinct, seeds = len(set(ranks)), max(len(first), len(second))
    if distinct == 1:
        return 0.5, 1.0
    method = "asymptotic"
    if distinct == len(ranks) and seeds <= _MAX_EXACT_SEEDS:
        method = "exact"
    elif seeds <= _MAX_PERMUTED_SEEDS:  # With ties and few seeds, the approximate p is too small.
        method = stats.PermutationMethod(n_resamples=np.inf)
    test = stats.mannwhitneyu(ranks[len(first) :], ranks[: len(first)], method=method)
    return float(test.statistic) / (len(first) * len(second)), float(test.pvalue)


def holm(p_values: Sequence[float]) -> list[float]:
    """Return the p-values after Holm's step-down correction, in the order given."""
    order = np.argsort(p_values)
    stepped = np.maximum.accumulate(np.sort(p_values) * np.arange(len(order), 0, -1))
    return [min(1.0, float(p)) for p in stepped[np.argsort(order)]]


def seeds_needed(pairs: int) -> int:
    """Return the fewest seeds with which the corrected test can show any difference.

    That is the number at which two variants whose scores do not overlap differ significantly.
    """
    seeds = 2
    while pairs * 2 / comb(2 * seeds, seeds) >= LEVEL:
        seeds += 1
    return seeds


def _listed(names: Sequence[str], conjunction: str) -> str:
    comma = "; " if any("," in name for name in names) else ", "
    return f" {conjunction} ".join(filter(None, [comma.join(names[:-1]), names[-1]]))
