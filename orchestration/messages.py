"""What passes between the coordinator and an island.

A population stays on its island. The coordinator gets a summary of it, whose members have no genes,
and migrates among the summaries. Only emigrants and record holders travel with their genes.
"""

import pickle
from collections.abc import Iterable
from itertools import repeat, starmap
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from islands.epoch import EpochParameters, Outcome, Step
from islands.population import (
    Fitness,
    Genes,
    Individual,
    Metric,
    Point,
    Population,
    fingerprint_type,
    fitness_of,
    is_real,
    ranked,
)

NO_GENES: Genes = np.empty(0, np.int32)
"""The genes of a member of a summary."""

Row: TypeAlias = tuple[Any, ...]
"""An individual as plain values, which are much quicker to pickle."""

Roster: TypeAlias = list[str | Row]
"""A population after migration: the id of each member that its island holds, and the newcomers."""


class Order(NamedTuple):
    """An epoch for an island to run."""

    parameters: EpochParameters
    roster: Roster


class Report(NamedTuple):
    """An island's answer to an order."""

    outcome: Outcome
    emigrants: Population | None
    """It is None where the whole population was sent, for the coordinator to select from."""
    notices: list[str]


def pack(value: object) -> bytes:
    """Pickle a value to send to another process. The result is never stored.

    Ray's own serialisation would put every small array in a separate read-only buffer.
    """
    return pickle.dumps(value, protocol=4)


def unpack(message: bytes) -> Any:
    return pickle.loads(message)


def is_summary(population: Population) -> bool:
    return any(member.genes is NO_GENES for member in population)


def roster_of(population: Population) -> Roster:
    return [one.id if one.genes is NO_GENES else _row(one) for one in population]


def members_of(roster: Roster, held: Population, metric: Metric | None) -> Population:
    """Return the population that a roster lists.

    An id is missing only after an epoch that the clock bounded was run again. The member that is
    held at the same rank then takes its place.
    """
    by_id = {member.id: member for member in held}
    return ranked(
        by_id.get(entry, held[min(rank, len(held) - 1)])
        if isinstance(entry, str)
        else _individual(entry, metric)
        for rank, entry in enumerate(roster)
    )


def pack_report(report: Report) -> bytes:
    outcome, emigrants, notices = report
    members = outcome.population
    if emigrants is None:
        population: object = [_row(one) for one in members]
    else:
        prints = np.array([one.fingerprint for one in members])
        ids, scores = [one.id for one in members], [_plain(one.fitness) for one in members]
        places = [one.point for one in members], [one.ancestors for one in members]
        population = ids, scores, (prints.tobytes(), prints.dtype.char), *places
    # An individual that has two roles is one row, so it is pickled once.
    rows = {one: _row(one) for one in (*(emigrants or ()), outcome.best, *outcome.found)}
    leaving = None if emigrants is None else [rows[one] for one in emigrants]
    steps = [tuple(vars(step).values()) for step in outcome.steps]
    found = [rows[one] for one in outcome.found]
    return pack((population, steps, rows[outcome.best], found, leaving, notices, outcome.state))


def unpack_report(message: bytes, metric: Metric | None) -> Report:
    population, steps, best, found, emigrants, notices, state = unpack(message)
    if emigrants is None:
        members = _individuals(population, metric)
    else:
        ids, scores, prints, points, ancestors = population
        fitnesses = starmap(fitness_of, scores)
        fingerprints = np.frombuffer(*prints).reshape(len(ids), -1)
        rest = fitnesses, fingerprints, points, repeat(None), ancestors
        members = tuple(map(Individual, ids, repeat(NO_GENES), *rest))
        emigrants = _individuals(emigrants, metric)
    steps = tuple(Step(*step) for step in steps)
    outcome = Outcome(members, steps, _individual(best, metric), _individuals(found, metric), state)
    return Report(outcome, emigrants, notices)


def _plain(fitness: Fitness) -> tuple[float, ...]:
    return *fitness, *fitness.objectives


def _row(one: Individual) -> Row:
    genes = np.asarray(one.genes, np.float64 if is_real(one.genes) else np.int32)
    array = genes.shape, genes.dtype.char, genes.tobytes()
    point, fingerprint = one.point and tuple(one.point), one.fingerprint.tobytes()
    return one.id, array, _plain(one.fitness), fingerprint, point, one.ancestors


def _individual(row: Row, metric: Metric | None) -> Individual:
    name, (shape, kind, content), fitness, fingerprint, point, ancestors = row
    genes: Genes = np.ndarray(shape, kind, bytearray(content))
    fingerprint = np.frombuffer(fingerprint, fingerprint_type(genes))
    point = point and Point(*point)
    return Individual(name, genes, fitness_of(*fitness), fingerprint, point, metric, ancestors)


def _individuals(rows: Iterable[Row], metric: Metric | None) -> Population:
    return tuple(_individual(row, metric) for row in rows)
