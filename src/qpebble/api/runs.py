"""Saved runs: writing a result to a file, and opening it again without a backend."""

import os
from pathlib import Path

from qpebble.atomic import check_writable, write_atomically
from qpebble.display import renderers
from qpebble.errors import InputError
from qpebble.protocol.result import HuntResult
from qpebble.protocol.run_file import (
    looks_like_run,
    read_result,
    read_run,
    resume_command,
    write_result,
)

Destination = str | os.PathLike[str] | None


def show(
    run: str | os.PathLike[str],
    *,
    decoder: str | None = None,
    assume_error: float | None = None,
    html: Destination = None,
) -> HuntResult:
    """Open a run that `hunt` saved.

    Args:
        run: The file. It is never changed.
        decoder: Decode the stored counts again with this rule, if they hold what it measures.
        assume_error: Decode them again with the threshold for this error.
        html: A file for a page that replays the first trial.
    """
    check_outputs(html, source=run)
    if decoder is None and assume_error is None:
        result = read_result(run)
    else:
        from qpebble.api.redecode import redecode

        result = redecode(run, decoder, assume_error)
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
            keep_paid_run(output)


def keep_paid_run(path: str | os.PathLike[str]) -> None:
    """Refuse to overwrite the only record of jobs on a real device."""
    if not Path(path).is_file():
        return
    try:
        device = read_run(Path(path).absolute()).get("device")
    except InputError:
        if looks_like_run(path):
            raise InputError(
                f"{path} is a run that this release cannot read. It may hold paid counts, and is"
                " not overwritten. Choose another name, or remove it."
            ) from None
        return
    if isinstance(device, dict) and device.get("instance"):
        raise InputError(
            f"{path} holds a run on a real device, and is not overwritten. Choose another name,"
            f" or take it up with: {resume_command(path)}"
        )


def write_outputs(result: HuntResult, save: Destination, html: Destination) -> None:
    if save is not None:
        write_result(result, save)
    if html is not None:
        write_atomically(html, renderers["replay"](result))
