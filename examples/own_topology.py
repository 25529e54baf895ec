"""A topology as a graph: two pairs of islands, with a bridge that opens one epoch in four."""

from pathlib import Path

import networkx as nx

import transit_islands as ti

town = Path(__file__).parent / "generated_town"

graph = nx.Graph([(0, 1), (2, 3)])  # an undirected edge runs both ways
graph.add_edge(1, 2, weight=0.25)

result = ti.design(town, lines=5, max_stops=8, epochs=20, epoch_evaluations=250, topology=graph)
print(f"{result.best.mean_minutes:.2f} minutes a trip")
edges = result.migrations.group_by(["source", "target"]).aggregate([("accepted", "sum")])
for edge in edges.to_pylist():
    print("{source} to {target}: {accepted_sum} migrants accepted".format(**edge))
