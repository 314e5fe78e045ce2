"""The steps that hunts, device runs and sweeps share."""

import os
import secrets

from qpebble.backends.choice import backend_name
from qpebble.backends.profile import Profile, resolve_profile
from qpebble.errors import InputError, whole
from qpebble.graphs import Instance
from qpebble.protocol.hunt import Hunt
from qpebble.protocol.report import report
from qpebble.protocol.result import HuntResult
from qpebble.protocol.source import Backend
from qpebble.protocol.walk import Progress, Trace, run_trials
from qpebble.theory.settings import Settings
from qpebble.theory.strategy import Strategy


def prepare(
    instance: Instance,
    settings: Settings,
    *,
    placement: str = "path",
    on_failure: str | None = None,
    max_rounds: int | None = None,
    device_noise: str | None = None,
) -> Hunt:
    """Fit the settings to an instance: the agent, its budget, and the oracle's pebbles."""
    strategy = Strategy(settings, instance.graph.max_degree, instance.distance, device_noise)
    return Hunt.prepare(
        instance, strategy, placement=placement, on_failure=on_failure, max_rounds=max_rounds
    )


def run(
    prepared: Hunt, backend: Backend, trials: int, seed: int, progress: Progress | None = None
) -> HuntResult:
    trace = Trace()
    tally = run_trials(prepared, backend, trials, seed, trace=trace, progress=progress)
    return report(prepared, tally, trace, backend=backend_name(backend, prepared), seed=seed)


def resolve_backend(backend: object) -> Profile | Backend:
    if isinstance(backend, str | os.PathLike):
        return resolve_profile(backend)
    if isinstance(backend, type) or not isinstance(backend, Backend):
        raise InputError(
            f"backend {backend!r} must be a name such as aer, a profile file, or an object with"
            " `name` and `measure(request, rng)`. Name one of Qiskit's backends as aer, fake:NAME"
            " or ibm:NAME."
        )
    return backend


def needs_device(flag: str) -> InputError:
    return InputError(f"{flag} is for a device. Drop it, or use --backend fake:NAME or ibm:NAME.")


def choose_seed(seed: int | None) -> int:
    return secrets.randbits(32) if seed is None else whole("--seed", seed, 0, 2**64 - 1)
