"""Running a sweep from its options."""

from __future__ import annotations

import os
from contextlib import nullcontext
from typing import TYPE_CHECKING, Any

from qpebble.api.steps import choose_seed
from qpebble.display import progress_bars
from qpebble.errors import InputError, whole
from qpebble.experiments.sweeps.backlog import Backlog, Goal
from qpebble.experiments.sweeps.config import read_config
from qpebble.experiments.sweeps.frame import record, to_frame
from qpebble.experiments.sweeps.points import Point, make_points
from qpebble.experiments.sweeps.schedule import Schedule
from qpebble.experiments.sweeps.store import Store
from qpebble.experiments.sweeps.workers import (
    Executor,
    Job,
    cores,
    dask_pool,
    local_pool,
    users_pool,
)
from qpebble.protocol.walk import Progress

if TYPE_CHECKING:
    import pandas as pd

MAX_TRIALS = 10**12
MAX_WORKERS = 1024


def sweep(
    graph: object = None,
    *,
    start: object = None,
    treasure: object = None,
    format: object = None,
    ports: object = None,
    encoding: object = None,
    decoder: object = None,
    noise: object = None,
    shots: object = None,
    budget: object = None,
    success: object = None,
    assume_error: object = None,
    placement: object = None,
    on_failure: object = None,
    max_rounds: object = None,
    backend: object = None,
    trials: int | None = None,
    max_failures: int | None = None,
    seed: int | None = None,
    out: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    executor: Executor | None = None,
    config: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """Run hunts at every point of a grid, and return one row a point.

    The options from `graph` to `backend` are those of `hunt`, with its defaults. Each takes one
    value or a list, and text may hold ranges. The backend `auto` means `exact` here.

    >>> table = sweep("grid:3x3", shots="10..40:x2", trials=1000, seed=1)
    >>> table.predicted_success.round(3).tolist()
    [0.399, 0.842, 0.993]

    Args:
        trials: Hunts a point, counting those that `out` already holds.
        max_failures: Stop a point after the chunk in which this many hunts have missed.
        seed: Fixes the result, and only stored chunks of this seed count. Without it all count,
            and new ones take the first seed in `out`, or a fresh one.
        out: A CSV file to resume from and append to.
        workers: Local processes; 1 is this very process. By default there is one a core, if the
            sweep is long enough. With `executor`, how many chunks that can run at once.
        scheduler: The address of a Dask scheduler.
        executor: A `concurrent.futures` executor or a Dask client. It is left running.
        config: A TOML file with these options. One that is also given here is replaced.
        progress: Called with the share of the work that is done. Without it, that share and the
            time left go to standard error.

    Returns:
        The settings, counts and predictions of each point, in grid order. A point that cannot run
        has its cause in `problem`. `attrs` holds `seed`, `out` and `notes`.

    Raises:
        InputError: For a value that no point could use, before any hunt runs.
    """
    given = {name: value for name, value in locals().items() if value is not None}
    options = {} if config is None else read_config(config)
    if given.keys() & {"workers", "scheduler", "executor"}:
        options |= {"workers": None, "scheduler": None}
    options |= given
    _check_workers(options)
    store = Store(options.get("out"))
    goal = _goal(options, store)
    # With `max_failures`, `trials` is only a ceiling, and says little of what Aer will be asked.
    points, notes = make_points(options, goal.seed, 1 if goal.max_failures else goal.trials)
    distinct: dict[str, Point] = {}
    backlogs = []
    for point in points:
        if point.hunt and point.backend and distinct.setdefault(point.facts["key"], point) is point:
            backlogs.append(Backlog(point, Job(point.hunt, point.backend), goal, store))
    with nullcontext(progress) if progress else progress_bars["terminal"]("sweeping") as advance:
        _run(Schedule(backlogs, goal.seed, advance), options)

    records = []
    for point in points:
        key = point.facts.get("key", "")
        problem = distinct.get(key, point).problem
        records.append(record(point.facts, store.table.of(key, goal.counted), problem))
    if any(len(store.table.of(key)) > len(store.table.of(key, goal.counted)) for key in distinct):
        notes.append(
            f"these totals are for seed {goal.seed} alone. The table also holds other seeds,"
            " which plot, and a sweep without --seed, add to them."
        )
    frame = to_frame(records, [*store.table.notes, *notes])
    frame.attrs |= {"seed": goal.seed, "out": options.get("out") and os.fspath(options["out"])}
    return frame


def _goal(options: dict[str, Any], store: Store) -> Goal:
    if "trials" not in options:
        raise InputError("a sweep needs the hunts to run a point. Add --trials, such as 10000.")
    most, given = options.get("max_failures"), options.get("seed")
    seed = choose_seed(store.table.first_seed() if given is None else given)
    return Goal(
        trials=whole("--trials", options["trials"], 1, MAX_TRIALS),
        max_failures=None if most is None else whole("--max-failures", most, 1, MAX_TRIALS),
        seed=seed,
        counted=None if given is None else seed,
    )


def _check_workers(options: dict[str, Any]) -> None:
    if options.get("workers") is not None:
        options["workers"] = whole("--workers", options["workers"], 1, MAX_WORKERS)
    if options.get("scheduler") is not None and (options.get("workers") or "executor" in options):
        raise InputError(
            "--scheduler runs on the cluster's own workers. Drop it, or --workers and executor."
        )


def _run(schedule: Schedule, options: dict[str, Any]) -> None:
    workers = options.get("workers")
    if schedule.finished:
        return
    if "executor" in options:
        schedule.run_on(users_pool(options["executor"], workers))
        return
    if options.get("scheduler") is not None:
        with dask_pool(options["scheduler"]) as pool:
            schedule.run_on(pool)
        return
    if workers is None:
        schedule.run_here(while_small=True)
        workers = 1 if schedule.finished or not schedule.can_travel() else cores()
    if workers == 1:
        schedule.run_here()
        return
    with local_pool(workers) as pool:
        schedule.run_on(pool)
