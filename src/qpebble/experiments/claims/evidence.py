"""Measurements set against predictions, and the rule for when the two agree."""

import math
from dataclasses import dataclass, replace

from qpebble.theory.binomial import interval

FALSE_ALARM = 1e-7
"""The most chance that one check of a true statement fails. A run has under 1,000 checks."""

_ROUNDING = 1e-9


@dataclass(frozen=True, kw_only=True)
class Check:
    """One measured value, set against the predicted one.

    Attributes:
        relation: `equals`, `at least` or `at most`: what the claim says of the measured value.
        low: With `high`, the values that the measurement allows. They are equal if it is exact.
        backend: `aer`, `exact`, `classical` (no qubit is emitted), `search` or `computed`.
        samples: The hunts or shots behind the value.
        command: A command that runs the same experiment.
        series: The line of a figure, or the row of a table, on which it is a point at `x`.
    """

    quantity: str
    relation: str
    predicted: float
    measured: float
    low: float
    high: float
    backend: str
    samples: int | None = None
    command: str | None = None
    series: str | None = None
    x: float | None = None

    @property
    def holds(self) -> bool:
        # An interval gets no slack, so that one exception refutes "always" or "never".
        slack = _ROUNDING if self.low == self.high else 0
        reaches = self.high >= self.predicted - slack
        stays_under = self.low <= self.predicted + slack
        return (reaches or self.relation == "at most") and (
            stays_under or self.relation == "at least"
        )

    def on(self, series: str, x: float | None = None) -> "Check":
        return replace(self, series=series, x=x)


@dataclass(frozen=True)
class Curve:
    """Predicted values for a figure. `bound` names the bound, if they are not exact."""

    series: str
    x: tuple[float, ...]
    y: tuple[float, ...]
    bound: str | None = None


@dataclass(frozen=True)
class Value:
    """A measurement that awaits its prediction. `margin` is how far it may be off."""

    quantity: str
    measured: float
    backend: str
    samples: int | None = None
    command: str | None = None
    margin: float = 0.0

    def equals(self, predicted: float) -> Check:
        return self._check("equals", predicted)

    def at_least(self, predicted: float) -> Check:
        return self._check("at least", predicted)

    def at_most(self, predicted: float) -> Check:
        return self._check("at most", predicted)

    def allowed(self, predicted: float) -> tuple[float, float]:
        return self.measured - self.margin, self.measured + self.margin

    def _check(self, relation: str, predicted: float) -> Check:
        low, high = self.allowed(predicted)
        return Check(
            quantity=self.quantity,
            relation=relation,
            predicted=float(predicted),
            measured=float(self.measured),
            low=float(low),
            high=float(high),
            backend=self.backend,
            samples=self.samples,
            command=self.command,
        )


@dataclass(frozen=True)
class Rate(Value):
    """A share of independent samples, with its Clopper-Pearson interval.

    Attributes:
        among: If it was picked as the largest of several, their number.
    """

    samples: int = 1
    among: int = 1

    def allowed(self, predicted: float) -> tuple[float, float]:
        count = round(self.measured * self.samples)
        return interval(count, self.samples, 1 - FALSE_ALARM / self.among)


@dataclass(frozen=True)
class Mean(Value):
    """The mean of independent samples from 0 to `most`, with Bernstein's interval."""

    samples: int = 1
    most: float = 1.0

    def allowed(self, predicted: float) -> tuple[float, float]:
        # No variable in that range with the predicted mean has a larger variance.
        variance = predicted * (self.most - predicted)
        level = math.log(2 / FALSE_ALARM) / self.samples
        margin = math.sqrt(2 * variance * level) + 2 * self.most * level / 3
        return self.measured - margin, self.measured + margin
