"""Walking again on a saved run's counts, with another decoder or another threshold."""

import os
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from qpebble.api.device.order import Options, Order
from qpebble.backends.ibm.ledger import Ledger
from qpebble.backends.ibm.records import NotRecorded, Record, Recording, Records
from qpebble.backends.ibm.summary import Summary, drift_notes, model_note
from qpebble.decoders.nearest import Nearest
from qpebble.errors import InputError, unknown_name
from qpebble.protocol.hunt import Hunt
from qpebble.protocol.report import report
from qpebble.protocol.result import HuntResult
from qpebble.protocol.run_file import checked, read_run, result_from
from qpebble.protocol.walk import Trace, run_trials
from qpebble.theory.strategy import DECODERS

_FIXED_AXES = ("uniform", "threshold", "nearest", "avoid")


def redecode(
    path: str | os.PathLike[str], decoder: str | None, assume_error: float | None
) -> HuntResult:
    """All trials of a recorded device run, and the first trial of any other."""
    stored = read_run(path)
    old = result_from(stored, path)
    name = old.decoder if decoder is None else str(decoder).strip().lower()
    if name == old.decoder and assume_error is None:
        return old
    _check_rules(old, name, assume_error)
    options: Options = checked(stored["result"], "settings", Options, path)
    device_noise = Summary.from_json(old.device).noise if old.device else None
    budgets = checked(stored, "hunt", Order, path).budgets if "hunt" in stored else {}
    rebuild = partial(options.hunt, old.graph, old.start, old.treasure, device_noise, budgets)
    before = rebuild()
    _check_codes(old, before)
    hunt = rebuild(**_changes(old, before, name, assume_error))

    ledger = Ledger.from_json(stored["device"]) if "device" in stored else None
    notes = [f"decoded again from the counts that decoder {old.decoder} measured."]
    if ledger and not ledger.live:
        recording = Recording(before, old.trials, old.seed)
        records = recording.records(old.backend, ledger.counts(0, recording.tasks()))
        result = _walk(hunt, records, old.trials, old.seed, Trace())
    else:
        result = _first_trial(hunt, old)
        if old.trials > 1:
            notes.append(
                f"this covers the first of {old.trials:,} trials: only its counts are kept."
            )
    if ledger and result.predicted_success is not None:
        notes += [model_note(ledger.calibration), *drift_notes(ledger)]
    if result.shots_per_basis is None:
        result = replace(result, shots_per_basis=old.shots_per_basis, budget="given")
    return replace(result, notes=[*notes, *result.notes], device=old.device)


def _check_rules(old: HuntResult, name: str, assume_error: float | None) -> None:
    if name not in DECODERS and name != old.decoder:
        raise unknown_name("decoder", name, DECODERS)
    if not old.codes or old.encoding == "qudit" or {old.decoder, name} - set(_FIXED_AXES):
        raise InputError(
            f"decoder {name} cannot use what {old.decoder} measured in this run: only qubit counts"
            f" along fixed axes are decoded again, by {', '.join(_FIXED_AXES)}. Run a new hunt."
        )
    if assume_error is not None and name not in ("threshold", "avoid"):
        raise InputError(f"--assume-error does not change how {name} decodes. Drop it.")


def _check_codes(old: HuntResult, hunt: Hunt) -> None:
    for size, states in old.codes.items():
        today = hunt.strategy.scheme.code(size).states
        if today.shape != np.shape(states) or not np.allclose(today, states, rtol=0, atol=1e-9):
            raise InputError(
                f"the run's states are not those of encoding {old.encoding} in this release, so"
                f" its counts cannot be decoded again. Use qpebble {old.versions.get('qpebble')}."
            )


def _changes(
    old: HuntResult, before: Hunt, name: str, assume_error: float | None
) -> dict[str, Any]:
    """The settings that make the new rule ask for the shots that were measured."""
    changes: dict[str, Any] = {"decoder": name}
    if assume_error is not None:
        changes["assume_error"] = assume_error
    scheme, widest = before.strategy.scheme, before.widest_reading()
    if widest and old.shots_per_basis and not scheme.local:
        changes |= {"shots": old.shots_per_basis, "budget": None}
        code = scheme.code(widest.analysis.ports)
        if name == "nearest" and before.strategy.rule != "nearest" and code.bases is not None:
            rule = Nearest(code, old.shots_per_basis, along=code.bases)
            changes |= {"decoder": rule, "shots": None, "assume_error": None}
    return changes


def _first_trial(hunt: Hunt, old: HuntResult) -> HuntResult:
    def records() -> Records:
        unread: dict[tuple[int, int], list[Record]] = {}
        for one in old.rounds:
            if one.axes:
                counts = np.array(one.counts)
                record = Record(np.array(one.axes), counts.sum(axis=1), counts[:, 0])
                unread.setdefault((0, old.graph.index(one.node)), []).append(record)
        return Records(old.backend, unread)

    trace = Trace()
    try:
        return _walk(hunt, records(), 1, old.seed, trace)
    except NotRecorded:
        rounds = len(trace.rounds)
    cut = _walk(replace(hunt, max_rounds=rounds, gives_up=False), records(), 1, old.seed, Trace())
    note = (
        f"the stored counts end after round {rounds:,}: the saved hunt did not make the look that"
        " comes next. Whether this agent would find the treasure is unknown."
    )
    return replace(
        cut,
        ending="unknown",
        cycle=None,
        max_rounds=hunt.max_rounds,
        settings=cut.settings | {"max_rounds": hunt.max_rounds},
        predicted_success=None,
        expected_rounds=None,
        success_bound=None,
        theorem=None,
        notes=[note, *cut.notes],
    )


def _walk(hunt: Hunt, records: Records, trials: int, seed: int, trace: Trace) -> HuntResult:
    tally = run_trials(hunt, records, trials, seed, trace=trace)
    return report(hunt, tally, trace, backend=records.name, seed=seed)
