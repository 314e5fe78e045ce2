"""Flags for work on a device."""

from typing import Annotated

from qpebble.cli.options import option, switch

Live = Annotated[
    bool, switch("Device", "--live", "Measure round by round in a session; adaptive needs it.")
]
DryRun = Annotated[bool, switch("Device", "--dry-run", "Print the cost, and submit nothing.")]
NoWait = Annotated[
    bool, switch("Device", "--no-wait", "Return without waiting; resume collects later.")
]
Yes = Annotated[bool, switch("Device", "--yes", "Submit without asking.")]
MaxSeconds = Annotated[
    float | None, option("Device", "The most device time; 600 on a real device.", "SECONDS")
]
