"""From edges as an input lists them to a simple graph with numbered ports."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qpebble.arrays import IntArray
from qpebble.errors import InputError
from qpebble.graphs.traversal import offsets_of, owners
from qpebble.text import quoted

UNSTATED = -1


class PortError(InputError):
    """Ports that an input states are not a valid numbering."""


class Wiring(NamedTuple):
    """A simple graph, with counts of what was dropped to make it one."""

    offsets: IntArray
    neighbours: IntArray
    loops: int
    repeats: int
    both_ways: int


def wire(nodes: int, ends: NDArray[np.integer[Any]]) -> Wiring:
    """Number each node's edges in the order of their first row in `ends`, an (edges, 2) array."""
    proper = ends[:, 0] != ends[:, 1]
    loops = len(ends) - int(proper.sum())
    if loops:
        ends = ends[proper]
    first, arcs = _first_rows(nodes, ends)
    halves = (ends[first] if len(first) < len(ends) else ends).ravel()
    # Sorting node and position packed in one integer is several times faster than a stable sort.
    order = halves.astype(np.int64) << 32
    order |= np.arange(len(halves))
    order.sort()
    order &= 0xFFFFFFFF
    order ^= 1
    offsets = offsets_of(np.bincount(halves, minlength=nodes))
    neighbours = halves[order].astype(np.int64)
    return Wiring(offsets, neighbours, loops, len(ends) - arcs, arcs - len(first))


def _first_rows(nodes: int, ends: NDArray[np.integer[Any]]) -> tuple[IntArray, int]:
    """The row where each edge first appears, and how many distinct ordered pairs there are."""
    if not len(ends):
        return np.zeros(0, dtype=np.int64), 0
    tails, heads = ends.T
    keys = np.minimum(tails, heads).astype(np.int64) * nodes + np.maximum(tails, heads)
    keys = keys * 2 + (tails > heads)
    order = keys.argsort()
    keys = keys[order]
    arcs = 1 + int(np.count_nonzero(keys[1:] != keys[:-1]))
    keys >>= 1
    starts = np.flatnonzero(np.concatenate(([True], keys[1:] != keys[:-1])))
    return np.sort(np.minimum.reduceat(order, starts)), arcs


def renumber(wiring: Wiring, names: Sequence[str], stated: IntArray) -> tuple[IntArray, list[str]]:
    """The neighbours as `stated` orders them, and notes. Its rows are (node, neighbour, port)."""
    nodes, degrees = owners(wiring.offsets), np.diff(wiring.offsets)
    ports = _port_of_each_entry(nodes, wiring.neighbours, names, stated)
    known, notes = ports != UNSTATED, []
    if known.all() and len(ports) and ports.min() == 1 and (ports <= degrees[nodes]).all():
        shift = 1
        notes.append("Ports are numbered from 1 in the input, and from 0 here.")
    else:
        shift = 0
    slots = wiring.offsets[nodes] + ports - shift
    bad = known & (ports - shift >= degrees[nodes])
    if not bad.any():
        bad[known] = np.bincount(slots[known], minlength=len(slots))[slots[known]] > 1
    if bad.any():
        node = nodes[bad.argmax()]
        found = sorted(ports[known & (nodes == node)].tolist())
        raise PortError(
            f"node {quoted(names[node])} has degree {degrees[node]}, so its ports must be "
            f"0 to {degrees[node] - 1}, each once, not {quoted(found)[1:-1]}. Renumber them."
        )
    neighbours = np.full(len(ports), UNSTATED)
    neighbours[slots[known]] = wiring.neighbours[known]
    if not known.all():
        neighbours[neighbours == UNSTATED] = wiring.neighbours[~known]
        notes.append(
            f"No port is stated at {(~known).sum():,} of the {len(known):,} edge ends; "
            "those take the free ports in input order."
        )
    return neighbours, notes


def _port_of_each_entry(
    nodes: IntArray, neighbours: IntArray, names: Sequence[str], stated: IntArray
) -> IntArray:
    stated = stated[stated[:, 0] != stated[:, 1]]
    keys = nodes * len(names) + neighbours
    order = keys.argsort()
    entries = order[np.searchsorted(keys[order], stated[:, 0] * len(names) + stated[:, 1])]
    ports = np.full(len(keys), UNSTATED)
    ports[entries] = stated[:, 2]
    if (clash := ports[entries] != stated[:, 2]).any():
        node, neighbour, port = stated[clash.argmax()]
        raise PortError(
            f"the edge from {quoted(names[node])} to {quoted(names[neighbour])} has both port "
            f"{port} and port {ports[entries[clash.argmax()]]}. Keep one."
        )
    return ports
