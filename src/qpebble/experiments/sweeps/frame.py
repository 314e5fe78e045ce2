"""Points and their counts as a pandas DataFrame."""

from __future__ import annotations

import math
import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from qpebble.errors import InputError
from qpebble.experiments.sweeps.chunks import Chunk, total
from qpebble.experiments.sweeps.rows import FACTS
from qpebble.experiments.sweeps.table import Table
from qpebble.theory.binomial import interval

if TYPE_CHECKING:
    import pandas as pd

_DTYPES = {int: "Int64", float: "float64"}


def read_sweep(*tables: str | os.PathLike[str]) -> pd.DataFrame:
    """The totals of one or more stored tables, with one row a point, as `sweep` returns them.

    Counts of the same point add up over files and seeds. A chunk present twice counts once.
    A line that had to be left out gives a warning.
    """
    frame = read_tables(tables)
    for note in frame.attrs["notes"]:
        warnings.warn(note, stacklevel=2)
    return frame


def read_tables(paths: Sequence[str | os.PathLike[str]]) -> pd.DataFrame:
    """As `read_sweep`, with the warnings in `attrs["notes"]` alone."""
    table = Table()
    for path in paths:
        table.read(path)
    if not table.chunks:
        raise InputError("there is no complete row to read. Name a table of qpebble sweep.")
    return to_frame((record(table.facts[key], table.of(key)) for key in table.chunks), table.notes)


def record(
    facts: Mapping[str, Any], chunks: Sequence[Chunk], problem: str | None = None
) -> dict[str, Any]:
    tally = total(chunks)
    low, high = interval(tally.successes, tally.trials) if tally.trials else (math.nan, math.nan)
    return {
        **{name: facts.get(name) for name in FACTS},
        **asdict(tally),
        "success_rate": tally.successes / tally.trials if tally.trials else math.nan,
        "interval_low": low,
        "interval_high": high,
        "seeds": tuple(sorted({chunk.seed for chunk in chunks})),
        "key": facts.get("key"),
        "problem": problem,
    }


def to_frame(records: Iterable[dict[str, Any]], notes: Iterable[str]) -> pd.DataFrame:
    import pandas as pd

    rows = list(records)
    dtypes = {name: _DTYPES[kind] for name, kind in FACTS.items() if kind in _DTYPES}
    frame = pd.DataFrame(rows).astype(dtypes)
    if any(row["shots"] >= 2**63 for row in rows):
        frame["shots"] = pd.Series([row["shots"] for row in rows], dtype=object)
    frame.attrs["notes"] = list(dict.fromkeys(notes))
    return frame


def plain_rows(frame: pd.DataFrame) -> list[dict[str, Any]]:
    """The rows with Python's own types, and None for a missing value."""
    return [
        {
            str(name): None if isinstance(value, float) and math.isnan(value) else value
            for name, value in row.items()
        }
        for row in frame.to_dict("records")
    ]
