"""The record of a constraint that a network violates."""

from dataclasses import dataclass
from math import nan
from typing import NamedTuple

from transit_islands.phrases import some_of


class Rule(NamedTuple):
    name: str
    """What a program knows it by. It is the key of its setting, if it has just one."""
    wording: str
    """A clause with a place for any of a violation's `line`, `value`, `limit` and `items`."""


@dataclass(frozen=True)
class Violation:
    rule: Rule
    line: str = ""
    """The name of the line at fault, or nothing if the network as a whole is."""
    value: float = nan
    limit: float = nan
    items: tuple[object, ...] = ()
    """The stops or nodes at fault."""

    def __str__(self) -> str:
        return self.rule.wording.format(
            line=self.line, value=self.value, limit=self.limit, items=some_of(self.items)
        )


class Measured(NamedTuple):
    """One service standard, as a row of `standards.csv`. A lower value is better."""

    standard: str
    """The key of its setting."""
    measure: str
    limit: float
    today: float
    value: float
    is_share: bool

    @property
    def is_met(self) -> bool:
        return self.value <= self.limit + 1e-9

    @property
    def change(self) -> float:
        return self.value - self.today

    def shown(self, number: float) -> str:
        return f"{number:.1%}" if self.is_share else f"{number:.3g}"
