"""Converts a run's individuals, history rows and migration rows to and from Parquet."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from islands.population import Individual, Point, Population, fingerprint_type, fitness_of, is_real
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
        "real_genes": pa.list_(pa.float64()),  # These three are not in formats 1 and 2.
        "objectives": pa.list_(pa.float64()),
        "ancestors": pa.list_(pa.list_(pa.int32())),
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
    def row(role: str, island: int | None, one: Individual) -> tuple[Any, ...]:
        whole, real = (None, one.genes.ravel())[:: 1 if is_real(one.genes) else -1]
        return (
            *(role, island, one.id, *one.fitness, one.genes.shape, whole),
            *(one.fingerprint.view(np.uint32), *(one.point or (None, None))),
            *(real, one.fitness.objectives, one.ancestors),
        )

    return encode_rows([row(*entry) for entry in entries], INDIVIDUALS)


def decode_individuals(content: bytes) -> Iterator[Entry]:
    for row in decode_table(content).to_pylist():
        whole = row["genes"]
        genes = (
            np.array(row["real_genes"], np.float64) if whole is None else np.array(whole, np.int32)
        )
        one = Individual(
            row["id"],
            genes.reshape(row["shape"]),
            fitness_of(row["violation"], row["score"], *row.get("objectives", ())),
            np.array(row["fingerprint"], np.uint32).view(fingerprint_type(genes)),
            None if row.get("cost") is None else Point(row["cost"], row["position"]),
            ancestors=tuple(map(tuple, row.get("ancestors", ()))),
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
