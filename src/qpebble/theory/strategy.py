"""From settings to an agent: which rule reads each pebble, with how many shots."""

from dataclasses import dataclass, replace
from functools import cached_property

from qpebble.decoders.composed import Avoid, ByDegree, PathReader
from qpebble.decoders.direct import Follow, OnlyPort, RandomWalk
from qpebble.errors import InputError, unknown_name
from qpebble.look import Decoder
from qpebble.pebbles.code import MAX_CODE_SIZE
from qpebble.pebbles.conditions import Conditions, parse_noise
from qpebble.pebbles.scheme import Scheme
from qpebble.theory.adaptive import AdaptiveAnalysis, depolarizing_equivalent
from qpebble.theory.analysis import Analysis, first_enough
from qpebble.theory.direct import Certain, MeanAnalysis, PluralityAnalysis, Unanalysed
from qpebble.theory.nearest import NearestAnalysis
from qpebble.theory.paper import node_failure
from qpebble.theory.sequential import EarlyStopAnalysis, EliminateAnalysis
from qpebble.theory.settings import Settings
from qpebble.theory.threshold import ThresholdAnalysis

QUBIT_DECODERS = ("uniform", "threshold", "early-stop", "eliminate", "nearest", "adaptive")
DIRECT_DECODERS = {"colour": "follow", "emitter": "mean", "qudit": "plurality", "none": "random"}
DECODERS = (*QUBIT_DECODERS, *DIRECT_DECODERS.values(), "avoid")


class NoBudgetError(InputError):
    """No number of shots reaches the target, for pebbles of this many symbols."""

    def __init__(self, message: str, alphabet: int = 1) -> None:
        super().__init__(message)
        self.alphabet = alphabet


@dataclass(frozen=True, eq=False)
class Reading:
    """How the pebbles of one alphabet are read.

    Attributes:
        shots: Shots a basis; for a rule that stops by itself, its cap.
        budget: Where `shots` came from: `theorem`, `exact`, `given`, or None if from nowhere.
        assumed_error: The e that the rule was built for, if it uses one.
    """

    analysis: Analysis
    decoder: Decoder
    shots: int
    budget: str | None
    assumed_error: float | None

    @property
    def shots_per_basis(self) -> int | None:
        """None if the rule decides for itself how much to measure."""
        if isinstance(self.analysis, AdaptiveAnalysis):
            return None
        return self.shots if self.budget or isinstance(self.analysis, Certain) else None

    @property
    def threshold(self) -> float | None:
        """τ, for a rule that compares frequencies with one. A uniform run has τ = 1."""
        return 1 - self.analysis.slack if isinstance(self.analysis, ThresholdAnalysis) else None


