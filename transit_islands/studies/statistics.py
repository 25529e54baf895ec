"""Medians with intervals, rank tests between variants, and what they show in words.

Lower scores are better. A run that ended outside the rules scores infinity, and so ranks last.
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

_DECIMALS = 9
"""Two networks of one score may differ past this, by the order in which it was summed."""
_MOST_EXACT_SEEDS, _MOST_PERMUTED_SEEDS = 50, 8


class Estimate(NamedTuple):
    variant: str
    median: float
    low: float
    high: float
    """The ends of a 95% bootstrap interval of the median."""
    best: float
    runs: int
    runs_within_rules: int


class Contrast(NamedTuple):
    """`variant` has the lower median of the two."""

    variant: str
    other: str
    win_chance: float
    """That a run of `variant` beats one of `other`, a tie counting half: Vargha and Delaney's A."""
    p: float
    p_holm: float
    differs: bool


@dataclass(frozen=True)
class Ranking:
    """Of the variants on one source."""

    estimates: tuple[Estimate, ...]
    """The lowest median first."""
    contrasts: tuple[Contrast, ...]

    @property
    def wins(self) -> list[tuple[str, str]]:
        """The (better, worse) pairs that the tests tell apart."""
        shown = (one for one in self.contrasts if one.differs)
        return [(a.variant, a.other) if a.win_chance > 0.5 else (a.other, a.variant) for a in shown]

    @property
    def verdict(self) -> str:
        first, *others = self.estimates
        if not any(one.runs_within_rules for one in self.estimates):
            return "No run found a network within the rules. Loosen them, or add evaluations."
        if not self.wins:
            needed = seeds_needed(len(self.contrasts))
            advice = (
                f"With {first.runs} seeds none could be: that takes at least {needed}."
                if first.runs < needed
                else "That does not make them equal: more seeds may tell them apart."
            )
            return f"No difference is shown between any two variants. {advice}"
        beaten = [one.variant for one in others if (first.variant, one.variant) in self.wins]
        level = [one.variant for one in others if one.variant not in beaten]
        words = f"{first.variant} has the lowest median"
        if not level:
            return f"{words}, and is shown to be better than every other variant."
        if beaten:
            return (
                f"{words}, and is shown to be better than {_listed(beaten, 'and')}. It is not "
                f"shown to be better than {_listed(level, 'or')}."
            )
        pairs = "; ".join(f"{better} is better than {worse}" for better, worse in self.wins)
        return f"{words}, but is not shown to be better than any other. What is shown: {pairs}."


def rank(scores: Mapping[str, Sequence[float]]) -> Ranking:
    """Each variant has one score a seed. Holm's correction is over all pairs of them."""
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
    """SciPy's bootstrap interpolates between medians, which an infinite one does not allow."""
    resamples = np.random.default_rng(0).choice(np.sort(scores), (RESAMPLES, len(scores)))
    medians = np.median(resamples, axis=1)
    low, high = np.quantile(medians, [LEVEL / 2, 1 - LEVEL / 2], method="nearest").tolist()
    median, within = float(np.median(scores)), sum(map(isfinite, scores))
    return Estimate(variant, median, low, high, min(scores), len(scores), within)


def rank_test(first: Sequence[float], second: Sequence[float]) -> tuple[float, float]:
    """The chance that the first wins, and the two-sided p of Mann and Whitney's test."""
    ranks = stats.rankdata(np.round([*first, *second], _DECIMALS))
    distinct, seeds = len(set(ranks)), max(len(first), len(second))
    if distinct == 1:
        return 0.5, 1.0
    method = "asymptotic"
    if distinct == len(ranks) and seeds <= _MOST_EXACT_SEEDS:
        method = "exact"
    elif seeds <= _MOST_PERMUTED_SEEDS:  # with ties, the approximation is too bold for so few
        method = stats.PermutationMethod(n_resamples=np.inf)
    test = stats.mannwhitneyu(ranks[len(first) :], ranks[: len(first)], method=method)
    return float(test.statistic) / (len(first) * len(second)), float(test.pvalue)


def holm(p_values: Sequence[float]) -> list[float]:
    """Holm's step-down correction, in the order given."""
    order = np.argsort(p_values)
    stepped = np.maximum.accumulate(np.sort(p_values) * np.arange(len(order), 0, -1))
    return [min(1.0, float(p)) for p in stepped[np.argsort(order)]]


def seeds_needed(pairs: int) -> int:
    """The fewest at which two variants whose scores do not overlap pass the corrected test."""
    seeds = 2
    while pairs * 2 / comb(2 * seeds, seeds) >= LEVEL:
        seeds += 1
    return seeds


def _listed(names: Sequence[str], conjunction: str) -> str:
    comma = "; " if any("," in name for name in names) else ", "
    return f" {conjunction} ".join(filter(None, [comma.join(names[:-1]), names[-1]]))
