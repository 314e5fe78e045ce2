"""The errors that reach users as one message, without a traceback."""

from collections.abc import Iterable
from difflib import get_close_matches


class QpebbleError(Exception):
    """Base of every error that qpebble raises on purpose."""


class InputError(QpebbleError, ValueError):
    """Bad input. The command line exits with status 2."""


class BackendError(QpebbleError, RuntimeError):
    """A backend failed. The command line exits with status 1."""


def unknown_name(kind: str, name: object, valid: Iterable[str]) -> InputError:
    """The error for a name outside a short list, with the nearest match and the whole list."""
    names = list(valid)
    near = get_close_matches(str(name).lower(), names, n=1)
    guess = f" Did you mean {near[0]}?" if near else ""
    return InputError(f"unknown {kind} {name!r}.{guess} Choose from: {', '.join(names)}.")
