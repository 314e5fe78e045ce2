"""A claim, the verdict on it, and the verdicts of a whole run."""

from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass
from typing import Any

from qpebble.experiments.claims.evidence import FALSE_ALARM, Check, Curve
from qpebble.experiments.claims.lab import Lab

Evidence = Iterator[Check | Curve]
Experiment = Callable[[Lab], Evidence]


@dataclass(frozen=True)
class Claim:
    """A statement, and the experiment that tests it.

    Attributes:
        source: `paper`, or `project` for a result of docs/theory.md.
        where: Its place in that source.
        code: What implements it, by dotted names under `qpebble`.
        note: A slip in the source, or a qualification that the statement needs.
    """

    name: str
    source: str
    where: str
    statement: str
    code: tuple[str, ...]
    experiment: Experiment
    note: str | None = None


def claim(
    where: str, *code: str, source: str = "paper", note: str | None = None
) -> Callable[[Experiment], Claim]:
    """Make a claim of an experiment, whose name and docstring give its name and statement."""

    def build(experiment: Experiment) -> Claim:
        name, statement = experiment.__name__.replace("_", "-"), experiment.__doc__ or ""
        return Claim(name, source, where, " ".join(statement.split()), code, experiment, note)

    return build


@dataclass(frozen=True, repr=False)
class Verdict:
    """A claim with its evidence. `refusal` says why its experiment stopped, if it did."""

    claim: Claim
    checks: tuple[Check, ...]
    curves: tuple[Curve, ...] = ()
    refusal: str | None = None

    @property
    def name(self) -> str:
        return self.claim.name

    @property
    def holds(self) -> bool:
        return self.refusal is None and all(check.holds for check in self.checks)

    @property
    def headline(self) -> Check | None:
        """The first check that failed, or else the first."""
        return min(self.checks, key=lambda check: check.holds, default=None)

    @property
    def predicted(self) -> float | None:
        return self.headline.predicted if self.headline else None

    @property
    def measured(self) -> float | None:
        return self.headline.measured if self.headline else None

    @property
    def interval(self) -> tuple[float, float] | None:
        return (self.headline.low, self.headline.high) if self.headline else None

    @property
    def backends(self) -> list[str]:
        return sorted({check.backend for check in self.checks})

    def to_json(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "source": self.claim.source,
            "where": self.claim.where,
            "statement": self.claim.statement,
            "quantity": self.headline.quantity if self.headline else None,
            "relation": self.headline.relation if self.headline else None,
            "predicted": self.predicted,
            "measured": self.measured,
            "interval": list(self.interval) if self.interval else None,
            "holds": self.holds,
            "backends": self.backends,
            "note": self.claim.note,
            "refusal": self.refusal,
            "checks": [asdict(check) | {"holds": check.holds} for check in self.checks],
        }

    def __repr__(self) -> str:
        outcome = "holds" if self.holds else "fails"
        return f"<{self.name} {outcome}: predicted {self.predicted}, measured {self.measured}>"


@dataclass(frozen=True, kw_only=True, repr=False)
class Reproduction:
    """What `qpebble.reproduce` returns: a verdict for each claim, and the files written."""

    claims: tuple[Verdict, ...]
    seed: int
    quick: bool
    versions: dict[str, str]
    files: tuple[str, ...] = ()

    @property
    def holds(self) -> bool:
        return all(verdict.holds for verdict in self.claims)

    @property
    def summary(self) -> str:
        return f"{sum(verdict.holds for verdict in self.claims)} of {len(self.claims)} claims hold"

    def to_json(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        return {
            "holds": self.holds,
            "seed": self.seed,
            "quick": self.quick,
            "false_alarm": FALSE_ALARM,
            "versions": self.versions,
            "files": list(self.files),
            "claims": [verdict.to_json() for verdict in self.claims],
        }

    def __repr__(self) -> str:
        return f"<Reproduction: {self.summary}, seed {self.seed}>"
