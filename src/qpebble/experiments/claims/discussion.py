"""The variants that the paper discusses: qudits, emitters, and stopping early."""

import math

import numpy as np
from scipy.stats import binom

from qpebble.experiments.claims import formulas
from qpebble.experiments.claims.claim import Evidence, claim
from qpebble.experiments.claims.lab import Lab


@claim("Section 8", "decoders.direct.Plurality", "circuits.build.qudit_circuit")
def qudit(lab: Lab) -> Evidence:
    """A Δ-level pebble gives its port in one measurement. On ⌈log₂Δ⌉ noisy qubits it takes a
    vote."""
    for degree in (16, 5):
        hunts = lab.hunts(f"caterpillar:{degree},5", 1000, encoding="qudit")
        yield hunts.success.equals(1)
        yield hunts.node_cost.equals(math.ceil(math.log2(degree)))
    right = (1 - 0.4 / 2) ** 3
    for shots, exact in ((1, right), (3, right**3 + 3 * right**2 * (1 - right))):
        hunts = lab.hunts("star:8", 10_000, encoding="qudit", noise="depolarizing:0.4", shots=shots)
        yield hunts.success.equals(exact)


@claim("Section 9", "decoders.direct.Mean")
def emitter(lab: Lab) -> Evidence:
    """A classical source of random bits with mean k/(Δ−1) also conveys port k."""
    graph, shots = "caterpillar:8,5", 101
    ports, ones = np.array(formulas.path_ports(graph))[:, None], np.arange(shots + 1)
    read = binom.pmf(ones, shots, ports / 7) * (np.rint(7 * ones / shots) == ports)
    hunts = lab.hunts(graph, 20_000, encoding="emitter", shots=shots)
    yield hunts.success.equals(read.sum(axis=1).prod())
    yield lab.hunts(graph, 20_000, encoding="emitter").success.at_least(formulas.TARGET)


@claim("Section 9", "decoders.threshold.EarlyStop", "theory.sequential.EarlyStopAnalysis")
def early_stop(lab: Lab) -> Evidence:
    """Leaving a basis once it has shown both outcomes saves shots, and changes no verdict. The
    mean is this project's: a basis with outcome chances p and q lasts t turns with chance
    pᵗ + qᵗ."""
    for degree, shots in ((8, 25), (4, 10)):
        bases = degree // 2
        hunts = lab.hunts(f"star:{degree}", 30_000, decoder="early-stop", shots=shots)
        expected = bases + formulas.still_uniform(degree, degree - 1, shots - 1).sum()
        yield hunts.mean("qubits a node", hunts.shots, bases * shots).equals(expected)
        yield hunts.success.equals(formulas.rule_success(degree, [degree - 1], shots))


@claim(
    "Section 9",
    "decoders.threshold.EarlyStop",
    "theory.sequential.EliminateAnalysis",
    note="Eliminating bases is free of failure only without noise. With noise the right basis can"
    " drop out first, and the agent then takes a wrong port unawares.",
)
def eliminate(lab: Lab) -> Evidence:
    """Taking the bases in turn until one is left never fails. Its mean shots are this
    project's."""
    yield lab.hunts("caterpillar:8,5", 2000, decoder="eliminate").success.equals(1)

    # The cap gives the mean an interval. The right basis runs as long as any wrong one does.
    cap = 60
    wrong = formulas.still_uniform(6, 5, cap - 1)[:, :-1]
    expected = 3 + wrong.sum() + (1 - (1 - wrong).prod(axis=1)).sum()
    hunts = lab.hunts("star:6", 40_000, decoder="eliminate", shots=cap)
    yield hunts.mean("qubits a node", hunts.shots, 3 * cap).equals(expected)

    noise, turns = "depolarizing:0.1", 1000
    others_gone = (1 - formulas.still_uniform(6, 5, turns, noise)[:, :-1]).prod(axis=1)
    exact = np.diff(others_gone, prepend=0) @ 0.95 ** np.arange(1, turns + 1)
    yield lab.hunts("star:6", 10_000, decoder="eliminate", noise=noise).success.equals(exact)


@claim(
    "Section 9",
    "theory.threshold.ThresholdAnalysis.failure",
    note="Using the true angles between bases removes only the log Δ from Theorem 4. The nearest"
    " bases decide the failure, so n of order Δ² is still needed.",
)
def refined_bound(lab: Lab) -> Evidence:
    """Bases k apart overlap by only cos²(kπ/2Δ), so Theorem 4 can be sharpened: at n = Δ²/2 the
    success is near 0.7 for every Δ, where the theorem promises nothing."""
    for degree in (8, 16, 64):
        shots, backend = degree**2 // 2, "aer" if degree <= 16 else "exact"
        hunts = lab.hunts(f"star:{degree}", 2000, backend, shots=shots)
        yield hunts.success.equals(formulas.rule_success(degree, [degree - 1], shots))
    seen = lab.frequencies(12, 0)
    for apart in range(1, 6):
        yield seen[2 * apart].equals(math.cos(apart * math.pi / 24) ** 2)


CLAIMS = (qudit, emitter, early_stop, eliminate, refined_bound)
