"""Random graphs that are the same on every machine and with every version of numpy."""

from collections import Counter
from itertools import count

import numpy as np

from qpebble.arrays import IntArray
from qpebble.graphs.ports import wire
from qpebble.graphs.traversal import components


def fixed_draws(size: int, stream: int) -> IntArray:
    """`size` non-negative outputs of SplitMix64. numpy promises no stable stream of its own."""
    state = np.arange(1, size + 1, dtype=np.uint64) + np.uint64(stream << 32)
    state *= np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        state = (state ^ (state >> np.uint64(shift))) * np.uint64(factor)
    return np.asarray((state ^ (state >> np.uint64(31))) >> np.uint64(1), dtype=np.int64)


def fixed_permutation(size: int, stream: int) -> IntArray:
    """The numbers below `size` in a random order."""
    return fixed_draws(size, stream).argsort(kind="stable")


def regular_edges(degree: int, nodes: int) -> IntArray:
    """The edges, in random order, of a connected simple graph whose degrees all equal `degree`."""
    if degree == 2:
        ring = fixed_permutation(nodes, 0)
        return np.column_stack((ring, np.roll(ring, 1)))[fixed_permutation(nodes, 1)]
    # Pairing rarely succeeds in a dense graph, so make its sparse complement.
    dense = 2 * degree >= nodes
    streams = count(step=3)
    while True:
        stream = next(streams)
        ends = _simple_pairing(nodes - 1 - degree if dense else degree, nodes, stream)
        if ends is None:
            continue
        if dense:
            absent = np.eye(nodes, dtype=bool)
            absent[ends[:, 0], ends[:, 1]] = absent[ends[:, 1], ends[:, 0]] = True
            ends = np.argwhere(np.triu(~absent))
            return ends[fixed_permutation(len(ends), stream + 2)]
        wiring = wire(nodes, ends)
        if not components(wiring.offsets, wiring.neighbours).any():
            return ends


def _simple_pairing(degree: int, nodes: int, stream: int) -> IntArray | None:
    """Pair edge ends at random, then switch each loop or repeat with another random edge."""
    ends = (fixed_permutation(degree * nodes, stream) // max(degree, 1)).reshape(-1, 2)
    edges = [_ordered(u, v) for u, v in ends.tolist()]
    copies = Counter(edges)
    draws = map(int, fixed_draws(4 * len(edges) + 100, stream + 1))
    for row in range(len(edges)):
        while edges[row][0] == edges[row][1] or copies[edges[row]] > 1:
            if (draw := next(draws, None)) is None:
                return None
            other, flip = divmod(draw % (2 * len(edges)), 2)
            (u, v), x, y = edges[row], edges[other][flip], edges[other][1 - flip]
            one, two = _ordered(u, x), _ordered(v, y)
            if u != x and v != y and one != two and not copies[one] and not copies[two]:
                copies.subtract((edges[row], edges[other]))
                copies.update((one, two))
                edges[row], edges[other] = one, two
    return np.array(edges, dtype=np.int64).reshape(-1, 2)


def _ordered(u: int, v: int) -> tuple[int, int]:
    return (u, v) if u < v else (v, u)
