"""Migration between islands: its interval, its selection policy and its replacement policy."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

from numpy.random import Generator

from islands.population import Individual, Population, ranked

Selection: TypeAlias = Callable[[Population, int, Generator], Iterable[Individual]]
"""A selection policy: `selection(population, count, rng)` returns the emigrants."""

Replacement: TypeAlias = Callable[[Population, Population, Generator], Iterable[Individual]]
"""A replacement policy: `replacement(residents, migrants, rng)` returns the new population.

The residents and the migrants are both sorted, best first.
"""


class PolicyError(ValueError):
    """A migration policy is invalid. The message says how to correct it."""


def select_best(population: Population, count: int, _: Generator) -> Population:
    return population[:count]


def select_by_tournament(population: Population, count: int, rng: Generator) -> Population:
    """Select migrants by binary tournament, choosing no individual twice."""
    left = list(population)
    return tuple(left.pop(rng.integers(len(left), size=2).min()) for _ in range(count))


def select_at_random(population: Population, count: int, rng: Generator) -> Population:
    return tuple(population[index] for index in rng.permutation(len(population))[:count])


def replace_as_paper(residents: Population, migrants: Population, rng: Generator) -> Population:
    """Apply the paper's rank-based stochastic replacement (Algorithm 8).

    The resident of rank k out of n is replaced by the migrant of rank n - k + 1 with probability
    1 - 2(n - k) / n.
    """
    n, members = len(residents), list(residents)
    for k in range(max(1, n // 2), n + 1):
        if rng.random() < 2 * (n - k) / n or n - k >= len(migrants):
            continue
        members[k - 1] = migrants[n - k]  # ranks count from 1
    return tuple(members)


def replace_worst(residents: Population, migrants: Population, _: Generator) -> Population:
    """Replace the worst residents with the migrants, even if the migrants are worse.

    The best resident is kept, unless it is the only one.
    """
    arrivals = _new_migrants(residents, migrants)[: max(1, len(residents) - 1)]
    return residents[: len(residents) - len(arrivals)] + arrivals


def replace_if_better(residents: Population, migrants: Population, _: Generator) -> Population:
    """Keep the best of the residents and the migrants together (elitist replacement)."""
    return ranked(residents + _new_migrants(residents, migrants))[: len(residents)]


def replace_similar(residents: Population, migrants: Population, _: Generator) -> Population:
    """Replace by crowding, which preserves niches.

    Each migrant replaces the member that is most similar to it, if the migrant is better.
    """
    members = list(residents)
    for migrant in _new_migrants(residents, migrants):
        nearest = min(reversed(members), key=migrant.distance)
        if migrant.fitness < nearest.fitness:
            members[members.index(nearest)] = migrant
    return tuple(members)


def replace_nobody(residents: Population, migrants: Population, _: Generator) -> Population:
    """Let the migrants join the residents, for the island's next epoch to choose among them all."""
    return residents + _new_migrants(residents, migrants)


def _new_migrants(residents: Population, migrants: Population) -> Population:
    """Return the migrants that are not already residents, without duplicates.

    Otherwise copies of one individual would soon fill an island.
    """
    known = {resident.id for resident in residents}
    new = []
    for migrant in migrants:
        if migrant.id not in known:
            known.add(migrant.id)
            new.append(migrant)
    return tuple(new)


SELECTIONS: Mapping[str, Selection] = {
    "best": select_best,
    "tournament": select_by_tournament,
    "random": select_at_random,
}
REPLACEMENTS: Mapping[str, Replacement] = {
    "paper": replace_as_paper,
    "worst": replace_worst,
    "better": replace_if_better,
    "similar": replace_similar,
    "nobody": replace_nobody,
}


