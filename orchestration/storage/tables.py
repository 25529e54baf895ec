"""Converts a run's individuals, history rows and migration rows to and from Parquet."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from islands.population import Fitness, Individual, Point, Population
from orchestration.state import RunCounters, RunState

INDIVIDUALS = pa.schema(
    {
        "role": pa.string(),  # "member" or "best" of an island, "archived", or on the _COLLECTED
        "island": pa.int32(),
        "id": pa.string(),
        "violation": pa.float64(),
        "score": pa.float64(),
        "shape": pa.list_(pa.int32()),
        "genes": pa.list_(pa.int32()),
        "fingerprint": pa.list_(pa.uint32()),
        "cost": pa.float64(),  # These two are of a search for a front, and not in format 1.
        "position": pa.float64(),
    }
)

Entry: TypeAlias = tuple[str, int | None, Individual]
"""An individual with its role, and its island if it has one."""
_COLLECTED = "front"
"""The role under which checkpoints store the members of a strategy's collection."""


def encode_rows(rows: Sequence[tuple[Any, ...]], schema: pa.Schema) -> bytes:
    columns = list(zip(*rows, strict=True))
    table = pa.table(columns, schema=schema) if rows else schema.empty_table()
    sink = pa.BufferOutputStream()
    pq.write_table(table, sink)
    return bytes(sink.getvalue())


def decode_table(content: bytes) -> pa.Table:
    return pq.ParquetFile(pa.BufferReader(content)).read(use_threads=False)


def encode_individuals(entries: Iterable[Entry]) -> bytes:
    rows = [
        (
            *(role, island, one.id, *one.fitness, one.genes.shape, one.genes.ravel()),
            *(one.fingerprint, *(one.point or (None, None))),
        )
        for role, island, one in entries
    ]
    return encode_rows(rows, INDIVIDUALS)


def decode_individuals(content: bytes) -> Iterator[Entry]:
    for row in decode_table(content).to_pylist():
        one = Individual(
            row["id"],
            np.array(row["genes"], np.int32).reshape(row["shape"]),
            Fitness(row["violation"], row["score"]),
            np.array(row["fingerprint"], np.uint32),
            None if row.get("cost") is None else Point(row["cost"], row["position"]),
        )
        yield row["role"], row["island"], one


def entries_of(state: RunState, populations: Mapping[int, Population]) -> Iterator[Entry]:
    """Yield the members of these populations, and the best solutions of a run."""
    for island, population in populations.items():
        yield from (("member", island, member) for member in population)
    yield from (("best", island, best) for island, best in state.island_bests.items())
    yield from (("archived", None, kept) for kept in state.archive)
    yield from ((_COLLECTED, None, kept) for kept in state.collection)


def state_of(counters: RunCounters, entries: Iterable[Entry]) -> RunState:
    state = RunState(counters, [()] * len(counters.island_epochs))
    for role, island, one in entries:
        if island is None and role == _COLLECTED:
            state.collection += (one,)
        elif island is None:
            state.archive += (one,)
        elif role == "best":
            state.island_bests[island] = one
        else:
            state.populations[island] += (one,)
    return state
