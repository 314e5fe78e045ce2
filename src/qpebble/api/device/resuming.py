"""Taking up a hunt on a device from its run file."""

import os
from functools import partial
from typing import Any

from qpebble.api.device.consent import confirm
from qpebble.api.device.order import Order, locked
from qpebble.api.device.running import DeviceRun
from qpebble.api.device.submission import Submission
from qpebble.api.runs import Destination, check_outputs, write_outputs
from qpebble.atomic import check_writable
from qpebble.backends.ibm.ledger import Ledger
from qpebble.backends.ibm.options import connect, positive
from qpebble.errors import InputError
from qpebble.graphs import PortGraph
from qpebble.look import Decoder
from qpebble.pebbles.conditions import NoiseSpec
from qpebble.pebbles.encodings import Encoding
from qpebble.protocol.result import HuntResult
from qpebble.protocol.run_file import checked, damaged, read_run, result_from


def resume(
    run: str | os.PathLike[str],
    *,
    no_wait: bool = False,
    resubmit: bool = False,
    max_seconds: float | None = None,
    yes: bool = False,
    html: Destination = None,
    encoding: Encoding | None = None,
    decoder: Decoder | None = None,
    noise: NoiseSpec = None,
) -> HuntResult | Submission:
    """Collect or continue a hunt on a device. Work that the service has is never sent again.

    A run that is finished gives its result, with no backend.

    Args:
        run: The run file. It is brought up to date.
        no_wait: Collect what is done, and return a `Submission` if any job is still out.
        resubmit: Pay again for the jobs that failed, were cancelled or gave no result.
        max_seconds: A new limit on the device time of the whole run.
        yes: Resubmit without asking.
        html: A file for a page that replays the first trial.
        encoding: The object that the hunt was given, if it was not a name. A file cannot hold it.
        decoder: Likewise.
        noise: Likewise.
    """
    check_outputs(html, source=run)
    ceiling = positive("--max-seconds", max_seconds)
    given = {"encoding": encoding, "decoder": decoder, "noise": noise}
    objects = {name: value for name, value in given.items() if value is not None}
    outcome: HuntResult | Submission
    stored = read_run(run)
    if _is_open(stored):
        with locked(check_writable(run)):
            # Again under the lock: another process may have got further meanwhile.
            stored = read_run(run)
            if _is_open(stored):
                outcome = _continue(stored, run, objects, ceiling, not no_wait, resubmit, yes)
    if not _is_open(stored):
        outcome = result_from(stored, run)
    if isinstance(outcome, HuntResult):
        write_outputs(outcome, None, html)
    return outcome


def _is_open(stored: dict[str, Any]) -> bool:
    return "device" in stored and "result" not in stored


def _continue(
    stored: dict[str, Any],
    path: str | os.PathLike[str],
    objects: dict[str, Any],
    ceiling: float | None,
    wait: bool,
    resubmit: bool,
    yes: bool,
) -> HuntResult | Submission:
    order: Order = checked(stored, "hunt", Order, path)
    graph, ledger = PortGraph.from_json(stored.get("graph", {})), Ledger.from_json(stored["device"])
    payer = ledger.instance
    if order.backend.startswith("fake:") == bool(payer):
        raise damaged(path, "hunt")
    if ledger.live and not wait:
        raise InputError("a live hunt waits for each round. Drop --no-wait.")
    hunt = order.hunt(graph, ledger, objects)
    ledger.max_seconds = ceiling or ledger.max_seconds
    crn = payer.crn if payer else None
    reach = partial(connect, order.backend, account=ledger.account, instance=crn, seed=order.seed)
    device_run = DeviceRun(order, graph, ledger, reach, path)
    dispatcher = device_run.dispatcher
    with device_run.guarded():
        dispatcher.catch_up()
        if resubmit and ledger.lost:
            confirm(ledger.cost(ledger.lost), ledger, dispatcher.service, yes=yes)
            dispatcher.renew_lost()
        return device_run.advance(hunt, wait=wait or not payer)
