import csv
import json
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from graph_files import adjacency, read

from qpebble.errors import InputError
from qpebble.graphs import PortGraph, load_graph
from qpebble.graphs.writing import write_graph

SAMPLES = Path(__file__).parent / "samples"


@pytest.mark.parametrize("name", ["v1.graphml", "v1.json", "v1.gml", "v1.csv", "v1-stored.json"])
def test_files_of_version_1_still_open(name):
    path = SAMPLES / name
    stored = "stored" in name
    graph = PortGraph.from_json(json.loads(path.read_text())) if stored else load_graph(path)
    assert list(adjacency(graph).items()) == [
        ("a", ["=c", "Zoë"]),
        ("alone", []),
        ("Zoë", ["a"]),
        ("=c", ["a"]),
    ]
    assert graph.endpoints == (2, 3)


@pytest.mark.parametrize("name", ["v1.json", "v1.csv"])
def test_a_later_version_is_refused(tmp_path, name):
    text = (SAMPLES / name).read_text("utf-8").replace('e": 1', 'e": 2').replace(",1,Z", ",2,Z")
    with pytest.raises(InputError, match="Upgrade qpebble"):
        read(tmp_path, text, name)


@pytest.mark.parametrize("extension", [".graphml", ".json", ".gml"])
def test_keeps_labels_and_coordinates(tmp_path, extension):
    original = nx.path_graph(3)
    original.add_node(0, label='"Łódź" & <co>', pos=(1e-9, -2.5))
    graph = PortGraph.from_networkx(original)
    found = load_graph(write_graph(graph, tmp_path / f"g{extension}"))
    assert found.labels == ('"Łódź" & <co>', "", "")
    np.testing.assert_array_equal(found.coordinates, graph.coordinates)


def test_networkx_reads_our_files_with_their_ports(tmp_path):
    graph = load_graph("caterpillar:4,3")
    data = json.loads(write_graph(graph, tmp_path / "g.json").read_text())
    for theirs in (
        nx.read_graphml(write_graph(graph, tmp_path / "g.graphml")),
        nx.read_gml(write_graph(graph, tmp_path / "g.gml"), label="id"),
        nx.node_link_graph(data, edges="edges"),
    ):
        assert PortGraph.from_networkx(theirs) == graph


def test_no_cell_of_a_table_is_a_formula(tmp_path):
    names = ["=1+1", "+1", "-1", "@x", "\t=1", "a,=1", "a;=1", '"=1', "a\n=1"]
    graph = PortGraph.from_networkx(nx.path_graph(names))
    text = write_graph(graph, tmp_path / "g.csv").read_text()
    for separator in ",;\t":
        cells = [cell for row in csv.reader(text.splitlines(), delimiter=separator) for cell in row]
        assert not any(cell.startswith(("=", "+", "-", "@")) for cell in cells)
    assert load_graph(tmp_path / "g.csv").names == tuple(names)


def test_refuses_what_a_format_cannot_hold(tmp_path):
    graph = PortGraph.from_networkx(nx.path_graph(["a\x1b", "b"]))
    with pytest.raises(InputError, match=r"Write a \.json"):
        write_graph(graph, tmp_path / "g.graphml")
    with pytest.raises(InputError, match="keeps ports"):
        write_graph(graph, tmp_path / "g.mtx")
    assert list(tmp_path.iterdir()) == []
