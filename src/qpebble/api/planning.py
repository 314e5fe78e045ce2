"""Planning a hunt from Δ and D alone."""

import os
from dataclasses import replace

from qpebble.api.steps import needs_device
from qpebble.backends.profile import resolve_profile
from qpebble.errors import whole
from qpebble.pebbles.conditions import NoiseSpec
from qpebble.pebbles.encodings import Encoding
from qpebble.theory import comparison
from qpebble.theory.comparison import Comparison
from qpebble.theory.plan import Plan, make_plan
from qpebble.theory.settings import Settings

MAX_DEGREE = 10**6
MAX_DISTANCE = 10**12


def plan(
    *,
    degree: int,
    distance: int,
    encoding: str | Encoding = "paper",
    decoder: str | None = None,
    noise: NoiseSpec = None,
    shots: int | None = None,
    budget: str | None = None,
    success: float = 0.99,
    assume_error: float | None = None,
    backend: str | os.PathLike[str] | None = None,
    live: bool = False,
) -> Plan:
    """The shots that a path of `distance` nodes of this `degree` needs, and what they promise.

    The other options are those of `hunt`. With a device as `backend`, the plan allows for its
    calibrated error and gives the cost.

    >>> plan(degree=8, distance=20, noise="depolarizing:0.01").shots_per_basis
    25258
    """
    settings = Settings(
        encoding=encoding,
        decoder=decoder,
        noise=noise,
        shots=shots,
        budget=budget,
        success=success,
        assume_error=assume_error,
    )
    sizes = _sizes(degree, distance)
    profile = None if backend is None else resolve_profile(backend)
    if profile and profile.is_device:
        from qpebble.api.device.starting import plan_on_device

        return plan_on_device(profile, settings, *sizes, live=live)
    if live:
        raise needs_device("--live")
    return replace(make_plan(settings, *sizes), backend=profile.backend if profile else None)


def compare(
    *,
    degree: int,
    distance: int,
    noise: NoiseSpec = None,
    shots: int | None = None,
    budget: str | None = None,
    success: float = 0.99,
    assume_error: float | None = None,
) -> Comparison:
    """A plan for every encoding and decoder, as `qpebble plan --compare` prints them."""
    settings = Settings(
        noise=noise, shots=shots, budget=budget, success=success, assume_error=assume_error
    )
    return comparison.compare(settings, *_sizes(degree, distance))


def _sizes(degree: int, distance: int) -> tuple[int, int]:
    return whole("--degree", degree, 1, MAX_DEGREE), whole("--distance", distance, 1, MAX_DISTANCE)
