"""From the options of a sweep to the settings of each point. A mistyped value is refused here."""

import itertools
import math
import os
from collections.abc import Collection, Iterator, Mapping
from typing import Any

import numpy as np

from qpebble.api.steps import resolve_backend
from qpebble.backends.profile import Profile
from qpebble.errors import InputError, unknown_name, whole
from qpebble.experiments.sweeps.ranges import MAX_POINTS, check_count, expand
from qpebble.graphs.families import USAGES, family_name
from qpebble.graphs.instance import PORT_ORDERS
from qpebble.pebbles.conditions import Conditions, parse_noise
from qpebble.pebbles.scheme import Scheme
from qpebble.protocol.hunt import MAX_ROUNDS, ON_FAILURE
from qpebble.protocol.oracle import PLACEMENTS
from qpebble.text import quoted
from qpebble.theory.settings import Settings
from qpebble.theory.strategy import DECODERS, Strategy

INSTANCE = ("graph", "format", "start", "treasure", "ports")
PROTOCOL = ("encoding", "decoder", "noise", "shots", "budget", "success", "assume_error")
RECOVERY = ("placement", "on_failure", "max_rounds")
AXES = (*INSTANCE, *PROTOCOL, *RECOVERY, "backend")
"""In grid order: the last one changes fastest."""

_NUMBERS = {"shots": True, "max_rounds": True, "success": False, "assume_error": False}
_METHODS = ("adjacency", "decode", "states", "channel", "measure")
_NAMES = {
    "ports": PORT_ORDERS,
    "decoder": DECODERS,
    "placement": PLACEMENTS,
    "on_failure": ON_FAILURE,
}


def span(options: Mapping[str, Any], names: tuple[str, ...]) -> list[dict[str, Any]]:
    """Each combination of the named options. One that is None is left out, for its default."""
    axes = [_axis(name, options.get(name)) for name in names]
    check_count(math.prod(map(len, axes)))
    return [
        {name: value for name, value in zip(names, values, strict=True) if value is not None}
        for values in itertools.product(*axes)
    ]


def is_family(graph: object) -> bool:
    return isinstance(graph, str) and family_name(graph) in USAGES and not os.path.isfile(graph)


def _axis(name: str, given: object) -> list[Any]:
    values: list[Any] = []
    for item in _items(name, given):
        values += [_checked(name, value) for value in _expanded(name, item)]
        check_count(len(values))
    if not values:
        raise InputError(f"{_flag(name)} is an empty list. Give a value, or leave it out.")
    return values


def _items(name: str, given: Any) -> Iterator[Any]:
    # A networkx graph is a collection too, its nodes may be tuples, and so may a user's decoder.
    single = isinstance(given, str | bytes | Mapping) or any(hasattr(given, a) for a in _METHODS)
    node = name in ("start", "treasure") and isinstance(given, tuple)
    if single or node or not isinstance(given, Collection | Iterator):
        given = [given]
    for item in itertools.islice(given, MAX_POINTS + 1):
        yield item.item() if isinstance(item, np.generic) else item


def _expanded(name: str, value: object) -> list[Any]:
    if not isinstance(value, str):
        return [value]
    if name in _NUMBERS:
        return [_number(name, text) for text in expand(value, whole=_NUMBERS[name])]
    if name == "noise" or (name == "graph" and is_family(value)):
        return expand(value, whole=name == "graph")
    return [value]


def _number(name: str, text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise InputError(
            f"{_flag(name)} takes a number or a range such as 10..50:10, not {quoted(text)}."
            " For several values, give it several times."
        ) from None


def _checked(name: str, value: Any) -> Any:
    if name == "backend":
        return _simulated(value)
    if value is None:
        return None
    if name == "decoder" and not isinstance(value, str):
        Strategy(Settings(decoder=value), 2, 1)
    elif name in _NAMES:
        if (known := str(value).strip().lower()) not in _NAMES[name]:
            raise unknown_name(_flag(name), value, _NAMES[name])
        return known
    elif name == "encoding":
        Scheme(value, Conditions(), 2, 1)
    elif name == "noise":
        parse_noise(value)
    elif name == "max_rounds":
        return whole(_flag(name), value, 0, MAX_ROUNDS)
    elif name in PROTOCOL:
        return getattr(Settings(**{name: value}), name)
    return value


def _simulated(backend: object) -> object:
    chosen = resolve_backend("auto" if backend is None else backend)
    if not isinstance(chosen, Profile):
        return chosen
    if chosen.is_device:
        raise InputError(
            f"a sweep runs on simulated backends only, not on {quoted(chosen.backend)}."
            " Use --backend exact or aer, or run single points with qpebble hunt."
        )
    # A choice by the amount of work would change a point's key when its trials are topped up.
    return Profile("exact") if chosen.backend == "auto" else chosen


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")
