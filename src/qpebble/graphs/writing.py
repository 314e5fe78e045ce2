"""Writing a graph with its ports, so that it reads back as exactly the same instance."""

import gzip
import json
import os
import re
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from xml.sax.saxutils import escape, quoteattr

import numpy as np

from qpebble.atomic import check_writable, write_atomically
from qpebble.errors import InputError
from qpebble.graphs.draft import FILE_VERSION
from qpebble.graphs.formats.escapes import escaped
from qpebble.graphs.limits import MAX_BYTES, MAX_JSON_BYTES
from qpebble.graphs.port_graph import PortGraph
from qpebble.graphs.traversal import edge_table
from qpebble.text import MIB, printable, quoted

_NOT_IN_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_GRAPHML_KEYS = {
    "graph": {"qpebble": "int", "start": "string", "treasure": "string"},
    "node": {"label": "string", "x": "double", "y": "double"},
    "edge": {"source_port": "int", "target_port": "int"},
}


def check_output(path: str | os.PathLike[str], *, source: str = "") -> str:
    """The extension of a path that can be written, and is not the `source` of the graph."""
    if os.path.isfile(source) and os.path.isfile(path) and os.path.samefile(source, path):
        raise InputError(
            f"writing over {printable(source)} would lose its weights and other attributes. "
            "Give --out another name."
        )
    extension = Path(Path(path).name.lower().removesuffix(".gz")).suffix
    if extension not in _WRITERS:
        raise InputError(
            f"cannot write {printable(os.fspath(path))}: its extension names no format that keeps "
            f"ports. End it in one of {', '.join(_WRITERS)}, with or without .gz."
        )
    check_writable(path)
    return extension


def write_graph(graph: PortGraph, path: str | os.PathLike[str]) -> Path:
    """Write names, ports and endpoints in the format that the extension names."""
    extension = check_output(path)
    limit = MAX_JSON_BYTES if extension == ".json" else MAX_BYTES
    content = bytearray()
    for line in _WRITERS[extension](graph):
        content += f"{line}\n".encode()
        if len(content) > limit:
            raise InputError(
                f"cannot write {printable(os.fspath(path))}: it would pass the limit of "
                f"{limit // MIB} MiB for reading it back. A .csv file is the smallest."
            )
    packed = os.fspath(path).lower().endswith(".gz")
    return write_atomically(path, gzip.compress(content, 6, mtime=0) if packed else bytes(content))


def _about(graph: PortGraph) -> dict[str, object]:
    names = [graph.names[node] for node in graph.endpoints or ()]
    return {"qpebble": FILE_VERSION} | dict(zip(("start", "treasure"), names, strict=False))


def _nodes(graph: PortGraph) -> Iterator[tuple[str, dict[str, object]]]:
    for node, name in enumerate(graph.names):
        data: dict[str, object] = {}
        if graph.labels and graph.labels[node]:
            data["label"] = graph.labels[node]
        if graph.coordinates is not None and np.isfinite(graph.coordinates[node]).all():
            data["x"], data["y"] = graph.coordinates[node].tolist()
        yield name, data


def _edges(graph: PortGraph) -> Iterator[tuple[str, str, dict[str, object]]]:
    for row in edge_table(graph.offsets, graph.neighbours):
        tail, head, out, back = row.tolist()
        yield graph.names[tail], graph.names[head], {"source_port": out, "target_port": back}


def _graphml(graph: PortGraph) -> Iterator[str]:
    def data(values: dict[str, object]) -> str:
        texts = ((key, escape(str(value), {"\r": "&#13;"})) for key, value in values.items())
        return "".join(f'<data key="{key}">{text}</data>' for key, text in texts)

    for name in (*graph.names, *(graph.labels or ())):
        if _NOT_IN_XML.search(name):
            raise InputError(f"XML cannot hold the name {quoted(name)}. Write a .json file.")
    yield '<?xml version="1.0" encoding="UTF-8"?>'
    yield '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">'
    for owner, keys in _GRAPHML_KEYS.items():
        for key, kind in keys.items():
            yield f'  <key id="{key}" for="{owner}" attr.name="{key}" attr.type="{kind}"/>'
    yield f'  <graph edgedefault="undirected">{data(_about(graph))}'
    for name, values in _nodes(graph):
        yield f"    <node id={quoteattr(name)}>{data(values)}</node>"
    for tail, head, values in _edges(graph):
        yield f"    <edge source={quoteattr(tail)} target={quoteattr(head)}>{data(values)}</edge>"
    yield "  </graph>\n</graphml>"


def _node_link(graph: PortGraph) -> Iterator[str]:
    yield f'{{"directed": false, "multigraph": false, "graph": {json.dumps(_about(graph))},'
    nodes = ({"id": name} | data for name, data in _nodes(graph))
    edges = ({"source": tail, "target": head} | data for tail, head, data in _edges(graph))
    for key, records, end in (("nodes", nodes, "],"), ("edges", edges, "]}")):
        yield f'"{key}": ['
        for place, record in enumerate(records):
            yield f"{',' if place else ' '} {json.dumps(record)}"
        yield end


def _gml(graph: PortGraph) -> Iterator[str]:
    def value(item: object) -> str:
        if isinstance(item, float):
            return np.format_float_positional(item, trim="0")
        if re.fullmatch("0|[1-9][0-9]{0,8}", str(item)):
            return str(item)
        return '"{}"'.format(re.sub(r'[^ -~]|["&\\]', lambda m: f"&#{ord(m[0])};", str(item)))

    def pairs(values: dict[str, object]) -> str:
        return " ".join(f"{key} {value(item)}" for key, item in values.items())

    yield f"graph [\n  {pairs(_about(graph))}"
    for name, data in _nodes(graph):
        yield f"  node [ {pairs({'id': name} | data)} ]"
    for tail, head, data in _edges(graph):
        yield f"  edge [ {pairs({'source': tail, 'target': head} | data)} ]"
    yield "]"


def _table(graph: PortGraph, separator: str) -> Iterator[str]:
    about = [escaped(str(value)) for value in _about(graph).values()]
    yield separator.join(("source", "target", "source_port", "target_port", *_about(graph)))
    for row in _table_rows(graph):
        yield separator.join((*row, *about))
        about = [""] * len(about)


def _table_rows(graph: PortGraph) -> Iterator[tuple[str, ...]]:
    """Edges in an order that first names the nodes in theirs, with lone rows where none can."""
    names = [escaped(name) for name in graph.names]
    edges = edge_table(graph.offsets, graph.neighbours)
    named = 0
    for row in edges[np.lexsort((-edges[:, 0], edges[:, 1]))]:
        tail, head, out, back = row.tolist()
        for node in range(named, head - (tail == head - 1)):
            yield names[node], "", "", ""
        named = head + 1
        yield names[tail], names[head], str(out), str(back)
    for node in range(named, graph.nodes):
        yield names[node], "", "", ""


_WRITERS: dict[str, Callable[[PortGraph], Iterator[str]]] = {
    ".graphml": _graphml,
    ".json": _node_link,
    ".gml": _gml,
    ".csv": partial(_table, separator=","),
    **dict.fromkeys((".tsv", ".txt", ".edges", ".edgelist"), partial(_table, separator="\t")),
}
