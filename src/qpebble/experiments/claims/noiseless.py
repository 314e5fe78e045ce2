"""Quantum pebbles without error: the warm-up and the general construction."""

import math
from dataclasses import replace

import numpy as np

from qpebble.experiments.claims import formulas
from qpebble.experiments.claims.claim import Evidence, claim
from qpebble.experiments.claims.evidence import Curve
from qpebble.experiments.claims.lab import Lab, likeliest_wrong

_PAPER, _WARM_UP = "pebbles.encodings.Paper", "pebbles.encodings.WarmUp"
_RULE = "decoders.threshold.Threshold"


@claim("Remark 1", "circuits.build.look_circuit")
def random_outcomes(lab: Lab) -> Evidence:
    """Unlike a colour, one pebble gives different outcomes when it is read again."""
    yield lab.frequencies(4, 0)[2].equals(math.cos(math.pi / 8) ** 2)


@claim("Lemma 1", _WARM_UP)
def warm_up_states(lab: Lab) -> Evidence:
    """Each of |0⟩, |1⟩, |+⟩ and |−⟩ is certain in one of the bases Z and X, and a fair coin in the
    other."""
    for port in range(4):
        seen = lab.frequencies(4, port, encoding="bb84", axes=[(0, 0, 1), (1, 0, 0)])
        yield seen[port].equals(1)
        yield seen[(port + 2) % 4].equals(0.5)


@claim("Lemma 2", _WARM_UP, _RULE)
def warm_up_failure(lab: Lab) -> Evidence:
    """With n shots in each of the warm-up's two bases, a node fails with chance 1/2^(n−1)."""
    for shots in (2, 1, 3, 6):
        hunts = lab.hunts("star:4", 10_000, encoding="bb84", shots=shots)
        yield hunts.success.equals(1 - 2 ** (1 - shots))


@claim("Theorem 3", _WARM_UP, _RULE)
def warm_up_theorem(lab: Lab) -> Evidence:
    """At Δ=4, n = 1 + 2·log₂D shots a basis succeed with chance (1 − 1/D²)^D ≥ 1 − 1/D."""
    for doublings in (1, 2, 3, 5):
        distance, shots = 2**doublings, 1 + 2 * doublings
        hunts = lab.hunts(f"caterpillar:4,{distance}", 3000, encoding="bb84", shots=shots)
        yield hunts.success.equals((1 - 1 / distance**2) ** distance)
        yield hunts.success.at_least(1 - 1 / distance)


@claim(
    "Table 2",
    _PAPER,
    "circuits.build.preparation",
    note="θ in the table is half the polar angle on the Bloch sphere. All four states lie on the"
    " equator.",
)
def polar_table(lab: Lab) -> Evidence:
    """At Δ=4 the states are cos θ|0⟩ + sin θ·e^(iφ)|1⟩, with θ = ±π/4 and φ = 0 or π/4."""
    quarter = math.pi / 4
    rows = [(theta, phi) for phi in (0, quarter) for theta in (quarter, 2 * math.pi - quarter)]
    for port in (2, 3, 0, 1):
        theta, phi = rows[port]
        side = math.sin(2 * theta)
        axis = (side * math.cos(phi), side * math.sin(phi), math.cos(2 * theta))
        along = lab.frequencies(4, port, axes=[axis])[0]
        yield replace(along, quantity=f"fidelity of state {port} with its row").equals(1)


@claim("Section 6.2", _PAPER)
def example_path(lab: Lab) -> Evidence:
    """At Δ=4 the ports 0, 3, 2, 1, 3, 0 become the states 0₊, 1₋, 1₊, 0₋, 1₋, 0₊."""
    named = {0: (0, "+"), 3: (1, "-"), 2: (1, "+"), 1: (0, "-")}
    for port, (basis, sign) in named.items():
        phase = basis * math.pi / 4
        seen = lab.frequencies(4, port, axes=[(math.cos(phase), math.sin(phase), 0)])
        yield seen["+-".index(sign)].equals(1)


@claim("Section 6.1", "pebbles.encodings.padded")
def odd_degree(lab: Lab) -> Evidence:
    """An odd Δ behaves as Δ+1, with ⌈Δ/2⌉ bases and one state unused."""
    for degree, shots in ((5, 30), (3, 10)):
        graph = f"caterpillar:{degree},4"
        hunts = lab.hunts(graph, 3000, shots=shots)
        exact = formulas.rule_success(degree + 1, formulas.path_ports(graph), shots)
        yield hunts.success.equals(exact)
        yield hunts.node_cost.equals(shots * (degree + 1) / 2)


@claim("Lemma 3", _PAPER, "circuits.build.measurement")
def right_basis(lab: Lab) -> Evidence:
    """A state measured in its own basis always gives its own outcome."""
    for port in range(8):
        yield lab.frequencies(8, port)[port].equals(1)


@claim("Lemma 4", _PAPER, "theory.paper.Bounds.overlap")
def wrong_basis(lab: Lab) -> Evidence:
    """No outcome of another basis has a chance above δ = cos²(π/2Δ). The next basis attains it."""
    for degree in (4, 8, 16):
        for port in (0, 3, degree - 1):
            yield likeliest_wrong(lab.frequencies(degree, port), port).equals(
                formulas.delta(degree)
            )


@claim("Remark 2", _WARM_UP, _PAPER)
def warm_up_constant(lab: Lab) -> Evidence:
    """At Δ=4 the general code needs a constant factor more shots than the warm-up's: its δ is
    0.854 and not 1/2, which makes 4.4 times as many."""
    factor = math.log(0.5) / math.log(formulas.delta(4))
    for halvings in (3, 5):
        shots = round(factor * halvings)
        general = lab.hunts("star:4", 10_000, shots=shots)
        yield general.success.equals(formulas.rule_success(4, [3], shots))
        warm_up = lab.hunts("star:4", 10_000, encoding="bb84", shots=halvings + 1)
        yield warm_up.success.equals(1 - 0.5**halvings)


@claim("Theorem 4", _RULE, "theory.paper.Bounds.uniform_failure")
def main_theorem(lab: Lab) -> Evidence:
    """With n shots a basis, the uniform-run rule arrives in D rounds with chance at least
    (1 − Δδⁿ)^D."""
    graph, series = "caterpillar:6,8", "no noise, Δ=6, D=8"
    ports, grid = formulas.path_ports(graph), tuple(np.arange(10, 131).tolist())
    for shots in (40, 25, 55, 70, 90, 120):
        success = lab.hunts(graph, 1000, shots=shots).success
        yield success.equals(formulas.rule_success(6, ports, shots)).on(series, shots)
        yield success.at_least(formulas.main_bound(6, 8, shots))
    yield Curve(series, grid, tuple(formulas.rule_success(6, ports, n) for n in grid))
    yield Curve(series, grid, tuple(formulas.main_bound(6, 8, n) for n in grid), "Theorem 4")


CLAIMS = (
    random_outcomes,
    warm_up_states,
    warm_up_failure,
    warm_up_theorem,
    polar_table,
    example_path,
    odd_degree,
    right_basis,
    wrong_basis,
    warm_up_constant,
    main_theorem,
)
