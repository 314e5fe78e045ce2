"""Choosing a simulated backend for a hunt, and refusing what Aer cannot do in reasonable time."""

import math
from dataclasses import dataclass

from qpebble.backends.aer import SECONDS_A_CIRCUIT, SECONDS_A_SHOT, AerBackend
from qpebble.backends.exact import ExactBackend
from qpebble.backends.profile import Profile
from qpebble.errors import InputError
from qpebble.protocol.hunt import Hunt
from qpebble.protocol.source import Backend
from qpebble.protocol.walk import batch_size
from qpebble.theory.advice import cheaper
from qpebble.theory.strategy import Reading

AUTO_SHOTS = 10**8
AUTO_SECONDS = 15
AER_SECONDS = 1800

_ADAPTIVE_AXES = 24
_CALLS_A_NODE = {"adaptive": 30, "early-stop": 8, "eliminate": 8}


@dataclass(frozen=True)
class Workload:
    """An estimate of what a run asks of Aer."""

    shots: float
    circuits: float

    @property
    def seconds(self) -> float:
        return self.shots * SECONDS_A_SHOT / 7 + self.circuits * SECONDS_A_CIRCUIT[7]


def simulated_backend(profile: Profile, hunt: Hunt, trials: int) -> Backend:
    """The backend that `aer`, `exact` or `auto` means for this run. It depends on no clock."""
    profile.allow(() if profile.backend == "exact" else ("max_shots", "threads"))
    if profile.backend == "exact" or not hunt.strategy.scheme.quantum:
        return ExactBackend()
    aer, load = AerBackend(**profile.options), workload(hunt, trials)
    if profile.backend == "auto":
        quick = load.shots <= min(AUTO_SHOTS, aer.max_shots) and load.seconds <= AUTO_SECONDS
        return aer if quick else ExactBackend()
    if load.shots > aer.max_shots or load.seconds > AER_SECONDS * max(1, aer.max_shots / 1e9):
        widest = hunt.widest_reading()
        offer = cheaper(hunt.strategy, widest.analysis.ports, _cost(hunt, widest)) if widest else ""
        raise InputError(
            f"this run needs about {load.shots:.2g} shots, or {load.seconds / 60:,.0f} minutes on"
            f" aer, whose limit is {aer.max_shots:.2g} shots. Use --backend exact: it gives the"
            f" same distribution at once.\n{offer}".rstrip()
        )
    return aer


def backend_name(backend: Backend, hunt: Hunt) -> str:
    """What ran. Classical pebbles emit no qubit, and ask no backend."""
    return backend.name if hunt.strategy.scheme.quantum else "classical"


def workload(hunt: Hunt, trials: int) -> Workload:
    strategy, readings = hunt.strategy, hunt.path_readings()
    detours = _detours(hunt)
    if detours > 2 and hunt.placement == "everywhere":
        # An agent that strays this much will meet the costliest pebble.
        readings = [strategy.reading(hunt.instance.graph.max_degree)] * len(readings)
    size = batch_size(hunt)
    agents, batches = min(trials, size), math.ceil(trials / size)
    scattered = strategy.noise.persistent or hunt.max_rounds > hunt.instance.distance
    shots = circuits = 0.0
    costs = {reading: _cost(hunt, reading) for reading in set(readings)}
    for reading in readings:
        ports, width = reading.analysis.ports, reading.analysis.width
        if strategy.rule == "adaptive":
            pools = min(agents, _ADAPTIVE_AXES * (ports if scattered else 1))
        elif strategy.is_users_own:
            pools = agents
        else:
            pools = width * (min(agents, ports) if scattered else 1)
        shots += costs[reading] * trials
        circuits += batches * _CALLS_A_NODE.get(strategy.rule, 1) * math.ceil(pools / 4)
    return Workload(shots * detours, circuits * detours)


def _detours(hunt: Hunt) -> float:
    """About how many times D the rounds of a trial are, erring high."""
    most, widest = hunt.max_rounds / max(1, hunt.instance.distance), hunt.widest_reading()
    if most <= 1 or widest is None or hunt.strategy.noise.persistent:
        return most
    if hunt.on_failure == "fail" and hunt.placement == "path":
        return min(most, 2)
    failure = widest.analysis.failure_bound(widest.shots)
    if failure is None:
        return min(most, 2)
    # Each right move gains a step, and any other round loses at most one.
    return min(most, 1 / max(1 - 2 * failure, 1e-9))


def _cost(hunt: Hunt, reading: Reading) -> float:
    """Qubits a node. A user's own decoder is guessed to spend what `nearest` would."""
    analysis = reading.analysis
    if hunt.strategy.is_users_own:
        return 20.0 * analysis.ports
    expected = analysis.expected_shots(reading.shots)
    # `eliminate` on a large code has no quick expectation; its nearest bases last about Δ² shots.
    return float(analysis.ports**2 * 2) if expected is None else expected
