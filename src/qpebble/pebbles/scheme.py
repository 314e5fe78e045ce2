"""The pebbles of one hunt: their kind, what they can hold, and the qubits that they emit."""

from dataclasses import dataclass

import numpy as np

from qpebble.arrays import FloatArray, IntArray
from qpebble.errors import InputError, unknown_name
from qpebble.pebbles.code import MAX_CODE_SIZE, Code
from qpebble.pebbles.conditions import Conditions
from qpebble.pebbles.encodings import QUBIT_ENCODINGS, Encoding, code

CLASSICAL = ("colour", "emitter", "none")
ENCODINGS = (*QUBIT_ENCODINGS, "qudit", "whole-path", *CLASSICAL)

MAX_PATHS = 4096
"""The largest Δ^D that one `whole-path` pebble may hold."""

MAX_LEVELS = {"qudit": 2**17, "emitter": MAX_CODE_SIZE}

BIT = Code("qudit", 2, np.array([[0.0, 0.0, 1.0], [0.0, 0.0, -1.0]]))
"""The code of each qubit of a qudit."""


@dataclass(frozen=True, eq=False)
class Pebble:
    """A source of qubits: the intended Bloch vector, and the noise r → matrix·r + shift."""

    state: FloatArray
    matrix: FloatArray
    shift: FloatArray

    @property
    def emitted(self) -> FloatArray:
        """The Bloch vector of an emitted qubit."""
        return self.matrix @ self.state + self.shift

    @property
    def key(self) -> bytes:
        """Equal for pebbles that are physically the same."""
        return self.state.tobytes() + self.matrix.tobytes() + self.shift.tobytes()


def qudit_width(levels: int) -> int:
    """⌈log2 Δ⌉, and at least one: the qubits that stand in for a qudit."""
    return max(1, (levels - 1).bit_length())


def emitter_mean(symbols: IntArray, levels: int) -> FloatArray:
    """k/(Δ-1): how often the emitter of port k gives a one."""
    return symbols / max(1, levels - 1)


def too_many_paths(max_degree: int, distance: int) -> bool:
    """Whether Δ^D is beyond a `whole-path` hunt."""
    return bool(max_degree ** min(distance, MAX_PATHS.bit_length()) > MAX_PATHS)


class Scheme:
    """An encoding, fitted to Δ and D, under given noise.

    A pebble holds one symbol of an alphabet. The symbol is a port, except with `whole-path`,
    where its digits in base Δ are all the ports, lowest digit first.

    Attributes:
        kind: `qubit` for every encoding of one port in one qubit, else the encoding's name.
    """

    def __init__(
        self, encoding: str | Encoding, noise: Conditions, max_degree: int, distance: int
    ) -> None:
        if isinstance(encoding, str):
            encoding = encoding.strip().lower().replace("color", "colour")
            if encoding not in ENCODINGS:
                raise unknown_name("encoding", encoding, ENCODINGS)
            encoding = QUBIT_ENCODINGS.get(encoding, encoding)
        elif not isinstance(encoding, Encoding):
            raise InputError(f"encoding {encoding!r} needs `name`, `local` and `states(ports)`.")
        self.kind = encoding if isinstance(encoding, str) else "qubit"
        self.name = encoding if isinstance(encoding, str) else encoding.name
        self._encoding = QUBIT_ENCODINGS["paper"] if isinstance(encoding, str) else encoding
        self.local = bool(self._encoding.local)
        self.noise = noise
        self.max_degree = max(1, max_degree)
        self.distance = distance
        self._codes: dict[int, Code] = {}
        self._maps: dict[int, tuple[FloatArray, FloatArray]] = {}
        self._check()

    @property
    def quantum(self) -> bool:
        return self.kind not in CLASSICAL

    @property
    def reads(self) -> int:
        """How many pebbles an agent reads on the way."""
        return min(1, self.distance) if self.kind == "whole-path" else self.distance

    def alphabet(self, degree: int) -> int:
        """How many symbols a pebble may hold at a node of this degree."""
        if self.kind == "whole-path":
            return int(self.max_degree**self.distance)
        return degree if self.local else self.max_degree

    def alphabets(self, degrees: IntArray) -> IntArray:
        return degrees if self.local else np.broadcast_to(self.alphabet(0), degrees.shape)

    def code(self, alphabet: int) -> Code:
        """The states of one emitted qubit."""
        if self.kind == "qudit":
            return BIT
        if alphabet not in self._codes:
            self._codes[alphabet] = code(self._encoding, alphabet)
        return self._codes[alphabet]

    def pebble(self, alphabet: int, symbol: int) -> Pebble:
        """The source of state `symbol` of that alphabet's code."""
        if alphabet not in self._maps:
            self._maps[alphabet] = self.noise.maps(self.code(alphabet))
        matrices, shifts = self._maps[alphabet]
        return Pebble(self.code(alphabet).states[symbol], matrices[symbol], shifts[symbol])

    def _check(self) -> None:
        if not self.quantum and self.noise.channels:
            raise InputError(
                f"{self.noise.channels[0].name} acts on qubits, and encoding {self.name} emits"
                " none. Use --noise persistent:E, or a quantum encoding."
            )
        if self.kind == "none" and self.noise.persistent:
            raise InputError("encoding none has no pebble that could be wrong. Drop --noise.")
        if self.kind in MAX_LEVELS and self.max_degree > MAX_LEVELS[self.kind]:
            raise InputError(
                f"encoding {self.kind} has at most {MAX_LEVELS[self.kind]:,} ports, and the largest"
                f" degree is {self.max_degree:,}. Use --encoding sphere or --encoding colour."
            )
        if self.kind == "whole-path" and too_many_paths(self.max_degree, self.distance):
            raise InputError(
                f"whole-path needs {self.max_degree}^{self.distance} states in one qubit, and a"
                f" hunt runs with at most {MAX_PATHS:,}. For its cost, run: qpebble plan --encoding"
                f" whole-path --degree {self.max_degree} --distance {self.distance}"
            )
