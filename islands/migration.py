"""Migration policies: when migrants leave, who they are and whom they replace."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeAlias

from numpy.random import Generator

from islands.population import Individual, Population, ranked

Selection: TypeAlias = Callable[[Population, int, Generator], Iterable[Individual]]
"""`selection(population, count, rng)` gives those who leave."""

Replacement: TypeAlias = Callable[[Population, Population, Generator], Iterable[Individual]]
"""`replacement(residents, migrants, rng)` gives the new population. Both come ranked."""


class PolicyError(ValueError):
    """A policy cannot be used. The message says what would do."""


def select_best(population: Population, count: int, _: Generator) -> Population:
    return population[:count]


def select_by_tournament(population: Population, count: int, rng: Generator) -> Population:
    """Each migrant is the better of two draws from those who have not been chosen yet."""
    left = list(population)
    return tuple(left.pop(rng.integers(len(left), size=2).min()) for _ in range(count))


def select_at_random(population: Population, count: int, rng: Generator) -> Population:
    return tuple(population[index] for index in rng.permutation(len(population))[:count])


def replace_as_paper(residents: Population, migrants: Population, rng: Generator) -> Population:
    """Rank k of n gives way to migrant n - k + 1 with chance 1 - 2(n - k) / n (Algorithm 8)."""
    n, members = len(residents), list(residents)
    for k in range(max(1, n // 2), n + 1):
        if rng.random() < 2 * (n - k) / n or n - k >= len(migrants):
            continue
        members[k - 1] = migrants[n - k]  # ranks count from 1
    return tuple(members)


def replace_worst(residents: Population, migrants: Population, _: Generator) -> Population:
    """Migrants replace the worst, good or bad. The best resident stays, unless it is alone."""
    arrivals = _strangers(residents, migrants)[: max(1, len(residents) - 1)]
    return residents[: len(residents) - len(arrivals)] + arrivals


def replace_if_better(residents: Population, migrants: Population, _: Generator) -> Population:
    """Migrants replace the worst, if they are better."""
    return ranked(residents + _strangers(residents, migrants))[: len(residents)]


def replace_similar(residents: Population, migrants: Population, _: Generator) -> Population:
    """Each migrant replaces the member most like it, if it is better, so that niches survive."""
    members = list(residents)
    for migrant in _strangers(residents, migrants):
        rival = min(reversed(members), key=migrant.distance)
        if migrant.fitness < rival.fitness:
            members[members.index(rival)] = migrant
    return tuple(members)


def _strangers(residents: Population, migrants: Population) -> Population:
    """Those who are not here yet, each once: copies of one network would soon fill an island."""
    known = {resident.id for resident in residents}
    strangers = []
    for migrant in migrants:
        if migrant.id not in known:
            known.add(migrant.id)
            strangers.append(migrant)
    return tuple(strangers)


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
}


@dataclass(frozen=True)
class Policy:
    """How islands migrate, whatever the topology."""

    every: int = 1
    """Epochs from one migration to the next."""
    migrants: int | None = 1
    """How many an island sends along each edge. None is half of its population, rounded up."""
    selection: str | Selection = "best"
    replacement: str | Replacement = "better"
    move: bool = False
    """Whether migrants leave their island, and not copies of them. Arrivals fill their places."""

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
                    "give a function."
                )

    def is_due(self, epoch: int) -> bool:
        return epoch > 0 and epoch % self.every == 0

    def emigrants(self, population: Population, rng: Generator) -> Population:
        select = SELECTIONS[self.selection] if isinstance(self.selection, str) else self.selection
        count = min(self.migrants or (len(population) + 1) // 2, len(population))
        return ranked(select(population, count, rng))

    def admit(self, residents: Population, migrants: Population, rng: Generator) -> Population:
        rule = self.replacement
        members = ranked(
            (REPLACEMENTS[rule] if isinstance(rule, str) else rule)(residents, migrants, rng)
        )
        if not members:
            raise PolicyError("The replacement function must return the new population, not none.")
        return members


PAPER_POLICY = Policy(every=1, migrants=None, selection="best", replacement="paper")
"""On a ring of two islands, the migration of Algorithm 9."""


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
) -> tuple[list[Population], list[MigrationRecord]]:
    """One migration along (source, target) edges. All migrants are chosen before any arrive.

    An island meets the migrants of all its sources together, so their order does not matter.
    A population that does not change is returned as the same object.
    """
    sources = sorted({source for source, _ in edges})
    leaving = {source: policy.emigrants(populations[source], rng) for source in sources}
    after = list(populations)
    if policy.move:
        for source, migrants in leaving.items():
            after[source] = without(after[source], {migrant.id for migrant in migrants})

    arriving: dict[int, list[tuple[int, Individual]]] = {}
    for source, target in edges:
        # A copy for each crossing tells it from the same individual come by another way.
        arriving.setdefault(target, []).extend((source, replace(one)) for one in leaving[source])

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
    """The population once these have moved away. If that is everyone, the best stays too."""
    if not ids:
        return population
    return tuple(member for member in population if member.id not in ids) or population[:1]


def _receive(
    residents: Population, migrants: Population, size: int, policy: Policy, rng: Generator
) -> Population:
    settlers = _strangers(residents, migrants)[: size - len(residents)]
    others = tuple(migrant for migrant in migrants if migrant not in settlers)
    members = ranked(residents + settlers)
    if others:
        members = policy.admit(members, others, rng)
    return residents if members == residents else members
