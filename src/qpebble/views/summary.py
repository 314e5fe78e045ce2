"""A result's facts for pages and notebooks, which people pass on to others."""

from qpebble.protocol.result import HuntResult
from qpebble.views.device import device_facts
from qpebble.views.facts import Rows, outcome_facts, setup_facts


def result_facts(result: HuntResult) -> Rows:
    """All that the terminal prints, but for the account that paid."""
    device = [row for row in device_facts(result.device) if row[0] != "billed to"]
    return [*setup_facts(result), *outcome_facts(result), *device]
