"""Persistent error: a pebble that is wrong stays wrong."""

from qpebble.experiments.claims import formulas
from qpebble.experiments.claims.claim import Evidence, claim
from qpebble.experiments.claims.evidence import Curve, Value
from qpebble.experiments.claims.lab import Lab
from qpebble.experiments.search import walk
from qpebble.graphs import load_instance

_HELD, _BOUND = "protocol.oracle.Oracle.held", "theory.paper.step_bound"
_NOISE = "persistent:0.1"


@claim(
    "Example 1",
    "protocol.oracle.Oracle.trap",
    _HELD,
    note="The example's graph is not simple, and names port 1 at a node with one edge."
    " `single-node` adds a pendant node to v1 and to v2, which gives it the ports named.",
)
def single_node(lab: Lab) -> Evidence:
    """One wrong colour traps the agent for good, so more rounds do not help."""
    hunts = lab.hunts(
        "single-node", 20_000, encoding="colour", noise="persistent:0.3", max_rounds=100
    )
    yield hunts.success.equals(0.7**2)
    instance, follow = load_instance("single-node"), {d: range(d) for d in (1, 2, 3)}
    for colour, route in ((2, ["v1", "v2"] * 50), (1, ["v1", "v2"])):
        rounds = walk(instance, follow, {"v1": 1, "v2": colour}, 100)[1].rounds
        kept = sum(one.node == node for one, node in zip(rounds, route, strict=False))
        quantity = f"rounds of 100 spent on v1, v2, v1, … with colour {colour} at v2"
        yield Value(quantity, kept, "classical").equals(len(route))


@claim("Lemma 5", _BOUND, "decoders.composed.Avoid")
def single_step(lab: Lab) -> Evidence:
    """Under persistent error no strategy steps right with a chance above β = max(1−e, e/(Δ−1)).
    Following the pebble attains the first term, and avoiding it the second."""
    for error in (0.5, 0.9, 0.2, 0.75):
        better, worse = ("follow", "avoid") if error <= 3 / 4 else ("avoid", "follow")
        best, other = (_step(lab, error, decoder) for decoder in (better, worse))
        yield best.equals(formulas.beta(4, error))
        yield other.at_most(formulas.beta(4, error))


@claim(
    "Remark 4",
    "decoders.composed.Avoid",
    "decoders.direct.RandomWalk",
    note="The remark says that ignoring the pebble gives e/(Δ−1). That takes reading it and"
    " avoiding its port (`--decoder avoid`). Ignoring it gives 1/Δ.",
)
def follow_or_avoid(lab: Lab) -> Evidence:
    """An agent that takes the encoded port with chance ā steps right with chance
    ā(1−e) + (1−ā)e/(Δ−1)."""
    yield _step(lab, 0.6, "avoid").equals(0.6 / 3)
    yield _step(lab, 0.6, "follow").equals(1 - 0.6)
    yield lab.hunts("star:4", 40_000, encoding="none").success.equals(0.4 / 4 + 0.75 * 0.6 / 3)


@claim(
    "Theorem 5, Remark 5",
    _HELD,
    _BOUND,
    note="A run can try only some strategies. These are the two extremes of Remark 4, between"
    " which all others lie.",
)
def exponential_decay(lab: Lab) -> Evidence:
    """With coloured pebbles under persistent error, success in D rounds is at most β^D."""
    cases = [(4, 0.1, "follow", (10, 1, 5, 15, 20, 30)), (3, 0.9, "avoid", (1, 2, 4, 6))]
    for degree, error, decoder, distances in cases:
        series, beta = f"colours, {decoder}, Δ={degree}, e={error}", formulas.beta(degree, error)
        settings = {"encoding": "colour", "decoder": decoder, "noise": f"persistent:{error}"}
        for distance in distances:
            hunts = lab.hunts(f"caterpillar:{degree},{distance}", 40_000, "aer", **settings)
            yield hunts.success.equals(beta**distance).on(series, distance)
        ends = (0, max(distances))
        yield Curve(series, ends, (1, beta ** ends[1]), f"β^D, β={beta:g}")


@claim("Proposition 1", _HELD, _BOUND)
def quantum_decay(lab: Lab) -> Evidence:
    """Quantum pebbles under persistent error decay as β^D too."""
    for distance in (10, 3, 7, 17, 25):
        graph = f"caterpillar:4,{distance}"
        hunts = lab.hunts(graph, 1000, noise=_NOISE, shots=70)
        read = formulas.rule_success(4, formulas.path_ports(graph), 70)
        yield hunts.success.equals(0.9**distance * read).on("qubits, Δ=4, e=0.1", distance)
    for distance in (3, 5):
        graph = f"caterpillar:3,{distance}"
        hunts = lab.hunts(graph, 4000, decoder="avoid", noise="persistent:0.9", shots=70)
        yield hunts.success.at_most(0.45**distance).on("qubits, avoid, Δ=3, e=0.9", distance)


@claim("Remark 6", _HELD, "pebbles.noise.Mixture")
def more_shots(lab: Lab) -> Evidence:
    """More shots do not help against persistent error. Against per-emission error they do."""
    graph = "caterpillar:4,10"
    for shots, backend, trials in (
        (10**6, "exact", 40_000),
        (10**3, "exact", 40_000),
        (150, "aer", 1000),
    ):
        hunts = lab.hunts(graph, trials, backend, noise=_NOISE, shots=shots)
        yield hunts.success.equals(0.9**10)
    noise, ports, tau = "depolarizing:0.1", formulas.path_ports(graph), formulas.tau(4, 0.1)
    for shots, backend in ((100, "aer"), (10**4, "exact")):
        hunts = lab.hunts(graph, 1000, backend, noise=noise, shots=shots)
        yield hunts.success.equals(formulas.rule_success(4, ports, shots, tau, noise))


def _step(lab: Lab, error: float, decoder: str) -> Value:
    noise = f"persistent:{error}"
    return lab.hunts("star:4", 40_000, encoding="colour", decoder=decoder, noise=noise).success


CLAIMS = (single_node, single_step, follow_or_avoid, exponential_decay, quantum_decay, more_shots)
