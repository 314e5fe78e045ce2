"""Every encoding and decoder side by side, for one Δ, D and noise."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from qpebble.display import Displayable
from qpebble.errors import InputError
from qpebble.pebbles.conditions import parse_noise
from qpebble.theory.plan import Plan, make_plan
from qpebble.theory.settings import Settings
from qpebble.theory.strategy import DIRECT_DECODERS, QUBIT_DECODERS

_PROTOCOLS = (
    *((encoding, decoder) for encoding in ("paper", "bb84") for decoder in QUBIT_DECODERS),
    *((e, decoder) for e in ("circle", "sphere") for decoder in ("nearest", "adaptive")),
    ("whole-path", None),
    *DIRECT_DECODERS.items(),
)


@dataclass(frozen=True)
class Comparison(Displayable):
    """Plans of the protocols that can run, and for each other one its reason."""

    plans: tuple[Plan, ...]
    refused: dict[str, str]

    def to_json(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        return {"plans": [plan.to_json() for plan in self.plans], "refused": self.refused}


def compare(settings: Settings, degree: int, distance: int) -> Comparison:
    """Plan each protocol, at both budgets unless the settings choose one."""
    parse_noise(settings.noise)
    plans: list[Plan] = []
    refused: dict[str, str] = {}
    for encoding, decoder in _PROTOCOLS:
        chosen = replace(settings, encoding=encoding, decoder=decoder)
        try:
            plans.append(make_plan(chosen, degree, distance))
        except InputError as error:
            refused[f"{encoding} + {decoder}" if decoder else encoding] = str(error).splitlines()[0]
            continue
        if settings.budget is None and plans[-1].budget == "theorem":
            with suppress(InputError):
                plans.append(make_plan(replace(chosen, budget="exact"), degree, distance))
    return Comparison(tuple(plans), refused)