@dataclass(frozen=True)
class Policy:
    """A migration policy, which can be combined with any topology."""

    every: int = 1
    """The migration interval, in epochs."""
    migrants: int | None = 1
    """The number of migrants sent along each edge. None means half the population, rounded up."""
    selection: str | Selection = "best"
    replacement: str | Replacement = "better"
    move: bool = False
    """Whether migrants are moved instead of copied. Immigrants then fill the vacated places."""

    def __post_init__(self) -> None:
        if self.every < 1 or (self.migrants is not None and self.migrants < 1):
            raise PolicyError(
                "A policy's `every` and `migrants` must be at least 1. For no migration, use the "
                "isolated topology."
            )
        for kind, rule, names in (
            ("selection", self.selection, SELECTIONS),
            ("replacement", self.replacement, REPLACEMENTS),
        ):
            if not callable(rule) and rule not in names:
                raise PolicyError(
                    f"There is no {kind} called {rule!r}. Choose from {', '.join(names)}, or "
                    "give a function, which a file names as FILE.py:NAME."
                )

    @property
    def has_functions(self) -> bool:
        """Whether it has a user's function, which is called with whole populations."""
        return callable(self.selection) or callable(self.replacement)

    def is_due(self, epoch: int) -> bool:
        return epoch > 0 and epoch % self.every == 0

    def emigrants(self, population: Population, rng: Generator) -> Population:
        """Apply the selection policy, and return the emigrants, best first."""
        select = SELECTIONS[self.selection] if isinstance(self.selection, str) else self.selection
        count = min(self.migrants or (len(population) + 1) // 2, len(population))
        return ranked(individuals_from(select(population, count, rng), "selection", select))

    def admit(self, residents: Population, migrants: Population, rng: Generator) -> Population:
        """Apply the replacement policy, and return the new population, best first."""
        rule = self.replacement
        rule = REPLACEMENTS[rule] if isinstance(rule, str) else rule
        members = ranked(individuals_from(rule(residents, migrants, rng), "replacement", rule))
        if not members:
            raise PolicyError("The replacement function must return at least one individual.")
        return members


def individuals_from(answer: Any, kind: str, function: object) -> list[Individual]:
    """Check what a user's function has returned."""
    members = list(answer) if isinstance(answer, Iterable) else [answer]
    if all(type(one) is Individual for one in members):
        return members
    raise PolicyError(
        f"The {kind} function {getattr(function, '__name__', function)} returned "
        f"{' '.join(repr(answer).split())[:200]}. It must return a list of individuals, and not "
        "their genes or their places."
    )


class MigrationRecord(NamedTuple):
    source: int
    target: int
    migrant: Individual
    accepted: bool


def migrate(
    populations: Sequence[Population],
    edges: Sequence[tuple[int, int]],
    policy: Policy,
    rng: Generator,
    selected: Mapping[int, Population] = {},
) -> tuple[list[Population], list[MigrationRecord]]:
    """Migrate once along the (source, target) edges. Some sources may have `selected` already.

    Return the new populations, and a record for each migrant on each edge. A population that does
    not change is returned as the same object.

    All migrants are selected before any arrive. An island receives the migrants of all its sources
    together, so the order of the sources does not matter.
    """
    sources = sorted({source for source, _ in edges})
    emigrants_of = {
        source: selected[source]
        if source in selected
        else policy.emigrants(populations[source], rng)
        for source in sources
    }
    after = list(populations)
    if policy.move:
        for source, migrants in emigrants_of.items():
            after[source] = without(after[source], {migrant.id for migrant in migrants})

    arriving: dict[int, list[tuple[int, Individual]]] = {}
    for source, target in edges:
        # Each edge gets its own copy of a migrant, so that the records can tell it apart from the
        # same individual arriving along another edge.
        copies = ((source, one.copy()) for one in emigrants_of[source])
        arriving.setdefault(target, []).extend(copies)

    records = []
    for target, arrivals in sorted(arriving.items()):
        migrants = ranked(migrant for _, migrant in arrivals)
        after[target] = _receive(after[target], migrants, len(populations[target]), policy, rng)
        members = set(after[target])
        records += [
            MigrationRecord(source, target, one, one in members) for source, one in arrivals
        ]
    return after, records


def without(population: Population, ids: Collection[str]) -> Population:
    """Return the population without the given ids. If that would empty it, keep the best."""
    if not ids:
        return population
    return tuple(member for member in population if member.id not in ids) or population[:1]


def _receive(
    residents: Population, migrants: Population, size: int, policy: Policy, rng: Generator
) -> Population:
    """Fill any vacancies up to `size`, then apply the replacement policy to the other migrants."""
    fillers = _new_migrants(residents, migrants)[: size - len(residents)]
    others = tuple(migrant for migrant in migrants if migrant not in fillers)
    members = ranked(residents + fillers)
    if others:
        members = policy.admit(members, others, rng)
    return residents if members == residents else members