class Strategy:
    """The pebbles and the agent for given Δ and D, which is all that the agent knows of the graph.

    Args:
        device_noise: Noise that the backend adds by itself. Budgets and predictions count it.
    """

    def __init__(
        self, settings: Settings, max_degree: int, distance: int, device_noise: str | None = None
    ) -> None:
        self.settings, self.device_noise = settings, device_noise
        self.scheme = Scheme(settings.encoding, parse_noise(settings.noise), max_degree, distance)
        stated = self.scheme.noise
        self.noise: Conditions = replace(
            stated, channels=stated.channels + parse_noise(device_noise).channels
        )
        self.failure = node_failure(settings.success, self.scheme.reads)
        self.name = self._decoder_name()
        self.rule = self._default_rule() if self.name == "avoid" else self.name
        self._readings: dict[int, Reading] = {}

    @property
    def is_users_own(self) -> bool:
        return not isinstance(self.settings.decoder, str | None)

    @property
    def never_misreads(self) -> bool:
        """Whether the rule names either the pebble's port or none."""
        certain = ("follow", "plurality", "uniform", "threshold", "early-stop", "eliminate")
        return self.rule in certain and not self.noise.channels and not self.is_users_own

    def reads_nothing(self, alphabet: int) -> bool:
        """A code of one state, at a node of degree 1, needs no measurement."""
        return self.scheme.local and alphabet == 1

    def agent(self) -> Decoder | PathReader:
        scheme = self.scheme
        agent: Decoder
        if scheme.local and not self.is_users_own:
            agent = ByDegree(self._decoder_for)
        else:
            agent = self._decoder_for(scheme.max_degree)
        if scheme.kind == "whole-path":
            return PathReader(agent, scheme.max_degree, scheme.distance)
        return Avoid(agent) if self.name == "avoid" else agent

    def reading(self, degree: int) -> Reading:
        """The rule at a node of this degree. It is worked out when it is first needed."""
        alphabet = self.scheme.alphabet(degree)
        if alphabet not in self._readings:
            analysis, assumed = self.analysis(alphabet)
            shots, budget = self._shots(analysis, alphabet)
            reading = Reading(analysis, analysis.decoder(shots), shots, budget, assumed)
            self._readings[alphabet] = reading
        return self._readings[alphabet]

    def analysis(self, alphabet: int) -> tuple[Analysis, float | None]:
        """The theory of the rule for one alphabet, and the error that the rule assumes."""
        own, rule = self.settings.decoder, self.rule
        if not isinstance(own, str | None):
            return Unanalysed(own, alphabet), None
        if rule == "follow":
            return Certain(Follow(), alphabet), None
        if rule == "random":
            return Certain(RandomWalk(), alphabet), None
        if rule == "mean":
            return MeanAnalysis(alphabet), None
        if self.reads_nothing(alphabet):
            return Certain(OnlyPort(), alphabet), None
        return self._quantum_analysis(alphabet)

    def _quantum_analysis(self, alphabet: int) -> tuple[Analysis, float | None]:
        code, rule, told = self.scheme.code(alphabet), self.rule, self.settings.assume_error
        emitted, covered = self.noise.emitted(code), self.noise.covered_error(code)
        assumed = self.noise.known_error(code) if told is None else float(told)
        if rule == "plurality":
            return PluralityAnalysis(alphabet, emitted), None
        if rule == "uniform":
            return ThresholdAnalysis(code, emitted, None, covered), None
        if rule == "early-stop":
            return EarlyStopAnalysis(code, emitted, covered), None
        if rule == "eliminate":
            return EliminateAnalysis(code, emitted, covered), None
        if rule == "nearest":
            # The rule needs no e, but its theorem's budget does.
            bound = covered if told is None else float(told) if told >= covered else None
            return NearestAnalysis(code, emitted, bound), bound
        if rule == "adaptive" and told is None:
            # It models noise as depolarizing, and orthogonal:E is that at 2E.
            equivalent = depolarizing_equivalent(code, emitted) or 0.0
            assumed = equivalent if equivalent > assumed + 1e-12 else assumed
        if assumed >= 1:
            raise NoBudgetError(
                f"{self.noise.name} leaves nothing of the intended state.", alphabet
            )
        if rule == "threshold":
            return ThresholdAnalysis(code, emitted, assumed, covered), assumed
        return AdaptiveAnalysis(code, emitted, assumed, self.failure), assumed

    def _decoder_for(self, degree: int) -> Decoder:
        return self.reading(degree).decoder

    def _shots(self, analysis: Analysis, alphabet: int) -> tuple[int, str | None]:
        settings = self.settings
        if analysis.width == 0:
            return 0, None
        if settings.shots is not None:
            return settings.shots, "given"
        stops_itself = self.rule in ("eliminate", "adaptive")
        if analysis.theorem and self._wants_theorem and not stops_itself:
            shots = first_enough(lambda n: _at_most(analysis.theorem_failure(n), self.failure))
            if shots is not None:
                return shots, "theorem"
        if settings.budget == "theorem" and not stops_itself:
            raise NoBudgetError(f"no theorem gives a budget {self._case(alphabet)}.", alphabet)
        shots = analysis.exact_budget(self.failure)
        if shots is None:
            raise NoBudgetError(
                f"no shot budget reaches {settings.success:g} {self._case(alphabet)}.", alphabet
            )
        return shots, None if stops_itself else "exact"

    @cached_property
    def _wants_theorem(self) -> bool:
        """A hunt has one kind of budget, so by default the theorem must apply up to Δ.

        Just short of where it stops applying, its budget grows without bound.
        """
        if self.settings.budget is not None or not self.scheme.local:
            return self.settings.budget != "exact"
        degree = self.scheme.max_degree
        return degree <= MAX_CODE_SIZE and self.analysis(degree)[0].theorem is not None

    def _case(self, alphabet: int) -> str:
        return f"for decoder {self.rule} at degree {alphabet:,} under noise {self.noise.name}"

    def _default_rule(self) -> str:
        scheme = self.scheme
        if scheme.kind in DIRECT_DECODERS:
            return DIRECT_DECODERS[scheme.kind]
        if scheme.name not in ("paper", "bb84", "whole-path"):
            return "nearest"
        noisy = self.noise.channels or self.settings.assume_error is not None
        return "threshold" if noisy else "uniform"

    def _decoder_name(self) -> str:
        decoder, kind = self.settings.decoder, self.scheme.kind
        if decoder is None:
            return self._default_rule()
        if not isinstance(decoder, str):
            if isinstance(decoder, type) or not isinstance(decoder, Decoder):
                raise InputError(f"decoder {decoder!r} must be an object with `decode(look)`.")
            return str(getattr(decoder, "name", type(decoder).__name__))
        name = decoder.strip().lower()
        if name not in DECODERS:
            raise unknown_name("decoder", decoder, DECODERS)
        fitting = [DIRECT_DECODERS[kind]] if kind in DIRECT_DECODERS else [*QUBIT_DECODERS]
        if kind not in ("none", "whole-path"):
            fitting.append("avoid")
        if name not in fitting:
            raise InputError(
                f"decoder {name} cannot read encoding {self.scheme.name}."
                f" Leave out --decoder, or choose from: {', '.join(fitting)}."
            )
        return name


def _at_most(bound: float | None, failure: float) -> bool:
    return bound is not None and bound <= failure
