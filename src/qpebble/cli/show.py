"""`qpebble show`."""

from pathlib import Path
from typing import Annotated

import typer

from qpebble.cli import options


def show(
    run: Annotated[Path, typer.Argument(metavar="RUN.json", help="A file from hunt --save.")],
    html: options.Html = None,
    as_json: options.Json = False,
) -> None:
    """Print a saved run again, without a backend."""
    from qpebble.api import runs
    from qpebble.views.reports import print_result

    print_result(runs.show(run, html=html), as_json=as_json)
