"""Port-labelled graphs, from families, files and networkx, and the hunts set on them."""

from qpebble.graphs.instance import Instance, load_instance
from qpebble.graphs.loading import load_graph
from qpebble.graphs.port_graph import PortGraph

__all__ = ["Instance", "PortGraph", "load_graph", "load_instance"]
