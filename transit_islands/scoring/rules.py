"""All the constraints on a city's network, with their limits resolved once.

Every class in `constraints/` that derives from `Constraint` applies. No list has to name it.
"""

import inspect
import pkgutil
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Sequence
from functools import cache, cached_property
from importlib import import_module
from math import inf
from typing import Any, ClassVar, TypeVar, cast

from transit_islands.model.catchments import Catchments
from transit_islands.model.lines import Line
from transit_islands.model.plans import UNCHANGED, Plan
from transit_islands.scoring.assignment import Assigner
from transit_islands.scoring.lookup import baseline_and_kept
from transit_islands.scoring.networks import CityNetwork
from transit_islands.scoring.objectives import FLEET, find_objective
from transit_islands.scoring.timetable_check import TimetableCheck
from transit_islands.scoring.violations import Measured, Rule, Violation
from transit_islands.settings.design import Settings

ROUNDING = 1 + 2e-6
"""The assignment sums in 32 bits, so a figure may exceed its limit by this factor."""


class Constraint(ABC):
    """One kind of limit. Its constructor works the limit out, from the settings or from today."""

    keys: ClassVar[tuple[str, ...]] = ()
    """The settings that it reads, which a report lists where the user has set them."""

    def __init__(self, rules: "Rules") -> None:
        self.rules, self.city, self.settings = rules, rules.city, rules.settings

    @abstractmethod
    def violations(self, network: CityNetwork) -> Iterator[Violation]:
        """Judge a network. If it has not had the timetable check, those figures are NaN or None."""

    def search_limits(self) -> dict[str, Any]:
        """Return the numbers and arrays that a search needs, named as its kernels know them."""
        return {}


class LineConstraint(Constraint):
    """A limit on each line. The kept lines are exempt, and so are those outside the fleet.

    Only a limit that the user has set is judged. Where there is none, a search holds its new lines
    to a default, which the existing lines and a planner's edits need not meet.
    """

    @abstractmethod
    def line_violations(self, line: Line) -> Iterator[Violation]:
        """Judge one line."""

    def violations(self, network: CityNetwork) -> Iterator[Violation]:
        for line in network.plan.lines:
            if line.is_bus and self.rules.kept.status_of(line) != UNCHANGED:
                yield from self.line_violations(line)


class Standard(Constraint):
    """A service standard, which is one figure with a limit. It has one key.

    A default standard gives way where today's network could not be the proposal, as with a smaller
    fleet. It is then no violation to miss it, and a search misses it by as little as it can.
    """

    measure: ClassVar[str]
    """What the figure is, as the start of a sentence."""
    is_share: ClassVar[bool] = True

    @abstractmethod
    def value(self, lines: Sequence[Line]) -> float:
        """Return the figure for some lines. Lower is better."""

    @abstractmethod
    def default_limit(self) -> float:
        """Return the limit that holds by default. Today's network must keep it."""

    @property
    def today(self) -> float:
        return self.value(self.city.lines)

    @cached_property
    def limit(self) -> float:
        if (given := getattr(self.settings, self.keys[0])) is not None:
            return float(given)
        return self.default_limit() if self.settings.standards and self.city.has_buses else inf

    @property
    def gives_way(self) -> bool:
        return getattr(self.settings, self.keys[0]) is None and self.rules.defaults_give_way

    def measured(self, lines: Sequence[Line]) -> Measured:
        figures = self.limit, self.today, self.value(lines)
        return Measured(self.keys[0], self.measure, *figures, self.is_share)

    def violations(self, network: CityNetwork) -> Iterator[Violation]:
        if self.limit < inf and not self.gives_way:
            found, form = self.measured(network.plan.lines), ".2%" if self.is_share else ".3g"
            if not found.is_met:
                figures = f"{{value:{form}}}, more than {found.standard} ({{limit:{form}}})"
                wording = f"{self.measure[0].lower()}{self.measure[1:]}: {figures}"
                yield Violation(Rule(found.standard, wording), value=found.value, limit=found.limit)


Kind = TypeVar("Kind", bound=Constraint)


class Rules:
    """The constraints of one city under some settings. `rules[Fleet]` gives one of them.

    Attributes:
        existing: Today's network before its timetable check, or None where there are no buses.
        baseline: The plan that changes are counted from, which is the start or else today's.
        kept: Those of the baseline's lines that must stay as they are.
        has_fleet: Whether the travel model knows of buses, and so of loads and waits.
    """

    def __init__(
        self, settings: Settings, assigner: Assigner, check: TimetableCheck, start: Plan | None
    ) -> None:
        self.city = city = assigner.city
        self.settings, self.assigner, self.check, self.start = settings, assigner, check, start
        self.objective = find_objective(settings.objective, FLEET)
        self.has_fleet = assigner.model.has_fleet
        self.baseline, self.kept = baseline_and_kept(city, settings, start)
        self.existing = assigner.network(city.plan, "Today") if city.has_buses else None
        self.catchments = Catchments(city)
        self._made: dict[type[Constraint], Constraint] = {}
        self._all = [self[kind] for kind in constraint_kinds()]

    def __getitem__(self, kind: type[Kind]) -> Kind:
        if kind not in self._made:  # One constraint may ask for another while it is being made.
            self._made[kind] = kind(self)
        return cast(Kind, self._made[kind])

    def violations(
        self, network: CityNetwork, but: Collection[type[Constraint]] = ()
    ) -> list[Violation]:
        """Return a network's violations, with those of the whole before those of single lines."""
        judges = (one for one in self._all if not isinstance(one, tuple(but)))
        found = (violation for one in judges for violation in one.violations(network))
        return sorted(found, key=lambda violation: bool(violation.line))

    def standards_of(self, network: CityNetwork) -> tuple[Measured, ...]:
        return tuple(one.measured(network.plan.lines) for one in self.standards)

    @cached_property
    def defaults_give_way(self) -> bool:
        """Whether the settings may leave no network that keeps the default standards."""
        if self.existing is None or self.objective.is_front:
            return True
        others = (x for x in self._all if not isinstance(x, Standard))
        network = self.assigner.network(self.start, "") if self.start else self.existing
        is_short = not all(one.measured(network.plan.lines).is_met for one in self.standards)
        return is_short or any(any(one.violations(network)) for one in others)

    @property
    def standards(self) -> list[Standard]:
        return [one for one in self._all if isinstance(one, Standard) and one.limit < inf]

    def broken_by(self, line: Line) -> set[type[Constraint]]:
        """Return the kinds of constraint that one line violates by itself."""
        judges = (one for one in self._all if isinstance(one, LineConstraint))
        return {type(one) for one in judges if any(one.line_violations(line))}

    def search_limits(self) -> dict[str, Any]:
        return {name: limit for one in self._all for name, limit in one.search_limits().items()}


@cache
def constraint_kinds() -> tuple[type[Constraint], ...]:
    """Return the constraints that the files of `constraints/` define, in the order of the files."""
    package = import_module("transit_islands.scoring.constraints")
    names = (f"{package.__name__}.{x.name}" for x in pkgutil.iter_modules(package.__path__))
    return tuple(
        kind
        for name in sorted(names)
        for _, kind in inspect.getmembers(import_module(name), inspect.isclass)
        if issubclass(kind, Constraint) and kind.__module__ == name and not inspect.isabstract(kind)
    )
