"""Treasure hunts in anonymous graphs, guided by quantum pebbles.

The names below load on first use, so that importing the package costs nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from qpebble.display import progress_bars, renderers
from qpebble.errors import BackendError, InputError, QpebbleError

if TYPE_CHECKING:
    from qpebble.api.device.resuming import resume
    from qpebble.api.device.submission import Submission
    from qpebble.api.hunting import hunt
    from qpebble.api.planning import compare, plan
    from qpebble.api.runs import show
    from qpebble.experiments.search import search
    from qpebble.experiments.sweeps import read_sweep, sweep
    from qpebble.graphs import PortGraph, load_graph
    from qpebble.look import FAILURE, Decoder, Look
    from qpebble.pebbles.code import Code
    from qpebble.pebbles.encodings import Encoding, code
    from qpebble.pebbles.noise import Noise
    from qpebble.protocol.result import HuntResult
    from qpebble.theory.plan import Plan
    from qpebble.views.claim_files import reproduce
    from qpebble.views.sweep_plot import plot

__all__ = [
    "FAILURE",
    "BackendError",
    "Code",
    "Decoder",
    "Encoding",
    "HuntResult",
    "InputError",
    "Look",
    "Noise",
    "Plan",
    "PortGraph",
    "QpebbleError",
    "Submission",
    "code",
    "compare",
    "hunt",
    "load_graph",
    "plan",
    "plot",
    "read_sweep",
    "reproduce",
    "resume",
    "search",
    "show",
    "sweep",
]

_HOMES = {
    "api.hunting": ("hunt",),
    "api.planning": ("compare", "plan"),
    "api.device.resuming": ("resume",),
    "api.runs": ("show",),
    "api.device.submission": ("Submission",),
    "experiments.search": ("search",),
    "experiments.sweeps": ("read_sweep", "sweep"),
    "graphs": ("PortGraph", "load_graph"),
    "look": ("FAILURE", "Decoder", "Look"),
    "pebbles.code": ("Code",),
    "pebbles.encodings": ("Encoding", "code"),
    "pebbles.noise": ("Noise",),
    "protocol.result": ("HuntResult",),
    "theory.plan": ("Plan",),
    "views.claim_files": ("reproduce",),
    "views.sweep_plot": ("plot",),
}
_SUBPACKAGES = ("backends", "circuits", "experiments", "graphs", "views")


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("qpebble")
    if name in _SUBPACKAGES:
        return import_module(f"qpebble.{name}")
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"qpebble.{home}"), name)
    raise AttributeError(f"module 'qpebble' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, *_SUBPACKAGES]


renderers["notebook"] = lambda shown: import_module("qpebble.views.notebook").render(shown)
renderers["replay"] = lambda result: import_module("qpebble.views.replay").render(result)
progress_bars["terminal"] = lambda task: import_module("qpebble.views.terminal").progress_bar(task)
