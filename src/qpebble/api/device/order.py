"""The run file of a hunt on a device: what it holds besides the ledger, and its lock."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from filelock import FileLock, Timeout

from qpebble.backends.ibm.ledger import Ledger, another_hunt
from qpebble.backends.ibm.records import recorded_readings
from qpebble.errors import InputError
from qpebble.graphs import PortGraph, load_instance
from qpebble.look import MAX_SHOTS
from qpebble.protocol.hunt import Hunt
from qpebble.protocol.report import settings_of, versions
from qpebble.theory.settings import Settings
from qpebble.theory.strategy import Reading, Strategy


class _Budgeted(Strategy):
    """Keeps to the shots that were paid for, should this release work out other budgets."""

    budgets: Mapping[int, int]

    def reading(self, degree: int) -> Reading:
        today = super().reading(degree)
        shots = self.budgets.get(today.analysis.ports, today.shots)
        if shots == today.shots:
            return today
        decoder = today.analysis.decoder(shots)
        return replace(today, decoder=decoder, shots=shots, budget=today.budget and "given")


@dataclass(frozen=True, kw_only=True)
class Options:
    """The stored form of `settings_of`."""

    encoding: str
    decoder: str
    noise: str
    shots: int | None
    budget: str | None
    success: float
    assume_error: float | None
    placement: str
    on_failure: str
    max_rounds: int

    def hunt(
        self,
        graph: PortGraph,
        start: str,
        treasure: str,
        device_noise: str | None,
        budgets: Mapping[int, int],
        **changes: Any,
    ) -> Hunt:
        """The hunt that these options made, with `changes` to its settings."""
        settings = asdict(self) | changes
        rules = {key: settings.pop(key) for key in ("placement", "on_failure", "max_rounds")}
        instance = load_instance(graph, start=start, treasure=treasure)
        agent = _Budgeted(Settings(**settings), graph.max_degree, instance.distance, device_noise)
        agent.budgets = budgets
        return Hunt.prepare(instance, agent, **rules)


@dataclass(frozen=True, kw_only=True)
class Order:
    """The `hunt` part of the file: with the graph, all that makes the hunt again.

    Attributes:
        objects: The options that were Python objects, of which only the names are stored.
        notes: What the result must say besides its own notes.
        budgets: The shots a basis, by the number of symbols that a pebble may hold.
        noise_shift: How far the injected noise moves a state at most, which no job records.
    """

    start: str
    treasure: str
    backend: str
    trials: int
    seed: int
    options: Options
    objects: list[str]
    notes: list[str]
    versions: dict[str, str]
    budgets: dict[int, int] = field(default_factory=dict)
    noise_shift: float | None = None

    def __post_init__(self) -> None:
        budgeted = all(0 < shots <= MAX_SHOTS for shots in self.budgets.values())
        if self.trials < 1 or self.seed < 0 or not budgeted:
            raise ValueError("no hunt has these numbers")

    @classmethod
    def of(
        cls, hunt: Hunt, backend: str, trials: int, seed: int, notes: list[str], *, live: bool
    ) -> "Order":
        instance, given = hunt.instance, hunt.strategy.settings
        noises = given.noise if isinstance(given.noise, list | tuple) else [given.noise]
        parts: dict[str, Sequence[object]] = {
            "encoding": [given.encoding],
            "decoder": [given.decoder],
            "noise": noises,
        }
        readings = hunt.path_readings() if live else recorded_readings(hunt).values()
        return cls(
            start=instance.graph.names[instance.start],
            treasure=instance.graph.names[instance.treasure],
            backend=backend,
            trials=trials,
            seed=seed,
            options=Options(**settings_of(hunt)),
            objects=[k for k, v in parts.items() if not all(isinstance(p, str | None) for p in v)],
            notes=[*instance.notes, *notes],
            versions=dict(versions()),
            budgets={one.analysis.ports: one.shots for one in readings if one.shots},
            noise_shift=_noise_shift(hunt),
        )

    def hunt(self, graph: PortGraph, ledger: Ledger, objects: Mapping[str, Any]) -> Hunt:
        """The hunt again, given those of its options that a file cannot hold."""
        if sorted(objects) != sorted(self.objects):
            raise InputError(
                f"the hunt was given Python objects as: {', '.join(self.objects) or 'nothing'}."
                " Give the same ones, and no others, to qpebble.resume in Python."
            )
        noise = ledger.calibration.noise
        hunt = self.options.hunt(graph, self.start, self.treasure, noise, self.budgets, **objects)
        named = all(settings_of(hunt)[key] == getattr(self.options, key) for key in objects)
        shifted = self.noise_shift is None or abs(_noise_shift(hunt) - self.noise_shift) < 1e-9
        if not (named and shifted):
            raise another_hunt()
        return hunt


def _noise_shift(hunt: Hunt) -> float:
    scheme, widest = hunt.strategy.scheme, hunt.widest_reading()
    code = scheme.code(widest.analysis.ports if widest else 1)
    return float(np.linalg.norm(scheme.noise.emitted(code) - code.states, axis=1).max())


@contextmanager
def locked(path: str | os.PathLike[str] | None) -> Iterator[None]:
    """Keep two processes from working on one run, and so from submitting its jobs twice."""
    if path is None:
        yield
        return
    target = Path(path).resolve()
    lock = FileLock(target.with_name(f".{target.name}.lock"))
    try:
        lock.acquire(timeout=0)
    except Timeout:
        raise InputError(f"another qpebble is working on {path}. Let it end, or stop it.") from None
    except OSError as error:
        raise InputError(f"cannot write beside {path}: {error.strerror}. Move the file.") from None
    try:
        yield
    finally:
        with suppress(OSError):
            Path(lock.lock_file).unlink()
        lock.release()
