"""Converts a run's individuals, history rows and migration rows to and from Parquet."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from islands.population import Fitness, Individual
from orchestration.state import RunCounters, RunState

INDIVIDUALS = pa.schema(
    {
        "role": pa.string(),  # "member" of an island, "best" of an island, or "archived"
        "island": pa.int32(),
        "id": pa.string(),
        "violation": pa.float64(),
        "score": pa.float64(),
        "shape": pa.list_(pa.int32()),
        "genes": pa.list_(pa.int32()),
        "fingerprint": pa.list_(pa.uint32()),
    }
)


def encode_rows(rows: Sequence[tuple[Any, ...]], schema: pa.Schema) -> bytes:
    columns = list(zip(*rows, strict=True))
    table = pa.table(columns, schema=schema) if rows else schema.empty_table()
    sink = pa.BufferOutputStream()
    pq.write_table(table, sink)
    return bytes(sink.getvalue())


def decode_table(content: bytes) -> pa.Table:
    return pq.ParquetFile(pa.BufferReader(content)).read(use_threads=False)


def encode_individuals(state: RunState) -> bytes:
    rows = [
        (role, island, one.id, *one.fitness, one.genes.shape, one.genes.ravel(), one.fingerprint)
        for role, island, one in _individuals(state)
    ]
    return encode_rows(rows, INDIVIDUALS)


def decode_state(counters: RunCounters, individuals: bytes) -> RunState:
    state = RunState(counters, [()] * len(counters.island_epochs))
    for row in decode_table(individuals).to_pylist():
        one = Individual(
            row["id"],
            np.array(row["genes"], np.int32).reshape(row["shape"]),
            Fitness(row["violation"], row["score"]),
            np.array(row["fingerprint"], np.uint32),
        )
        if row["role"] == "member":
            state.populations[row["island"]] += (one,)
        elif row["role"] == "best":
            state.island_bests[row["island"]] = one
        else:
            state.archive += (one,)
    return state


def _individuals(state: RunState) -> Iterator[tuple[str, int | None, Individual]]:
    for island, population in enumerate(state.populations):
        yield from (("member", island, member) for member in population)
    yield from (("best", island, best) for island, best in state.island_bests.items())
    yield from (("archived", None, kept) for kept in state.archive)
