"""The run file of a hunt on a device: what it holds besides the ledger, and its lock."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from qpebble.api.steps import prepare
from qpebble.errors import InputError
from qpebble.graphs import PortGraph, load_instance
from qpebble.protocol.hunt import Hunt
from qpebble.protocol.report import settings_of, versions
from qpebble.theory.settings import Settings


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
        self, graph: PortGraph, start: str, treasure: str, device_noise: str | None, **changes: Any
    ) -> Hunt:
        """The hunt that these options made, with `changes` to its settings."""
        settings = asdict(self) | changes
        rules = {key: settings.pop(key) for key in ("placement", "on_failure", "max_rounds")}
        instance = load_instance(graph, start=start, treasure=treasure)
        hunt = prepare(instance, Settings(**settings), device_noise=device_noise, **rules)
        return replace(hunt, gives_up=device_noise is not None)


@dataclass(frozen=True, kw_only=True)
class Order:
    """The `hunt` part of the file: with the graph, all that makes the hunt again.

    Attributes:
        objects: The options that were Python objects, of which only the names are stored.
        notes: What the result must say besides its own notes.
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

    @classmethod
    def of(cls, hunt: Hunt, backend: str, trials: int, seed: int, notes: list[str]) -> "Order":
        instance, given = hunt.instance, hunt.strategy.settings
        noises = given.noise if isinstance(given.noise, list | tuple) else [given.noise]
        parts: dict[str, Sequence[object]] = {
            "encoding": [given.encoding],
            "decoder": [given.decoder],
            "noise": noises,
        }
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
        )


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
