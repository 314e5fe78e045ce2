"""`qpebble resume`."""

from pathlib import Path
from typing import Annotated

import typer

from qpebble.cli import device_options, options


def resume(
    run: Annotated[Path, typer.Argument(metavar="RUN.json", help="The run file of a device hunt.")],
    no_wait: device_options.NoWait = False,
    resubmit: Annotated[
        bool, options.switch("Device", "--resubmit", "Pay again for jobs that gave no result.")
    ] = False,
    max_seconds: device_options.MaxSeconds = None,
    yes: device_options.Yes = False,
    html: options.Html = None,
    as_json: options.Json = False,
) -> None:
    """Collect or continue a hunt on a device, without paying twice."""
    from qpebble.api.device import resuming
    from qpebble.views.device import notes_as_they_come
    from qpebble.views.submission import print_outcome

    with notes_as_they_come():
        outcome = resuming.resume(
            run, no_wait=no_wait, resubmit=resubmit, max_seconds=max_seconds, yes=yes, html=html
        )
    print_outcome(outcome, as_json=as_json)
