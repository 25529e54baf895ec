import networkx as nx
import pytest

from islands.topologies import TOPOLOGIES, MigrationTopology, TopologyError

EDGES_OF_SIXTEEN = {
    "isolated": 0,
    "ring": 16,
    "two-way-ring": 32,
    "star": 30,
    "complete": 240,
    "torus": 64,
    "hypercube": 64,
    "tree": 30,
    "random-regular": 48,
    "small-world": 64,
    "scale-free": 56,
    "random": 16,
}


def edges(topology, islands, epoch=1, seed=1):
    return set(MigrationTopology(topology, islands, seed).edges(epoch, into=range(islands)))


@pytest.mark.parametrize("name", TOPOLOGIES)
def test_each_topology_has_the_expected_edges_and_is_repeatable(name):
    assert len(edges(name, 16)) == EDGES_OF_SIXTEEN[name]
    assert edges(name, 16) == edges(name, 16)
    assert (edges(name, 16, epoch=2) != edges(name, 16)) == (name == "random")


@pytest.mark.parametrize("name", TOPOLOGIES)
def test_each_topology_connects_all_islands_or_suggests_counts_that_fit(name):
    for islands in range(1, 20):
        try:
            graph = MigrationTopology(name, islands, seed=islands).graph()
        except TopologyError as error:
            for number in str(error).split("such as ")[1].rstrip(".").split(", "):
                assert len(MigrationTopology(name, int(number), seed=1).graph()) == int(number)
        else:
            assert list(graph) == list(range(islands))
            assert not nx.number_of_selfloops(graph)
            assert nx.is_strongly_connected(graph) or name == "isolated"


def test_a_ring_runs_one_way():
    assert edges("ring", 3) == {(0, 1), (1, 2), (2, 0)}
    assert edges("ring", 2) == {(0, 1), (1, 0)}


def test_any_graph_is_numbered_in_order_and_an_undirected_edge_runs_both_ways():
    assert edges(nx.DiGraph([("c", "a"), ("a", "b")]), 3) == {(2, 0), (0, 1)}
    assert edges(nx.Graph([(1, "x")]), 2) == {(0, 1), (1, 0)}


def test_a_weight_is_the_probability_that_an_edge_is_used():
    graph = nx.DiGraph([(0, 1, {"weight": 0.25}), (1, 0, {"weight": 0})])
    migration_topology = MigrationTopology(graph, 2, seed=1)
    used = [edge for epoch in range(2000) for edge in migration_topology.edges(epoch, into=(0, 1))]
    assert set(used) == {(0, 1)}
    assert len(used) == pytest.approx(500, abs=60)


def test_a_function_draws_each_epoch_from_a_seeded_stream():
    def to_anyone(islands, epoch, rng):
        return nx.DiGraph([(0, rng.integers(1, islands))])

    drawn = [edges(to_anyone, 50, epoch) for epoch in (1, 2, 1)]
    assert drawn[0] == drawn[2] != drawn[1]


@pytest.mark.parametrize(
    ("topology", "message"),
    [
        ("rnig", "Did you mean 'ring'"),
        ("x", "Choose from isolated"),
        (nx.path_graph(3), "fits 3 islands, not 2"),
        (nx.DiGraph([(0, 1, {"weight": 4})]), "from 0 to 1 has weight 4"),
        (lambda islands, epoch, rng: None, "must return a graph"),
        ([(0, 1)], "A topology is a name"),
    ],
)
def test_an_invalid_topology_is_refused_with_the_reason(topology, message):
    with pytest.raises(TopologyError, match=message):
        edges(topology, 2)
