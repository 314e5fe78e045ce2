"""The choices that define a protocol, checked once."""

from dataclasses import dataclass
from numbers import Real

from qpebble.errors import InputError, unknown_name, whole
from qpebble.look import MAX_SHOTS, Decoder
from qpebble.pebbles.conditions import NoiseSpec
from qpebble.pebbles.encodings import Encoding

BUDGETS = ("theorem", "exact")


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The options that `hunt` and `plan` share. See `qpebble.hunt` for their meaning."""

    encoding: str | Encoding = "paper"
    decoder: str | Decoder | None = None
    noise: NoiseSpec = None
    shots: int | None = None
    budget: str | None = None
    success: float = 0.99
    assume_error: float | None = None

    def __post_init__(self) -> None:
        if self.shots is not None:
            object.__setattr__(self, "shots", whole("--shots", self.shots, 1, MAX_SHOTS))
        if self.budget is not None and self.budget not in BUDGETS:
            raise unknown_name("budget", self.budget, BUDGETS)
        if self.shots is not None and self.budget is not None:
            raise InputError("--shots and --budget both set the shots. Give one of them.")
        if not isinstance(self.success, Real) or not 0 < self.success < 1:
            raise InputError(f"--success must lie strictly between 0 and 1, not {self.success}.")
        object.__setattr__(self, "success", float(self.success))
        assumed = self.assume_error
        if assumed is not None and not (isinstance(assumed, Real | int) and 0 <= assumed < 1):
            raise InputError(f"--assume-error must lie in [0, 1), not {assumed}.")
