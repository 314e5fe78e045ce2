"""`qpebble hunt`."""

from pathlib import Path
from typing import Annotated

from qpebble.cli import options
from qpebble.cli.options import number, option

_BACKENDS = "auto, aer, exact, fake:NAME, ibm, ibm:NAME or a profile file."


def hunt(
    graph: options.Graph,
    start: options.Start = None,
    treasure: options.Treasure = None,
    format: options.Format = None,
    ports: options.Ports = "input",
    encoding: options.Encoding = "paper",
    decoder: options.Decoder = None,
    noise: options.Noise = None,
    shots: options.Shots = None,
    budget: options.Budget = None,
    success: options.Success = 0.99,
    assume_error: options.AssumeError = None,
    placement: options.Placement = "path",
    on_failure: options.OnFailure = None,
    max_rounds: options.MaxRounds = None,
    backend: Annotated[str, option("Run", _BACKENDS, "NAME")] = "auto",
    trials: Annotated[int, number("Run", "Independent hunts on the same path.")] = 1,
    seed: options.Seed = None,
    save: Annotated[Path | None, option("Output", "Store the run, for show.", "RUN.json")] = None,
    html: options.Html = None,
    as_json: options.Json = False,
) -> None:
    """Let an agent with no memory follow pebbles to the treasure."""
    from qpebble.api import hunting
    from qpebble.views.reports import print_result
    from qpebble.views.terminal import progress_bar

    with progress_bar("hunting") as progress:
        result = hunting.hunt(
            graph,
            start=start,
            treasure=treasure,
            format=format,
            ports=ports,
            encoding=encoding,
            decoder=decoder,
            noise=noise,
            shots=shots,
            budget=budget,
            success=success,
            assume_error=assume_error,
            placement=placement,
            on_failure=on_failure,
            max_rounds=max_rounds,
            backend=backend,
            trials=trials,
            seed=seed,
            save=save,
            html=html,
            progress=progress,
        )
    print_result(result, as_json=as_json)
