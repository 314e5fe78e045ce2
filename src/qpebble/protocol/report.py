"""From a hunt and its tally to a result, with the prediction and what the reader should know."""

import platform
from functools import cache
from importlib.metadata import version
from typing import Any

from qpebble.protocol.hunt import Hunt
from qpebble.protocol.prediction import predict, theorem_bound
from qpebble.protocol.result import HuntResult
from qpebble.protocol.walk import MAX_TRACED_ROUNDS, Tally, Trace
from qpebble.theory.advice import caveats

_PACKAGES = ("qpebble", "qiskit", "qiskit-aer", "qiskit-ibm-runtime", "numpy", "scipy")


def report(hunt: Hunt, tally: Tally, trace: Trace, *, backend: str, seed: int) -> HuntResult:
    instance, strategy = hunt.instance, hunt.strategy
    names, widest = instance.graph.names, hunt.widest_reading()
    prediction, bound, cycle = predict(hunt), theorem_bound(hunt), _cycle(hunt, trace, seed)
    notes = [*instance.notes, *(caveats(strategy, widest) if widest else [])]
    if len(trace.rounds) == MAX_TRACED_ROUNDS:
        notes.append(f"only the first {MAX_TRACED_ROUNDS:,} rounds of the first trial are kept.")
    return HuntResult(
        graph=instance.graph,
        start=names[instance.start],
        treasure=names[instance.treasure],
        distance=instance.distance,
        path=[names[node] for node in instance.path.tolist()],
        ports=instance.path_ports.tolist(),
        encoding=strategy.scheme.name,
        decoder=strategy.name,
        noise=strategy.scheme.noise.name,
        backend=backend,
        seed=seed,
        placement=hunt.placement,
        on_failure=hunt.on_failure,
        max_rounds=hunt.max_rounds,
        shots_per_basis=widest.shots_per_basis if widest else 0,
        budget=widest.budget if widest else None,
        assumed_error=widest.assumed_error if widest else None,
        threshold=widest.threshold if widest else None,
        trials=tally.trials,
        successes=tally.successes,
        failures=tally.failures,
        shots=tally.shots,
        looks=tally.looks,
        predicted_success=prediction.success,
        success_bound=bound,
        theorem=widest.analysis.theorem if widest and bound is not None else None,
        mean_rounds=tally.success_rounds / tally.successes if tally.successes else None,
        expected_rounds=prediction.rounds,
        ending="trapped" if cycle and strategy.never_misreads else trace.ending,
        cycle=cycle,
        rounds=trace.rounds,
        notes=notes,
        codes=_codes(hunt, trace),
        settings=settings_of(hunt),
        versions=dict(versions()),
    )


def settings_of(hunt: Hunt) -> dict[str, Any]:
    """Keyword arguments that make this hunt again, on its graph and between its endpoints."""
    strategy, given = hunt.strategy, hunt.strategy.settings
    return {
        "encoding": strategy.scheme.name,
        "decoder": strategy.name,
        "noise": strategy.scheme.noise.name,
        "shots": given.shots,
        "budget": given.budget,
        "success": given.success,
        "assume_error": None if given.assume_error is None else float(given.assume_error),
        "placement": hunt.placement,
        "on_failure": hunt.on_failure,
        "max_rounds": hunt.max_rounds,
    }


@cache
def versions() -> dict[str, str]:
    return {"python": platform.python_version()} | {name: version(name) for name in _PACKAGES}


def _codes(hunt: Hunt, trace: Trace) -> dict[int, list[list[float]]]:
    scheme = hunt.strategy.scheme
    if not scheme.quantum:
        return {}
    alphabets = {scheme.alphabet(one.degree) for one in trace.rounds if one.pebble is not None}
    return {size: scheme.code(size).states.tolist() for size in sorted(alphabets)}


def _cycle(hunt: Hunt, trace: Trace, seed: int) -> list[str] | None:
    """The loop round which the first agent's pebbles lead, if it has obeyed them so far."""
    strategy = hunt.strategy
    obeyed = all(one.port in (None, one.pebble or 0) for one in trace.rounds)
    obedient = not strategy.is_users_own and strategy.name not in ("avoid", "random")
    if trace.ending != "out-of-rounds" or strategy.scheme.kind == "whole-path":
        return None
    cycle = (
        hunt.oracle.trap(0, seed, stays=hunt.on_failure == "retry") if obedient and obeyed else None
    )
    return [hunt.instance.graph.names[node] for node in cycle] if cycle else None
