"""A topology as a function: the islands take turns to send to all the others."""

from pathlib import Path

import networkx as nx

import transit_islands as ti

town = Path(__file__).parent / "generated_town"


def broadcast(islands, epoch, rng):
    sender = epoch % islands
    return nx.DiGraph((sender, other) for other in range(islands) if other != sender)


result = ti.design(
    town, lines=5, max_stops=8, islands=3, epochs=12, epoch_evaluations=250, topology=broadcast
)
print(f"{result.best.mean_minutes:.2f} minutes a trip, after {len(result.migrations)} migrants")
