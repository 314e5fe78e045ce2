"""The paper's constants and bounds, in closed form."""

import math
from dataclasses import dataclass

from qpebble.pebbles.code import Code
from qpebble.pebbles.encodings import padded


@dataclass(frozen=True)
class Bounds:
    """What the paper proves of a code made of bases.

    Attributes:
        size: The number of states (m).
        gap: 1-δ. It is kept in place of δ, which rounds to 1 at a large degree.

    >>> round(Bounds.for_degree(8).error_threshold, 6)
    0.036665
    """

    size: int
    gap: float

    @classmethod
    def for_degree(cls, degree: int) -> "Bounds":
        """The bounds of the `paper` encoding: δ = cos²(π/2m)."""
        size = padded(degree)
        return cls(size, math.sin(math.pi / (2 * size)) ** 2)

    @classmethod
    def for_code(cls, code: Code) -> "Bounds":
        # One basis has no wrong basis to overlap with. The paper's formula then gives δ = 1/2.
        return cls(code.size, min(code.separation**2, 0.5))

    @property
    def overlap(self) -> float:
        """δ: the largest chance of one outcome in a wrong basis."""
        return 1 - self.gap

    @property
    def error_threshold(self) -> float:
        """e* = (1-δ)/(2-δ): the robustness theorem holds below this error."""
        return self.gap / (1 + self.gap)

    def margin(self, error: float) -> float:
        """γ = (1-e)(1-δ) - e: how far the right outcome's frequency is sure to lead."""
        return (1 - error) * self.gap - error

    def slack(self, error: float) -> float:
        """1-τ: the share of its shots that an outcome may miss and still pass."""
        return (error + (1 - error) * self.gap) / 2

    def threshold(self, error: float) -> float:
        """τ = (1 + (1-e)δ)/2."""
        return 1 - self.slack(error)

    def uniform_failure(self, shots: int) -> float:
        """m·δ^n: the main theorem's bound on the failure at one node."""
        return self.size * math.exp(shots * math.log1p(-self.gap))

    def threshold_failure(self, shots: int, error: float) -> float:
        """m·exp(-nγ²/2): the robustness theorem's bound on the failure at one node."""
        return self.size * math.exp(-shots * max(0.0, self.margin(error)) ** 2 / 2)


def node_failure(success: float, distance: int) -> float:
    """ε = 1 - success^(1/D): the failure that each node may have."""
    return -math.expm1(math.log(success) / max(1, distance))


def hunt_success(failure: float, distance: int) -> float:
    """(1-ε)^D, and 0 where a bound on ε exceeds 1."""
    return math.exp(distance * math.log1p(-failure)) if failure < 1 else float(distance == 0)


def step_bound(error: float, degree: int) -> float:
    """β = max(1-e, e/(Δ-1)): no strategy steps right more often under persistent error."""
    return max(1 - error, error / (degree - 1)) if degree > 1 else 1.0
