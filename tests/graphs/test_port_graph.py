from collections import Counter

import networkx as nx
import numpy as np
import pytest
from graph_files import adjacency, noted
from hypothesis import given
from hypothesis import strategies as st

from qpebble.errors import InputError
from qpebble.graphs import PortGraph, load_graph, load_instance

EDGE_LISTS = st.lists(st.tuples(st.integers(0, 14), st.integers(0, 14)), min_size=1, max_size=25)


def test_cannot_be_changed():
    graph = load_graph("grid:2x2")
    for array in (graph.offsets, graph.neighbours, graph.degrees, graph.coordinates):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 1
    with pytest.raises(AttributeError):
        graph.names = ()


@given(EDGE_LISTS)
def test_ports_follow_the_order_in_which_edges_were_added(pairs):
    expected = {str(v): [] for pair in pairs for v in pair}
    for u, v in (map(str, pair) for pair in pairs):
        if u != v and v not in expected[u]:
            expected[u].append(v)
            expected[v].append(u)
    assert adjacency(load_graph(nx.MultiGraph(pairs))) == expected


def test_makes_any_networkx_graph_simple_with_notes():
    graph = load_graph(nx.MultiDiGraph([(0, 1), (0, 1), (1, 0), (1, 1), (2, 1)]))
    assert adjacency(graph) == {"0": ["1"], "1": ["0", "2"], "2": ["1"]}
    assert all(noted(graph, words) for words in ("directions", "1 repeated edge", "1 self-loop"))


def test_keeps_and_validates_ports_from_networkx():
    graph = nx.Graph([(0, 1, {"ports": {0: 1, 1: 0}}), (2, 0, {"ports": {0: 0, 2: 0}})])
    assert adjacency(load_graph(graph))["0"] == ["2", "1"]
    for ports, message in [({0: 0}, "each once"), ({5: 0}, "two nodes"), ((1, 0), "dictionary")]:
        graph.edges[0, 1]["ports"] = ports
        with pytest.raises(InputError, match=message):
            load_graph(graph)


@pytest.mark.parametrize(
    ("graph", "message"),
    [(nx.Graph(), "no nodes"), (nx.Graph([(1, "1")]), "both written '1'"), (None, "NoneType")],
)
def test_refuses_what_is_not_a_graph(graph, message):
    with pytest.raises(InputError, match=message):
        load_graph(graph)


def test_finds_nodes_by_id_before_label_and_suggests_near_names():
    original = nx.Graph([((0, 1), "b"), ("b", "Zoë")])
    nx.set_node_attributes(original, {(0, 1): "b", "b": "Valjean"}, "label")
    graph = load_graph(original)
    assert [graph.index(name) for name in ((0, 1), "b", " Valjean", "Zoe\u0308")] == [0, 1, 1, 2]
    with pytest.raises(InputError, match="Did you mean 'Valjean'"):
        graph.index("valjen")
    with pytest.raises(InputError, match="ids such as"):
        graph.index("")


def test_the_digest_covers_names_and_ports_only():
    star = load_graph("star:3")
    assert star.digest() == load_graph(nx.star_graph(3)).digest()
    assert star.digest() != load_graph(nx.Graph([(0, 1), (0, 2), (0, 4)])).digest()
    assert star.digest() != star.shuffled(np.random.default_rng(0)).digest()


def test_random_ports_are_uniform_and_follow_the_seed():
    star, rng = load_graph("star:3"), np.random.default_rng(5)
    orders = Counter(tuple(star.shuffled(rng).neighbours) for _ in range(600))
    assert len(orders) == 6
    assert min(orders.values()) > 70
    one, again, two = (load_instance("grid:5x5", ports="random", seed=s).graph for s in (1, 1, 2))
    assert one == again != two


@pytest.mark.parametrize(
    "change",
    [
        {"version": 2},
        {"names": ["a", "a", "b"]},
        {"degrees": [1, 1]},
        {"neighbours": [1, 2, 0, 1]},
        {"neighbours": [1, 1, 0, 0], "degrees": [2, 2, 0]},
        {"neighbours": [1, 2, 0, 10**30]},
        {"neighbours": [1, 2, 0, 0.0]},
        {"endpoints": [0, 3]},
        {"coordinates": [[0, "x"]] * 3},
        {"labels": [1, 2, 3]},
        {"source": None},
    ],
)
def test_stored_graphs_are_validated(change):
    with pytest.raises(InputError, match="stored graph"):
        PortGraph.from_json(load_graph("star:2").to_json() | change)


@given(EDGE_LISTS)
def test_an_instance_takes_the_lowest_port_across_the_largest_component(pairs):
    original = nx.Graph(pairs)
    instance = load_instance(original)
    graph, nodes = instance.graph, list(original)
    largest = original.subgraph(max(nx.connected_components(original), key=len))
    assert instance.distance == nx.diameter(largest)
    lengths = nx.shortest_path_length(original, nodes[instance.treasure])
    assert instance.to_treasure.tolist() == [lengths.get(v, -1) for v in nodes]
    toward = instance.ports_toward()
    for node, (name, others) in enumerate(adjacency(graph).items()):
        here = lengths.get(int(name), 0)
        closer = [port for port, v in enumerate(others) if lengths.get(int(v), 0) < here]
        assert toward[node] == min(closer, default=-1)
    steps = graph.neighbours[graph.offsets[instance.path[:-1]] + instance.path_ports]
    assert [instance.start, *steps] == instance.path.tolist()
    assert instance.path[-1] == instance.treasure


def test_chooses_the_end_that_is_left_out():
    assert load_instance("grid:3x3", start=4).treasure == 8
    assert load_instance("grid:3x3", start=8).treasure == 0
    instance = load_instance(nx.path_graph(5), treasure=1)
    assert instance.start == 4
    assert "Chose start '4'" in instance.notes[0]


def test_start_at_the_treasure_is_distance_zero():
    instance = load_instance("karate", start=0, treasure="0")
    assert (instance.distance, instance.path.tolist(), instance.path_ports.size) == (0, [0], 0)


def test_refuses_an_impossible_instance():
    with pytest.raises(InputError, match="unreachable"):
        load_instance(nx.Graph([(0, 1), (2, 3)]), start=0, treasure=3)
    with pytest.raises(InputError, match="Did you mean random"):
        load_instance("karate", ports="randm")
    with pytest.raises(InputError, match="seed"):
        load_instance("karate", ports="random", seed=-1)
