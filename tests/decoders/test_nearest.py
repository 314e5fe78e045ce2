import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qpebble.decoders.nearest import Nearest
from qpebble.look import FAILURE, Look
from qpebble.pebbles.code import Code
from qpebble.pebbles.encodings import code
from qpebble.theory.adaptive import SimulatedPebbles


class GivenCounts:
    def __init__(self, counts):
        self.counts = np.array(counts)

    def measure(self, rows, axes, shots):
        return self.counts[rows]


def decode(decoder, counts):
    rows = np.arange(len(counts))
    return decoder.decode(Look(rows, np.random.default_rng(0), GivenCounts(counts), rows)).tolist()


@pytest.mark.parametrize(
    ("encoding", "degree", "axes"),
    [
        ("paper", 2, "X"),
        ("paper", 8, "XY"),
        ("bb84", 4, "XZ"),
        ("circle", 2, "X"),
        ("sphere", 1, ""),
        ("sphere", 2, "Z"),
        ("sphere", 3, "XY"),
        ("sphere", 4, "XYZ"),
    ],
)
def test_it_measures_only_the_axes_that_the_code_uses(encoding, degree, axes):
    states = code(encoding, degree)
    decoder = Nearest(states, 500)
    assert "".join("XYZ"[axis.argmax()] for axis in decoder.axes) == axes
    pebbles = SimulatedPebbles(states.states)
    assert decoder.decode(pebbles.look()).tolist() == list(range(degree))
    assert (pebbles.shots == 500 * len(axes)).all()


def test_ties_fail_whatever_the_rounding():
    counts = [[10, 5], [5, 10], [8, 8], [2, 8], [2, 2], [8, 2], [5, 5]]
    assert decode(Nearest(code("circle", 4), 10), counts) == [0, 1, *[FAILURE] * 5]
    assert decode(Nearest(code("circle", 4), 0), [[0, 0]]) == [FAILURE]


def test_one_shot_in_a_billion_breaks_a_tie():
    decoder = Nearest(code("circle", 4), 10**9)
    assert decode(decoder, [[8 * 10**8 + 1, 8 * 10**8], [8 * 10**8, 8 * 10**8 + 1]]) == [0, 1]


def test_padding_can_be_named():
    assert decode(Nearest(code("paper", 3), 10), [[1, 1]]) == [3]


def test_a_lead_turns_narrow_wins_into_failures():
    assert decode(Nearest(code("circle", 4), 10, lead=0.3), [[9, 8], [9, 7]]) == [FAILURE, 0]


@given(st.integers(2, 300), st.integers(0, 2**32))
def test_it_agrees_with_comparing_every_state(size, seed):
    rng = np.random.default_rng(seed)
    states = rng.normal(size=(size, 3))
    states /= np.linalg.norm(states, axis=1, keepdims=True)
    counts = rng.integers(0, 32, size=(50, 3))
    expected = ((2 * counts - 31) @ states.T).argmax(axis=1)
    assert decode(Nearest(Code("random", size, states), 31), counts) == expected.tolist()


def test_many_agents_read_a_huge_code():
    sphere = code("sphere", 10_000)
    ports = np.arange(100_000) % 10_000
    look = SimulatedPebbles(0.95 * sphere.states[ports]).look()
    assert (Nearest(sphere, 200_000).decode(look) == ports).all()
