"""A graph as an input lists it, on its way to becoming a `PortGraph`."""

import math
import re
from array import array
from collections.abc import Mapping
from functools import lru_cache

import numpy as np

from qpebble.arrays import FloatArray, IntArray
from qpebble.errors import InputError
from qpebble.graphs.limits import check_size
from qpebble.graphs.port_graph import PortGraph
from qpebble.graphs.ports import PortError, Wiring, renumber, wire
from qpebble.text import quoted

# Names of attributes and columns, as `canonical` spells them. Earlier ones are preferred.
PORT_KEYS = (
    ("sourceport", "srcport", "fromport", "portsource", "portu", "uport", "port1", "port"),
    ("targetport", "dstport", "toport", "porttarget", "portv", "vport", "port2", "destinationport"),
)
_LABEL_KEYS = ("label", "name")
_POSITION_KEYS = (("longitude", "latitude"), ("lon", "lat"), ("lng", "lat"), ("x", "y"))
_WEIGHT_KEYS = frozenset(("weight", "value", "length", "cost", "distance"))


@lru_cache(maxsize=1024)
def canonical(key: str) -> str:
    """An attribute's or column's name without case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", key.casefold())


def counted(count: int, noun: str) -> str:
    """A count with its noun, such as `2 self-loops`."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


class Numbering(dict[str, int]):
    """Gives each new name the next number."""

    def __missing__(self, name: str) -> int:
        check_size(nodes=len(self) + 1)
        self[name] = number = len(self)
        return number


class Draft:
    """Collects nodes, edges and their attributes. Every reader fills one.

    Attributes:
        directed: the input says that its edges have directions.
        mirrored: the input is of a kind that lists an undirected edge from both of its ends.
        ids: all the names, from a reader that numbers the nodes itself.
    """

    def __init__(self, *, read_ports: bool = True) -> None:
        self.numbers = Numbering()
        self.ids: tuple[str, ...] | None = None
        self.ends = array("q")
        self.labels: dict[int, str] = {}
        self.positions: dict[int, tuple[float, float]] = {}
        self.notes: list[str] = []
        self.endpoints: dict[str, str] = {}
        self.directed = self.mirrored = self.weighted = False
        self._read_ports = read_ports
        self._ports = array("q")

    def note(self, text: str) -> None:
        """Tell the user, once, of something dropped or assumed."""
        if text not in self.notes:
            self.notes.append(text)

    def number_nodes(self, count: int, *, first: int) -> None:
        """Declare that the nodes are `count` consecutive numbers."""
        check_size(nodes=count)
        self.ids = tuple(map(str, range(first, first + count)))

    def add_node(self, name: str, attributes: Mapping[str, object], *, y_up: bool = True) -> int:
        """Add a node, or describe one further. Keys of `attributes` are `canonical`."""
        node = self.numbers[name]
        for key in _LABEL_KEYS:
            label = attributes.get(key)
            if isinstance(label, str | int | float) and str(label).strip():
                self.labels[node] = str(label).strip()
                break
        for x, y in _POSITION_KEYS:
            if x in attributes and y in attributes:
                self.place(node, attributes[x], attributes[y], y_up=y_up or y != "y")
                if node in self.positions:
                    break
        return node

    def place(self, node: int, x: object, y: object, *, y_up: bool = True) -> None:
        """Set where a node is drawn. Values that are not numbers are passed over."""
        try:
            point = float(str(x)), float(str(y)) * (1 if y_up else -1)
        except ValueError:
            return
        if all(map(math.isfinite, point)):
            self.positions[node] = point

    def add_edge(
        self, tail: str, head: str, attributes: Mapping[str, object] | None = None
    ) -> None:
        """Add an edge between two names. Keys of `attributes` are `canonical`."""
        ends = self.numbers[tail], self.numbers[head]
        self.ends.extend(ends)
        check_size(edges=len(self.ends) // 2)
        if not attributes:
            return
        self.weighted = self.weighted or not _WEIGHT_KEYS.isdisjoint(attributes)
        for side, keys in enumerate(PORT_KEYS if self._read_ports else ()):
            for key in keys:
                if (value := attributes.get(key)) is not None and value != "":
                    self._ports.extend((ends[side], ends[1 - side], _port(value, tail, head)))
                    break

    def add_edges(self, ends: IntArray) -> None:
        """Add edges from an (edges, 2) array of node numbers."""
        check_size(edges=len(self.ends) // 2 + len(ends))
        self.ends.frombytes(np.ascontiguousarray(ends, dtype=np.int64).ravel().view(np.uint8).data)

    def describe(self, attributes: Mapping[str, object]) -> None:
        """Take the start and the treasure from the attributes of the whole graph."""
        for role in ("start", "treasure"):
            if role in attributes:
                self.endpoints[role] = str(attributes[role])

    def finish(self, source: str) -> PortGraph:
        """The simple undirected graph, with notes on what that dropped."""
        names = tuple(self.numbers) if self.ids is None else self.ids
        if not names:
            raise InputError("the graph has no nodes. Give one with a node at least.")
        wiring = wire(len(names), np.frombuffer(self.ends, dtype=np.int64).reshape(-1, 2))
        neighbours, notes = wiring.neighbours, self.notes + self._losses(wiring)
        if self._ports:
            stated = np.frombuffer(self._ports, dtype=np.int64).reshape(-1, 3)
            neighbours, port_notes = renumber(wiring, names, stated)
            notes += port_notes
        start, treasure = (
            self.numbers.get(self.endpoints[role]) if role in self.endpoints else None
            for role in ("start", "treasure")
        )
        labelled = any(label != names[node] for node, label in self.labels.items())
        return PortGraph(
            names=names,
            offsets=wiring.offsets,
            neighbours=neighbours,
            labels=tuple(self.labels.get(v, "") for v in range(len(names))) if labelled else None,
            coordinates=self._coordinates(len(names)),
            notes=tuple(notes),
            source=source,
            endpoints=None if start is None or treasure is None else (start, treasure),
        )

    def _coordinates(self, nodes: int) -> FloatArray | None:
        if not self.positions:
            return None
        coordinates = np.full((nodes, 2), np.nan)
        coordinates[list(self.positions)] = list(self.positions.values())
        return coordinates

    def _losses(self, wiring: Wiring) -> list[str]:
        notes = []
        one_way = len(wiring.neighbours) // 2 - wiring.both_ways
        repeats = wiring.repeats
        if self.directed:
            merged = f", which merged {counted(wiring.both_ways, 'pair')} of opposite arcs"
            notes.append(f"Dropped the edges' directions{merged if wiring.both_ways else ''}.")
        elif not self.mirrored:
            repeats += wiring.both_ways
        elif one_way:
            notes.append(f"Dropped the direction of {counted(one_way, 'edge')} given one way only.")
        if repeats:
            notes.append(f"Dropped {counted(repeats, 'repeated edge')} (parallel or reversed).")
        if wiring.loops:
            notes.append(f"Dropped {counted(wiring.loops, 'self-loop')}.")
        if self.weighted:
            notes.append("Ignored the edges' weights: distance counts edges.")
        return notes


def _port(value: object, tail: str, head: str) -> int:
    if digits := re.fullmatch(r"\s*([0-9]{1,9})(\.0*)?\s*", str(value)):
        return int(digits[1])
    raise PortError(
        f"the edge from {quoted(tail)} to {quoted(head)} has port {quoted(value)}. "
        "Ports are whole numbers from 0."
    )
