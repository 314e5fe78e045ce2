"""Coloured pebbles without error, the random walk, and the table that compares all."""

from itertools import permutations

from qpebble.experiments.claims import formulas
from qpebble.experiments.claims.claim import Evidence, claim
from qpebble.experiments.claims.evidence import Value
from qpebble.experiments.claims.lab import Lab
from qpebble.experiments.search import search

GADGETS = tuple(f"gadget:{''.join(order)}" for order in permutations("012"))
_STARS = range(3, 9)


@claim(
    "Theorem 1",
    "experiments.search.search",
    "graphs.families.build_family",
    note="The figure of G_pqr is missing from our copy. `gadget:PQR` has the ports that the moves"
    " of the proof imply.",
)
def one_colour(lab: Lab) -> Evidence:
    """With pebbles of one colour, no deterministic oblivious strategy wins all six G_pqr."""
    yield lab.winnable(*GADGETS, colours=1).equals(0)
    yield lab.winnable(*GADGETS, colours=2).equals(1)


@claim("Theorem 2", "experiments.search.search")
def too_few_colours(lab: Lab) -> Evidence:
    """With Δ−2 colours, no deterministic oblivious strategy finds every leaf of a star of
    degree Δ."""
    for degree in reversed(_STARS):
        yield lab.winnable(f"star:{degree}", every="leaf", colours=degree - 2).equals(0)


@claim("Section 4", "decoders.direct.Follow", "protocol.oracle.Oracle")
def colour_protocol(lab: Lab) -> Evidence:
    """Δ−1 colours, with no pebble for port 0, lead to the treasure in D rounds."""
    for graph in ("caterpillar:4,10", "karate", "grid:6x6", *GADGETS):
        hunts = lab.hunts(graph, 10, encoding="colour")
        yield hunts.rounds.equals(len(formulas.path_ports(graph)))
        yield hunts.success.equals(1)
    for degree in _STARS:
        yield lab.winnable(f"star:{degree}", every="leaf", colours=degree - 1).equals(1)


@claim(
    "Table 1",
    "decoders.direct.RandomWalk",
    note="A random walk is ineffective on graphs that grow exponentially with D, such as"
    " `tree:3,D`, and not on all: it crosses `caterpillar:4,10` within D³ rounds over 96 times"
    " in 100.",
)
def random_walk(lab: Lab) -> Evidence:
    """A random walk has little chance to arrive within a power of D rounds."""
    walks = [(f"tree:3,{depth}", depth**2) for depth in (6, 2, 4, 8)]
    for graph, rounds in [*walks, ("caterpillar:4,10", 10**3)]:
        hunts = lab.hunts(graph, 10_000, encoding="none", max_rounds=rounds)
        yield hunts.success.equals(formulas.arrival_chance(graph, rounds))


@claim("Table 1", "api.hunting.hunt", "experiments.search.search")
def comparison_table(lab: Lab) -> Evidence:
    """Quantum pebbles win in D rounds where one colour cannot. They pay in measurements, and
    survive per-emission error but not persistent error."""
    graph, tree, target = "caterpillar:4,10", "tree:3,6", formulas.TARGET
    row = "Feasibility: success on the worst G_pqr, with one colour or with qubits"
    worst = min((lab.hunts(gadget, 500) for gadget in GADGETS), key=lambda h: h.successes)
    yield lab.winnable(*GADGETS, colours=1).equals(0).on(row)
    yield worst.success.at_least(target).on(row)

    row = f"Search time: success on {tree}, by random walk in D² rounds or by qubits in D"
    walk = lab.hunts(tree, 10_000, encoding="none", max_rounds=36)
    yield walk.success.equals(formulas.arrival_chance(tree, 36)).on(row)
    yield lab.hunts(tree, 1000).success.at_least(target).on(row)

    row = "Resources: fewest colours at Δ=4, or quantum pebbles read at D=10"
    fewest = min(k for k in range(5) if search("star:4", every="leaf", colours=k).found)
    yield Value("fewest colours", fewest, "search").equals(3).on(row)
    yield lab.hunts(graph, 100, shots=250).rounds.equals(10).on(row)

    row = f"Cost: qubits measured at a node of {graph}"
    yield lab.hunts(graph, 10, encoding="colour").node_cost.equals(0).on(row)
    yield lab.hunts(graph, 100).node_cost.equals(formulas.main_cost(4, 10)).on(row)

    row, noise = "Robustness: success there under persistent:0.1", "persistent:0.1"
    yield lab.hunts(graph, 20_000, encoding="colour", noise=noise).success.equals(0.9**10).on(row)
    yield lab.hunts(graph, 20_000, "exact", noise=noise, shots=1000).success.equals(0.9**10).on(row)

    row = "Robustness: success there under orthogonal:0.1, a per-emission error"
    yield lab.hunts(graph, 20_000, "exact", noise="orthogonal:0.1").success.at_least(target).on(row)


CLAIMS = (one_colour, too_few_colours, colour_protocol, random_walk, comparison_table)
