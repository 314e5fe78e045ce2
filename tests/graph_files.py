"""Shared by the tests of graph readers."""

from qpebble.graphs import load_graph


def read(folder, content, name="graph.txt", format=None):
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return load_graph(path, format=format)


def adjacency(graph):
    """Each node's neighbours in the order of its ports."""
    return {
        name: [graph.names[v] for v in graph.neighbours[graph.offsets[u] : graph.offsets[u + 1]]]
        for u, name in enumerate(graph.names)
    }


def edges(graph):
    return {frozenset((u, v)) for u, others in adjacency(graph).items() for v in others}


def pairs(text):
    """Edges typed as `a~b, b~c`."""
    return {frozenset(pair.split("~")) for pair in text.split(", ") if pair}


def noted(graph, words):
    return any(words in note for note in graph.notes)
