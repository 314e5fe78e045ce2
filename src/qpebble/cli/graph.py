"""`qpebble graph`."""

from qpebble.cli import options


def graph(
    graph: options.Graph,
    start: options.Start = None,
    treasure: options.Treasure = None,
    format: options.Format = None,
    as_json: options.Json = False,
) -> None:
    """Read a graph, and print its size, largest degree and the distance to the treasure."""
    from qpebble.graphs import load_instance
    from qpebble.views.terminal import print_facts, print_json, print_notes

    instance = load_instance(graph, start=start, treasure=treasure, format=format)
    print_notes(instance.notes)
    if as_json:
        print_json(instance.to_json())
    else:
        print_facts((key.replace("_", " "), str(v)) for key, v in instance.to_json().items())
