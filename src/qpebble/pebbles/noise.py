"""Noise on an emitted qubit, as an affine map of its Bloch vector."""

import math
from dataclasses import dataclass
from typing import Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from qpebble.arrays import FloatArray
from qpebble.pebbles.code import Code


@runtime_checkable
class Noise(Protocol):
    """A channel that acts once on each emitted qubit. It may depend on the intended state."""

    @property
    def name(self) -> str:
        """What results call it, strength included."""

    def channel(self, code: Code) -> tuple[ArrayLike, ArrayLike]:
        """The map r → matrix·r + shift: shapes (3, 3) and (3,), or one of each for each state."""
        ...


@dataclass(frozen=True)
class Mixture:
    """The paper's per-emission error: ρ = (1-e)ψ + eσ. `kind` says what σ is."""

    name: str
    kind: str
    error: float
    sigma: tuple[float, ...] = (0.0, 0.0, 0.0)

    def channel(self, code: Code) -> tuple[FloatArray, FloatArray]:
        return (1 - self.error) * np.eye(3), self.error * self._sigma(code)

    def _sigma(self, code: Code) -> FloatArray:
        if self.kind == "orthogonal" or (self.kind == "adversarial" and code.size == 1):
            return -code.states
        if self.kind == "adversarial":
            toward = code.states[code.rivals] - code.states
            return np.asarray(toward / np.linalg.norm(toward, axis=1, keepdims=True))
        return np.array(self.sigma)


@dataclass(frozen=True)
class Dephasing:
    """A Z gate with the given probability."""

    name: str
    probability: float

    def channel(self, code: Code) -> tuple[FloatArray, FloatArray]:
        kept = 1 - 2 * self.probability
        return np.diag([kept, kept, 1.0]), np.zeros(3)


@dataclass(frozen=True)
class Damping:
    """Amplitude damping: |1⟩ decays to |0⟩ with the given probability."""

    name: str
    probability: float

    def channel(self, code: Code) -> tuple[FloatArray, FloatArray]:
        kept = math.sqrt(1 - self.probability)
        return np.diag([kept, kept, 1 - self.probability]), np.array([0.0, 0.0, self.probability])


@dataclass(frozen=True)
class Rotation:
    """A coherent turn about Z: every phase is prepared too large by `angle` radians."""

    name: str
    angle: float

    def channel(self, code: Code) -> tuple[FloatArray, FloatArray]:
        cos, sin = math.cos(self.angle), math.sin(self.angle)
        return np.array([[cos, -sin, 0.0], [sin, cos, 0.0], [0.0, 0.0, 1.0]]), np.zeros(3)
