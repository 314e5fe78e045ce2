"""Fails any connection or name look-up that is not for the test's own loopback server."""

import sys
from contextlib import contextmanager

LOOPBACK = "127.0.0.1"
_LOOK_UPS = {"socket.getaddrinfo", "socket.gethostbyname", "socket.gethostbyaddr"}
_guards = []


class Forbidden(BaseException):
    """Not an Exception, since IBM's client swallows those."""


def allows(event, args, port):
    if event in _LOOK_UPS:
        return args[0] == LOOPBACK
    if event in ("socket.connect", "socket.sendto", "socket.sendmsg"):
        return args[1] in (None, (LOOPBACK, port))
    return event != "socket.getnameinfo"


def _hook(event, args):
    if _guards and event.startswith("socket."):
        port, attempts = _guards[-1]
        if not allows(event, args, port):
            attempts.append((event, args))
            raise Forbidden(f"{event} {args}")


sys.addaudithook(_hook)


@contextmanager
def only_loopback(port):
    """Allow one port on loopback. Yields the list of the attempts that were refused."""
    attempts = []
    _guards.append((port, attempts))
    try:
        yield attempts
    finally:
        _guards.pop()
