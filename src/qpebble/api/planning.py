"""Planning a hunt from Δ and D alone."""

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
) -> Plan:
    """The shots that a path of `distance` nodes of this `degree` needs, and what they promise.

    The other options are those of `hunt`.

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
    return make_plan(settings, *_sizes(degree, distance))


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
