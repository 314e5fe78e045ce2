"""Saved runs: writing a result to a file, and opening it again without a backend."""

import os
from pathlib import Path

from qpebble.atomic import check_writable, write_atomically
from qpebble.display import renderers
from qpebble.errors import InputError
from qpebble.protocol.result import HuntResult
from qpebble.protocol.run_file import read_result, write_result

Destination = str | os.PathLike[str] | None


def show(run: str | os.PathLike[str], *, html: Destination = None) -> HuntResult:
    """Open a run that `hunt` saved.

    Args:
        run: The file.
        html: A file for a page that replays the first trial.
    """
    check_outputs(html, source=run)
    result = read_result(run)
    write_outputs(result, None, html)
    return result


def check_outputs(*outputs: Destination, source: object) -> None:
    """Refuse before the work starts what could not be written, or would overwrite the input."""
    taken = {Path(source).resolve()} if isinstance(source, str | os.PathLike) else set()
    for output in outputs:
        if output is not None:
            if (target := check_writable(output).resolve()) in taken:
                raise InputError(f"{output} is named twice, and would be overwritten. Rename one.")
            taken.add(target)


def write_outputs(result: HuntResult, save: Destination, html: Destination) -> None:
    if save is not None:
        write_result(result, save)
    if html is not None:
        write_atomically(html, renderers["replay"](result))
