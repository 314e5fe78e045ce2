"""A Dask scheduler, or with its address a worker, that touches no address but 127.0.0.1.

It prints its address, and ends when its standard input closes.
"""

import asyncio
import os
import sys

LOOPBACK = "127.0.0.1"
PRIVATE = {"host": LOOPBACK, "dashboard": False, "dashboard_address": f"{LOOPBACK}:0"}


def refuse_others(event, args):
    if event in ("socket.connect", "socket.bind", "socket.sendto") and isinstance(args[1], tuple):
        host = args[1][0]
    elif event in ("socket.getaddrinfo", "socket.gethostbyname", "socket.gethostbyaddr"):
        host = args[0]
    else:
        return
    if host != LOOPBACK:
        raise PermissionError(f"{event} for {host}")


async def serve(scheduler=None):
    from distributed import Scheduler, Worker

    node = Worker(scheduler, nthreads=1, **PRIVATE) if scheduler else Scheduler(port=0, **PRIVATE)
    await node
    print(node.address, flush=True)
    await asyncio.to_thread(sys.stdin.read)
    os._exit(0)


if __name__ == "__main__":
    sys.addaudithook(refuse_others)
    asyncio.run(serve(*sys.argv[1:]))
