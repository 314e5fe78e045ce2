"""What to tell a user whose settings cannot work, or work less well than they may think."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from qpebble.errors import InputError
from qpebble.look import MAX_SHOTS
from qpebble.theory.limits import error_limit
from qpebble.theory.paper import Bounds
from qpebble.theory.strategy import NoBudgetError, Reading, Strategy
from qpebble.theory.threshold import ThresholdAnalysis

COSTLY = 10**7
"""Shots a node from which a cheaper protocol is pointed out."""

_ALTERNATIVES: tuple[tuple[dict[str, Any], str], ...] = (
    ({"decoder": "nearest"}, "--decoder nearest"),
    ({"encoding": "sphere", "decoder": "nearest"}, "--encoding sphere --decoder nearest"),
    ({"encoding": "qudit", "decoder": None}, "--encoding qudit"),
)


@contextmanager
def explained(strategy: Strategy) -> Iterator[None]:
    """Add the cause and the way out to a refusal for lack of a budget."""
    try:
        yield
    except NoBudgetError as error:
        degree, asked_for_theorem = error.alphabet, strategy.settings.budget == "theorem"
        if asked_for_theorem:
            way_out = "Try --budget exact, or fix the shots with --shots."
        else:
            way_out = f"{cheaper(strategy, degree)} --shots fixes the budget yourself.".lstrip()
        # Known depolarizing noise can be read at any strength, so the limit is not its cause.
        limit = "" if strategy.noise.is_depolarizing else beyond_limit(strategy, degree)
        causes = [] if asked_for_theorem else [_beyond_rule(strategy, degree)]
        message = " ".join(filter(None, [str(error), *causes, limit]))
        raise NoBudgetError(f"{message}\n{way_out}", degree) from None


def cheaper(strategy: Strategy, degree: int, than: float = float("inf")) -> str:
    """A sentence naming flags that reach the target with far fewer shots, or nothing."""
    scheme = strategy.scheme
    offers: list[str] = []
    if scheme.kind != "qubit":
        return ""
    for changes, flags in _ALTERNATIVES:
        if offers and changes.get("encoding") == "qudit":
            break
        settings = replace(strategy.settings, shots=None, budget="exact", **changes)
        try:
            other = Strategy(settings, scheme.max_degree, scheme.distance, strategy.device_noise)
            reading = other.reading(degree)
        except InputError:
            continue
        cost = reading.shots * reading.analysis.width
        if 2 * cost < than:
            offers.append(f"{flags} --budget exact ({cost:,} shots a node)")
            than = cost
    return f"Try {' or '.join(offers)}." if offers else ""


def caveats(strategy: Strategy, reading: Reading) -> list[str]:
    """Notes on what these settings do not promise."""
    settings, noise, degree = strategy.settings, strategy.noise, reading.analysis.ports
    notes = []
    if noise.persistent and strategy.scheme.kind != "colour":
        notes.append("no number of shots undoes a persistent error; the budget leaves it out.")
    if strategy.rule == "eliminate" and noise.channels:
        notes.append(
            "with noise, eliminate loses its guarantee never to fail: one odd outcome drops the"
            " right basis."
        )
    if strategy.rule == "adaptive" and reading.analysis.failure_bound(reading.shots) is None:
        notes.append(
            "adaptive has no guarantee here. It has one under depolarizing noise of at most the"
            " assumed error, with its own cap on shots."
        )
    if settings.shots is not None and reading.analysis.width == 0 and not strategy.scheme.local:
        notes.append(f"--shots has no effect on decoder {strategy.name}.")
    if settings.budget is not None and reading.budget is None and not strategy.scheme.local:
        notes.append(f"--budget has no effect on decoder {strategy.name}.")
    if settings.assume_error is not None:
        if strategy.rule not in ("threshold", "nearest", "adaptive") or strategy.is_users_own:
            notes.append(f"--assume-error has no effect on decoder {strategy.name}.")
        elif settings.assume_error < noise.stated_error:
            notes.append("the assumed error is below the true one, so no theorem applies.")
    if reading.budget in ("theorem", "exact") and reading.shots * reading.analysis.width >= COSTLY:
        cost = round(reading.analysis.expected_shots(reading.shots) or 0)
        if cost >= COSTLY and (offer := cheaper(strategy, degree, cost)):
            notes.append(f"{cost:,} shots a node is more than a device can pay. {offer}")
    return notes


def beyond_limit(strategy: Strategy, degree: int) -> str:
    """A sentence saying that the error is too high for any guarantee, or nothing."""
    if strategy.scheme.kind != "qubit":
        return ""
    error, limit = strategy.noise.stated_error, error_limit(strategy.scheme.code(degree))
    if error < limit:
        return ""
    return (
        f"Error {error:.4g} is not below error_limit = {limit:.4g}, where two ports can emit the"
        " same state: no decoder can succeed against every σ."
    )


def _beyond_rule(strategy: Strategy, degree: int) -> str:
    if strategy.rule in ("uniform", "early-stop") and strategy.noise.channels:
        return "Noise breaks uniform runs, the more surely the longer they are."
    if strategy.rule != "threshold":
        return ""
    analysis = strategy.analysis(degree)[0] if strategy.noise.is_depolarizing else None
    if isinstance(analysis, ThresholdAnalysis) and analysis.converges():
        return f"It would take more than {MAX_SHOTS:.0e} shots a basis."
    told, code = strategy.settings.assume_error, strategy.scheme.code(degree)
    error, limit = strategy.noise.known_error(code), Bounds.for_code(code).error_threshold
    if told is not None and told != error:
        return f"τ is set for error {told:.4g}, and the true error is {error:.4g}."
    return f"Error {error:.4g} is above e* = {limit:.3g}." if error >= limit else ""
