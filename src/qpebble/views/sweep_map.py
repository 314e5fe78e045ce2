"""One panel of a map: the success rate over Δ and error, with e* and the true limit."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from qpebble.arrays import FloatArray
from qpebble.pebbles.encodings import QUBIT_ENCODINGS, code
from qpebble.theory.limits import error_limit
from qpebble.theory.paper import Bounds
from qpebble.views.style import BLACK, VERMILION
from qpebble.views.sweep_layout import suits_log
from qpebble.views.sweep_settings import Row

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.collections import QuadMesh

MAP_AXES = ("max_degree", "error")
_MIXTURES = ("depolarizing", "orthogonal", "adversarial", "fixed")


def draw_map(axes: Axes, rows: Sequence[Row], everywhere: Sequence[Row], log_x: bool) -> QuadMesh:
    """All panels have the cells of `everywhere`. One without a point stays white."""
    from matplotlib.patheffects import withStroke

    degrees, errors = (sorted({row[name] for row in everywhere}) for name in MAP_AXES)
    rates = np.full((len(errors), len(degrees)), np.nan)
    for row in rows:
        cell = errors.index(row["error"]), degrees.index(row["max_degree"])
        rates[cell] = row["successes"] / row["trials"]
    log_y = suits_log(errors)
    across, up = _edges(degrees, log_x), _edges(errors, log_y)
    # Edges in the face's colour close the seams that PDF viewers show between cells.
    mesh = axes.pcolormesh(across, up, rates, vmin=0, vmax=1, cmap="cividis", ec="face", lw=0.2)
    halo = [withStroke(linewidth=3, foreground="white")]
    for name, (at, limits), colour, dashes in _limits(rows):
        marker = "_" if len(at) == 1 else ""
        axes.plot(at, limits, label=name, c=colour, ls=dashes, marker=marker, path_effects=halo)
    axes.set(yscale="log" if log_y else "linear", xlim=across[[0, -1]], ylim=up[[0, -1]])
    return mesh


def show_limits(panels: Sequence[Axes]) -> None:
    """Widen the shared error axis until a part of each limit is in sight."""
    low, high = panels[0].get_ylim()
    for limits in (np.asarray(line.get_ydata()) for panel in panels for line in panel.lines):
        low, high = min(low, limits.max() / 1.1), max(high, limits.min() * 1.1)
    panels[0].set_ylim(low, high)


def _limits(rows: Sequence[Row]) -> list[tuple[str, tuple[list[int], list[float]], str, str]]:
    """Both limits are about e in ρ = (1-e)ψ + eσ, and so are drawn for such noise alone."""
    model, encoding = rows[0]["model"], rows[0]["encoding"]
    if "+" in model or model.partition(":")[0] not in _MIXTURES or encoding not in QUBIT_ENCODINGS:
        return []
    degrees = sorted({max(1, row["max_degree"]) for row in rows})
    paper = [Bounds.for_degree(degree).error_threshold for degree in degrees]
    true = [error_limit(code(encoding, degree)) for degree in degrees]
    return [
        ("e*, the paper's limit", (degrees, paper), VERMILION, "--"),
        ("true limit of the encoding, for any σ", (degrees, true), BLACK, "-"),
    ]


def _edges(values: Sequence[float], log: bool) -> FloatArray:
    middles = np.log(values) if log else np.array(values, dtype=np.float64)
    steps = np.diff(middles) if len(middles) > 1 else np.array([abs(middles[0]) / 5 or 0.01])
    edges = np.append(
        middles - np.append(steps[0], steps)[: len(middles)] / 2, middles[-1] + steps[-1] / 2
    )
    return np.asarray(np.exp(edges) if log else edges)
