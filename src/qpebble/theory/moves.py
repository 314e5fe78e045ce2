"""The exact chance of each move at a node, with persistent error and avoidance taken in."""

import numpy as np

from qpebble.arrays import FloatArray
from qpebble.theory.paper import hunt_success
from qpebble.theory.strategy import Strategy

NO_PEBBLE = -1

_MAX_MIXED = 1100
"""Persistent error mixes the outcomes of every symbol, which costs the alphabet squared."""


class Moves:
    """Answers are cached, and None where there is no exact form that is quick to compute."""

    def __init__(self, strategy: Strategy) -> None:
        self._strategy = strategy
        self._outcomes: dict[tuple[int, int], FloatArray | None] = {}
        self._totals: dict[int, FloatArray | None] = {}

    @property
    def only_reads(self) -> bool:
        """Whether the agent takes the oracle's port exactly when it reads its pebble right."""
        strategy = self._strategy
        return not strategy.noise.persistent and strategy.name not in ("avoid", "random")

    def at(self, degree: int, symbol: int) -> FloatArray | None:
        """The chance of each port, where the oracle chose `symbol`. The rest is failure."""
        strategy = self._strategy
        if strategy.is_users_own:
            return None
        if strategy.rule == "random":
            return np.full(degree, 1 / degree)
        if symbol != NO_PEBBLE:
            named = self.named(degree, symbol)
        else:
            named = np.eye(1, degree)[0] * (strategy.rule == "follow")
        if named is None:
            return None
        named = named[:degree]
        if strategy.name == "avoid" and degree > 1:
            return np.asarray((named.sum() - named) / (degree - 1))
        return named

    def named(self, degree: int, symbol: int) -> FloatArray | None:
        """The chance that the reader names each symbol, where the oracle chose `symbol`."""
        alphabet, error = self._strategy.scheme.alphabet(degree), self._strategy.noise.persistent
        right = self._read(degree, symbol)
        if right is None or not error or alphabet == 1:
            return right
        if alphabet not in self._totals:
            self._totals[alphabet] = self._total(degree, alphabet)
        total = self._totals[alphabet]
        if total is None:
            return None
        return (1 - error) * right + error * np.maximum(total - right, 0) / (alphabet - 1)

    def worst_success(self) -> float | None:
        """The chance to walk D nodes of degree Δ, with the worst port at each."""
        scheme = self._strategy.scheme
        reading = self._strategy.reading(scheme.max_degree)
        ports = np.arange(reading.analysis.ports)
        looks = scheme.reads
        if self.only_reads:
            failures = reading.analysis.failure(reading.shots, ports)
            return None if failures is None else hunt_success(float(failures.max()), looks)
        right = []
        for port in ports[:1] if reading.analysis.width == 0 else ports:
            chances = self.at(len(ports), int(port))
            if chances is None:
                return None
            right.append(float(chances[port]))
        return float(min(right) ** looks)

    def _total(self, degree: int, alphabet: int) -> FloatArray | None:
        if self._strategy.rule == "follow":
            return np.ones(alphabet)
        total = np.zeros(alphabet)
        for symbol in range(alphabet):
            if alphabet > _MAX_MIXED or (row := self._read(degree, symbol)) is None:
                return None
            total += row
        return total

    def _read(self, degree: int, symbol: int) -> FloatArray | None:
        key = (self._strategy.scheme.alphabet(degree), symbol)
        if key not in self._outcomes:
            reading = self._strategy.reading(degree)
            self._outcomes[key] = reading.analysis.outcomes(reading.shots, symbol)
        return self._outcomes[key]
