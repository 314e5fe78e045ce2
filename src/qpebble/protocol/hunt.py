"""A hunt that is ready to run: the instance, the pebbles, the agent and the rules of success."""

from dataclasses import dataclass

from qpebble.errors import unknown_name, whole
from qpebble.graphs import Instance
from qpebble.protocol.oracle import Oracle
from qpebble.theory.advice import explained
from qpebble.theory.strategy import Reading, Strategy

ON_FAILURE = ("fail", "retry")
MAX_ROUNDS = 10**7
RELAXED_ROUNDS = 10
"""With `retry` or pebbles everywhere, the default limit is this many times D."""


@dataclass(frozen=True, eq=False)
class Hunt:
    """All that fixes the distribution of a trial.

    Attributes:
        gives_up: End a trial once it cannot arrive in time. That changes no chance of success,
            and bounds how often a pebble is read, which recorded device shots need.
    """

    oracle: Oracle
    strategy: Strategy
    placement: str
    on_failure: str
    max_rounds: int
    gives_up: bool = False

    @classmethod
    def prepare(
        cls,
        instance: Instance,
        strategy: Strategy,
        *,
        placement: str = "path",
        on_failure: str | None = None,
        max_rounds: int | None = None,
    ) -> "Hunt":
        oracle = Oracle.place(instance, strategy.scheme, placement)
        if on_failure is None:
            on_failure = "retry" if placement == "everywhere" else "fail"
        if on_failure not in ON_FAILURE:
            raise unknown_name("--on-failure", on_failure, ON_FAILURE)
        if max_rounds is None:
            relaxed = on_failure == "retry" or placement == "everywhere"
            max_rounds = min(instance.distance * (RELAXED_ROUNDS if relaxed else 1), MAX_ROUNDS)
        max_rounds = whole("--max-rounds", max_rounds, 0, MAX_ROUNDS)
        on_device = strategy.device_noise is not None
        hunt = cls(oracle, strategy, placement, on_failure, max_rounds, gives_up=on_device)
        # A missing budget is refused now, before any qubit is spent.
        with explained(strategy):
            hunt.path_readings()
            if placement == "everywhere" and instance.distance:
                strategy.reading(instance.graph.max_degree)
        return hunt

    @property
    def instance(self) -> Instance:
        return self.oracle.instance

    def path_readings(self) -> list[Reading]:
        """How each pebble on the oracle's path is read."""
        degrees = self.instance.graph.degrees[self.instance.path[: self.strategy.scheme.reads]]
        return [self.strategy.reading(degree) for degree in degrees.tolist()]

    def widest_reading(self) -> Reading | None:
        """The reading at the path's largest degree, or None if the path is empty."""
        return max(self.path_readings(), key=lambda r: r.analysis.ports, default=None)
