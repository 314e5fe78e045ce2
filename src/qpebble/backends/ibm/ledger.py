"""The record of a run's work on a device, as it is kept in the run file."""

from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from qpebble.arrays import IntArray
from qpebble.backends.ibm.calibration import Calibration, Qubit
from qpebble.backends.ibm.cost import Cost, cost_of
from qpebble.backends.ibm.packing import Packing
from qpebble.backends.ibm.service import Instance
from qpebble.backends.ibm.tasks import Tasks
from qpebble.errors import InputError

VERSION = 1


@dataclass(eq=False, kw_only=True)
class Job:
    """One job, from its layout to its counts.

    Attributes:
        step: Which call for measurements it serves. A hunt that is not live has only step 0.
        packing: Its layout.
        tag: The tag by which the service can find it, should its id never arrive.
        sent: When it was sent, in Unix time, once for each try that may have arrived.
        id: The service's name for it.
        lost: Why it gave no result, if it did not.
        abandoned: The ids of its lost attempts and its duplicates.
        counts: The + outcomes of each piece.
        cell_counts: The + outcomes of each cell, along and against its axis.
        billed_seconds: The usage that the service reported.
    """

    step: int
    packing: Packing
    tag: str
    sent: list[float] = field(default_factory=list)
    id: str | None = None
    lost: str | None = None
    abandoned: list[str] = field(default_factory=list)
    counts: IntArray | None = None
    cell_counts: IntArray | None = None
    billed_seconds: float | None = None


@dataclass(eq=False, kw_only=True)
class Ledger:
    """All that is needed to collect or continue a run, and no credential.

    Attributes:
        tag: The tag that all of the run's jobs carry.
        calibration: The chosen qubits, as they were when the run began.
        instance: Who pays, or None for a fake.
        account: The name of the saved Qiskit account, or None for the default.
        live: Whether the hunt runs round by round.
        max_seconds: The most device time that the user allowed.
        session: The id of a batch or session that may still be open.
    """

    tag: str
    calibration: Calibration
    instance: Instance | None
    account: str | None
    live: bool
    max_seconds: float | None
    session: str | None = None
    jobs: list[Job] = field(default_factory=list)

    @property
    def pending(self) -> list[Job]:
        """The jobs whose counts have not been stored."""
        return [job for job in self.jobs if job.counts is None]

    @property
    def unsent(self) -> list[Job]:
        """The jobs that the service is not known to have."""
        return [job for job in self.pending if job.id is None]

    @property
    def lost(self) -> list[Job]:
        return [job for job in self.pending if job.lost]

    def cost(self, jobs: list[Job] | None = None) -> Cost:
        """The estimate for some of the jobs, or for all."""
        packings = [job.packing for job in (self.jobs if jobs is None else jobs)]
        return cost_of(packings, self.calibration, live=self.live)

    def counts(self, step: int, tasks: Tasks) -> IntArray:
        """The + outcomes of each task, if these tasks are what that step's jobs measured."""
        counts, shots = np.zeros((2, len(tasks)), dtype=np.int64)
        for job in self.jobs:
            if job.step == step and job.counts is not None and job.packing.fits(tasks):
                counts += job.packing.by_task(job.counts, len(tasks))
                shots += job.packing.by_task(job.packing.length, len(tasks))
        if not np.array_equal(shots, tasks.shots):
            raise InputError(
                "the stored counts are not those that this hunt asks for. The run file was edited,"
                " or written with other objects or by another release: see its versions."
            )
        return np.asarray(counts)

    def to_json(self) -> dict[str, Any]:
        return {"version": VERSION, **asdict(self, dict_factory=_plain)}

    @classmethod
    def from_json(cls, stored: Any) -> "Ledger":
        try:
            fields = dict(stored)
            version = fields.pop("version")
            if version == VERSION:
                calibration = _calibration(fields["calibration"])
                jobs = [_job(job, len(calibration.qubits)) for job in fields["jobs"]]
                instance = fields["instance"] and Instance(**fields["instance"])
                fields.update(calibration=calibration, instance=instance, jobs=jobs)
                return cls(**fields)
        except (ArithmeticError, LookupError, TypeError, ValueError) as error:
            raise InputError(
                f"the run's record of its device jobs is damaged ({error}). Restore the file."
            ) from None
        raise InputError(f"the run's device jobs are in format {version!r}. Upgrade qpebble.")


def _plain(fields: list[tuple[str, Any]]) -> dict[str, Any]:
    return {key: v.tolist() if isinstance(v, np.ndarray) else v for key, v in fields}


def _calibration(stored: Any) -> Calibration:
    qubits = tuple(Qubit(**qubit) for qubit in stored["qubits"])
    calibration = Calibration(**stored | {"dead": tuple(stored["dead"]), "qubits": qubits})
    if not (0 <= calibration.error < 1 and calibration.execution_seconds > 0):
        raise ValueError("the calibration is impossible")
    return calibration


def _job(stored: Any, width: int) -> Job:
    layout = stored["packing"]
    vectors = {key: np.array(layout[key], dtype=np.float64) for key in ("states", "axes")}
    pieces = {key: _whole_numbers(layout[key]) for key in ("setting", "task", "length")}
    packing = Packing(**layout | vectors | pieces)
    if not (
        packing.width == width
        and packing.shots >= 1
        and packing.states.shape == packing.axes.shape == (len(packing.states), 3)
        and packing.setting.shape == packing.task.shape == packing.length.shape
        and packing.pairs >= 1
    ):
        raise ValueError("a job's layout is impossible")
    job = Job(**stored | {"packing": packing})
    if job.counts is not None:
        job.counts, job.cell_counts = _whole_numbers(job.counts), _whole_numbers(job.cell_counts)
        shapes = (packing.length.shape, (len(packing.cells), 2))
        if (job.counts.shape, job.cell_counts.shape) != shapes or any(job.counts > packing.length):
            raise ValueError("a job's counts do not fit its shots")
    return job


def _whole_numbers(stored: Any) -> IntArray:
    numbers = np.array(stored)
    if numbers.dtype.kind != "i" or (numbers < 0).any():
        raise ValueError("a count is not a whole number")
    return numbers.astype(np.int64)
