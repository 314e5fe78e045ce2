"""A hunt that may have no result yet, printed."""

from qpebble.api.device.submission import Submission
from qpebble.protocol.result import HuntResult
from qpebble.protocol.run_file import resume_command
from qpebble.views.device import device_facts
from qpebble.views.facts import Rows, chance, count, protocol
from qpebble.views.reports import print_result
from qpebble.views.terminal import print_facts, print_json, print_notes


def print_outcome(outcome: HuntResult | Submission, *, as_json: bool = False) -> None:
    if isinstance(outcome, HuntResult):
        print_result(outcome, as_json=as_json)
        return
    print_notes(outcome.notes)
    if as_json:
        print_json(outcome.to_json())
    else:
        print_facts(_facts(outcome))


def _facts(run: Submission) -> Rows:
    rows = [
        ("graph", f"{run.graph}: Δ = {run.max_degree:,}"),
        ("route", f"{run.start} → {run.treasure}, D = {run.distance:,}"),
        protocol(run.encoding, run.decoder, run.noise, on_device=True),
        ("trials", count(run.trials)),
    ]
    if run.shots_per_basis:
        rows.append(("shots a basis", count(run.shots_per_basis)))
    if run.predicted_success is not None:
        rows.append(("predicted success", chance(run.predicted_success)))
    status = "a dry run: nothing was submitted"
    if run.run_file:
        status = f"submitted. Collect it with: {resume_command(run.run_file)}"
    backend = ("backend", f"{run.backend}, seed {run.seed}")
    return [*rows, backend, *device_facts(run.device), ("status", status)]
