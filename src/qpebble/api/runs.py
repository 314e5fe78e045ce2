"""Saved runs: writing a result to a file, and opening it again without a backend."""

import os
import re
from pathlib import Path

from qpebble.atomic import check_writable, write_atomically
from qpebble.display import renderers
from qpebble.errors import InputError
from qpebble.protocol.result import HuntResult
from qpebble.protocol.run_file import (
    FORMAT,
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
    if not isinstance(run, str | os.PathLike):
        raise InputError(f"show takes the path of a saved run, not a {type(run).__name__}.")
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
            keep_stored_work(output)


def keep_stored_work(path: str | os.PathLike[str]) -> None:
    """Refuse to overwrite a sweep table, or a run that holds or may hold a device's jobs."""
    try:
        with open(path if Path(path).is_file() else os.devnull, "rb") as file:
            head = file.read(4096)
    except OSError:
        return
    if re.search(rb"^\W*qpebble-sweep-", head, re.MULTILINE):
        raise InputError(f"{path} is a sweep table, and is not overwritten. Choose another name.")
    try:
        stored = read_run(Path(path).absolute()) if head else {}
    except InputError:
        if f'"{FORMAT}"'.encode() in head:
            raise InputError(
                f"{path} is a run that this release cannot read. It may hold paid counts, and is"
                " not overwritten. Choose another name, or remove it."
            ) from None
        return
    device = stored.get("device")
    if isinstance(device, dict) and (device.get("instance") or "result" not in stored):
        raise InputError(
            f"{path} holds a run on a device, and is not overwritten. Choose another name, or take"
            f" it up with: {resume_command(path)}"
        )


def write_outputs(result: HuntResult, save: Destination, html: Destination) -> None:
    if save is not None:
        write_result(result, save)
    if html is not None:
        write_atomically(html, renderers["replay"](result))
