"""All the noise of one hunt: reading it from text, and what it does to a code."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from qpebble.arrays import FloatArray
from qpebble.errors import InputError, unknown_name
from qpebble.pebbles.code import Code
from qpebble.pebbles.noise import Damping, Dephasing, Mixture, Noise, Rotation

NoiseSpec: TypeAlias = str | Noise | Sequence[str | Noise] | None

LEAST_STRENGTH = 1e-12

FORMS = {
    "depolarizing": "depolarizing:E",
    "orthogonal": "orthogonal:E",
    "adversarial": "adversarial:E",
    "fixed": "fixed:E,X,Y,Z",
    "dephasing": "dephasing:P",
    "damping": "damping:G",
    "rotation": "rotation:RADIANS",
    "persistent": "persistent:E",
}


@dataclass(frozen=True)
class Conditions:
    """Channels that act on each emitted qubit in order, and the chance of a wrong pebble."""

    channels: tuple[Noise, ...] = ()
    persistent: float = 0.0

    @property
    def name(self) -> str:
        names = [channel.name for channel in self.channels]
        if self.persistent:
            names.append(_name("persistent", [self.persistent]))
        return "+".join(names) or "none"

    @property
    def stated_error(self) -> float:
        """e of the per-emission models together. Structured noise states none."""
        error = 0.0
        for channel in self.channels:
            if isinstance(channel, Mixture):
                error += channel.error * (1 - error)
        return error

    @property
    def is_depolarizing(self) -> bool:
        return all(isinstance(c, Mixture) and c.kind == "depolarizing" for c in self.channels)

    def maps(self, code: Code) -> tuple[FloatArray, FloatArray]:
        """The whole channel of each state: matrices (size, 3, 3) and shifts (size, 3)."""
        matrices, shifts = np.tile(np.eye(3), (code.size, 1, 1)), np.zeros((code.size, 3))
        for channel in self.channels:
            matrix, shift = (np.asarray(part, dtype=np.float64) for part in channel.channel(code))
            if matrix.shape not in ((3, 3), matrices.shape) or shift.shape not in (
                (3,),
                shifts.shape,
            ):
                raise InputError(
                    f"noise {channel.name} must give a (3, 3) matrix and a (3,) shift."
                )
            matrices, shifts = matrix @ matrices, (matrix @ shifts[..., None])[..., 0] + shift
        return matrices, shifts

    def emitted(self, code: Code) -> FloatArray:
        """The Bloch vector of each state after the noise."""
        matrices, shifts = self.maps(code)
        emitted: FloatArray = (matrices @ code.states[..., None])[..., 0] + shifts
        if not (np.linalg.norm(emitted, axis=1) <= 1 + 1e-9).all():
            raise InputError(f"noise {self.name} moves a state out of the Bloch ball.")
        return emitted

    def known_error(self, code: Code) -> float:
        """The e that an agent assumes unless it is told another.

        Structured noise counts as the depolarizing noise of the same worst fidelity: 1 - r·ψ.
        """
        structured = self._structured()
        if not structured.channels:
            return self.stated_error
        loss = 1 - float((structured.emitted(code) * code.states).sum(axis=1).min())
        return self.stated_error + min(max(loss, 0.0), 1.0) * (1 - self.stated_error)

    def covered_error(self, code: Code) -> float:
        """An e for which every emitted state is (1-e)ψ + eσ, as the theorems need.

        For structured noise it is the least such e, |r - ψ|² / (2(1 - r·ψ)).
        """
        if not self._structured().channels:
            return self.stated_error
        emitted = self.emitted(code)
        moved = ((emitted - code.states) ** 2).sum(axis=1)
        mixedness = np.maximum(1 - (emitted**2).sum(axis=1), 0)
        least = np.divide(moved, moved + mixedness, out=np.zeros(code.size), where=moved > 1e-28)
        return max(self.stated_error, float(least.max()))

    def _structured(self) -> "Conditions":
        return Conditions(tuple(c for c in self.channels if not isinstance(c, Mixture)))


def parse_noise(spec: NoiseSpec) -> Conditions:
    """Read noise from its name, from an object, or from a list of either.

    >>> parse_noise("depolarizing:0.05 + persistent:0.1").name
    'depolarizing:0.05+persistent:0.1'
    """
    channels: list[Noise] = []
    persistent: list[float] = []
    for part in _parts(spec):
        if isinstance(part, Noise):
            channels.append(part)
            continue
        kind, values = _read(part)
        if kind == "persistent":
            persistent.append(values[0])
        elif kind != "none":
            channels.append(_channel(kind, values))
    if len(persistent) > 1:
        raise InputError("persistent error is given twice. Give it once.")
    return Conditions(tuple(channels), sum(persistent, 0.0))


def _parts(spec: object) -> list[str | Noise]:
    if spec is None:
        return []
    if isinstance(spec, str):
        # A plus that starts a number or an exponent joins nothing.
        return [*re.split(r"\+(?![\d.])", spec)]
    if isinstance(spec, Noise):
        return [spec]
    if isinstance(spec, list | tuple):
        return [part for item in spec for part in _parts(item)]
    raise InputError(
        f"noise {spec!r} is neither a name such as depolarizing:0.05"
        " nor an object with `name` and `channel`."
    )


def _read(text: str) -> tuple[str, list[float]]:
    kind, _, arguments = (piece.strip() for piece in text.lower().partition(":"))
    if kind == "none" and not arguments:
        return kind, []
    if kind not in FORMS:
        raise unknown_name("noise", text.strip(), ["none", *FORMS.values()])
    try:
        values = [float(number) for number in arguments.split(",")]
    except ValueError:
        values = []
    if len(values) != FORMS[kind].count(",") + 1 or not all(map(math.isfinite, values)):
        raise InputError(
            f"cannot read noise {text.strip()!r}. Write {FORMS[kind]}, with numbers such as 0.05."
        )
    if kind != "rotation" and not 0 <= values[0] < 1:
        raise InputError(f"the error of {kind} noise must lie in [0, 1), not {values[0]:g}.")
    if 0 < abs(values[0]) < LEAST_STRENGTH:
        raise InputError(
            f"{kind} noise of {values[0]:g} would be lost in rounding. Give 0, or at least"
            f" {LEAST_STRENGTH:g}."
        )
    return kind, values


def _channel(kind: str, values: list[float]) -> Noise:
    name, strength = _name(kind, values), values[0]
    if kind == "dephasing":
        return Dephasing(name, strength)
    if kind == "damping":
        return Damping(name, strength)
    if kind == "rotation":
        return Rotation(name, strength)
    if kind != "fixed":
        return Mixture(name, kind, strength)
    length = math.hypot(*values[1:])
    if length > 1 + 1e-6:
        raise InputError(f"σ of {name} has length {length:.7g}. A Bloch vector's is at most 1.")
    return Mixture(name, kind, strength, tuple(value / max(length, 1) for value in values[1:]))


def _name(kind: str, values: list[float]) -> str:
    return f"{kind}:{','.join(repr(value + 0.0).removesuffix('.0') for value in values)}"
