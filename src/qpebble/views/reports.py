"""Hunts and plans, printed."""

from qpebble.protocol.result import HuntResult
from qpebble.protocol.walk import Round
from qpebble.theory.comparison import Comparison
from qpebble.theory.plan import Plan
from qpebble.views import facts, plan_facts
from qpebble.views.device import device_facts
from qpebble.views.outcomes import required_frequency
from qpebble.views.terminal import (
    print_facts,
    print_json,
    print_notes,
    print_paragraphs,
    print_table,
)

_MOST_ROUNDS = 200
_MOST_COUNTS = 4


def print_result(result: HuntResult, *, as_json: bool = False) -> None:
    print_notes(result.notes)
    if as_json:
        print_json(result.to_json())
        return
    outcome = [*facts.outcome_facts(result), *device_facts(result.device)]
    if result.trials > 1 or not result.rounds:
        print_facts([*facts.setup_facts(result), *outcome])
        return
    print_facts(facts.setup_facts(result))
    rows = [_row(result, number, one) for number, one in enumerate(result.rounds, 1)]
    if len(rows) > _MOST_ROUNDS:
        half = _MOST_ROUNDS // 2
        rows[half:-half] = [("…", "", "", "", "", "--json lists all rounds")]
    seen = "counts" if result.encoding in ("qudit", "emitter") else "counts (+/−)"
    print_table(("round", "node", "degree", seen, "port", "why"), rows, "round,degree,port")
    if any(one.axes for one in result.rounds):
        print_paragraphs([_legend(result)])
    print_facts(outcome)


def _legend(result: HuntResult) -> str:
    if required_frequency(result) is None:
        words = "Each pair counts the two outcomes along one axis."
    else:
        stands_for = "path" if result.encoding == "whole-path" else "port"
        words = f"Each pair is one basis j. Outcome j+ means {stands_for} 2j, and j− the next."
    if any(len(one.counts) > _MOST_COUNTS for one in result.rounds):
        words += " Of many pairs, the two most one-sided are shown, with [their number]."
    return words


def print_plan(plan: Plan, *, as_json: bool = False) -> None:
    print_notes(plan.notes)
    if as_json:
        print_json(plan.to_json())
    else:
        print_facts(plan_facts.plan_facts(plan))


def print_comparison(comparison: Comparison, *, as_json: bool = False) -> None:
    if as_json:
        print_json(comparison.to_json())
        return
    print_table(
        plan_facts.COMPARISON_HEADS, plan_facts.comparison_rows(comparison), "shots a node,success"
    )
    print_paragraphs(plan_facts.comparison_legend(comparison))
    if comparison.refused:
        print_notes(["--json says why each cannot run."])


def _row(result: HuntResult, number: int, one: Round) -> tuple[str, ...]:
    port = "stay" if one.port is None else str(one.port)
    node = facts.node_name(result, one.node)
    return str(number), node, str(one.degree), _counts(one), port, facts.reason(result, one)


def _counts(one: Round) -> str:
    """All counts if they are few, and otherwise the most one-sided, by basis."""
    if not one.axes:
        seen = sorted(((n, k) for row in one.counts for k, n in enumerate(row) if n), reverse=True)
        shown = "  ".join(f"{outcome}:{n}" for n, outcome in seen[:_MOST_COUNTS])
        return shown + ("  …" if len(seen) > _MOST_COUNTS else "")
    if len(one.counts) <= _MOST_COUNTS:
        return "  ".join(f"{plus}/{minus}" for plus, minus in one.counts)
    ranked = sorted(enumerate(one.counts), key=lambda item: -abs(item[1][0] - item[1][1]))
    shown = "  ".join(f"[{j}] {plus}/{minus}" for j, (plus, minus) in sorted(ranked[:2]))
    return f"{shown} …"
