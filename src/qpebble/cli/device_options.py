"""Flags for work on a device."""

from typing import Annotated, Any

import typer

from qpebble.cli.options import option


def switch(flag: str, help: str) -> Any:
    return typer.Option(flag, help=help, rich_help_panel="Device")


Live = Annotated[bool, switch("--live", "Measure round by round in a session; adaptive needs it.")]
DryRun = Annotated[bool, switch("--dry-run", "Print the cost, and submit nothing.")]
NoWait = Annotated[bool, switch("--no-wait", "Return without waiting; resume collects later.")]
Yes = Annotated[bool, switch("--yes", "Submit without asking.")]
MaxSeconds = Annotated[
    float | None, option("Device", "The most device time; 600 on a real device.", "SECONDS")
]
