"""The most noise of each kind that a decoder survives, given as many shots as it likes."""

import math
from collections.abc import Callable

from qpebble.pebbles.code import Code
from qpebble.pebbles.conditions import LEAST_STRENGTH, Conditions, parse_noise
from qpebble.theory.adaptive import depolarizing_equivalent
from qpebble.theory.threshold import ThresholdAnalysis

KINDS = ("depolarizing", "orthogonal", "adversarial", "dephasing", "damping", "rotation")


def tolerances(code: Code, decoder: str) -> dict[str, float | None]:
    """For each noise, the strength below which every port's failure tends to zero.

    The agent knows the noise's strength. None means that nothing is proven.
    """
    if decoder not in _SURVIVES:
        # One odd outcome breaks a uniform run, and the more shots, the surer it comes.
        return dict.fromkeys(KINDS, 0.0)
    limits = {kind: _first_loss(code, kind, _SURVIVES[decoder]) for kind in KINDS}
    least = 1e-9 if decoder == "adaptive" else 0
    return {kind: limit if limit >= least else None for kind, limit in limits.items()}


def _threshold_survives(code: Code, noise: Conditions) -> bool:
    error = noise.known_error(code)
    return error < 1 and ThresholdAnalysis(code, noise.emitted(code), error, error).converges()


def _nearest_survives(code: Code, noise: Conditions) -> bool:
    emitted = noise.emitted(code)[: code.ports]
    apart = code.states[: code.ports] - code.states[code.challengers(emitted)]
    return bool(((emitted * apart).sum(axis=1) > 0).all())


def _adaptive_survives(code: Code, noise: Conditions) -> bool:
    error = depolarizing_equivalent(code, noise.emitted(code))
    return error is not None and error < 1


_SURVIVES = {
    "threshold": _threshold_survives,
    "nearest": _nearest_survives,
    "adaptive": _adaptive_survives,
}


def _first_loss(code: Code, kind: str, survives: Callable[[Code, Conditions], bool]) -> float:
    def holds(strength: float) -> bool:
        return survives(code, parse_noise(f"{kind}:{strength!r}"))

    most = math.pi if kind == "rotation" else 1.0
    low = 0.0
    for high in (most * share for share in (0.12, 0.24, 0.49, 0.74, 0.9, 1 - 1e-6)):
        if not holds(high):
            while high - low > 1e-7 * high and high > 4 * LEAST_STRENGTH:
                middle = (low + high) / 2
                low, high = (middle, high) if holds(middle) else (low, middle)
            return float(f"{low:.6g}")
        low = high
    return most
