"""GEXF, as Gephi writes it, in any version."""

from qpebble.graphs.draft import Draft, canonical, canonical_keys
from qpebble.graphs.formats.hints import Hints
from qpebble.graphs.formats.xml_events import events


def read_gexf(text: str, hints: Hints, draft: Draft) -> None:
    """Read the first graph, with the nodes of every level and the edges of every time."""
    titles: dict[tuple[str, str], str] = {}
    owners: list[tuple[str, dict[str, object]]] = []
    graphs, default_type = 0, ""
    for begins, element in events(text, "gexf"):
        tag, attributes = element.tag, element.attributes
        graphs += begins and tag == "graph"
        if graphs > 1:
            continue
        if not begins:
            if tag == "node":
                draft.add_node(element.require("id"), owners.pop()[1])
            elif tag == "edge":
                draft.add_edge(
                    element.require("source"), element.require("target"), owners.pop()[1]
                )
                draft.directed |= attributes.get("type", default_type).lower() == "directed"
        elif tag == "graph":
            default_type = attributes.get("defaultedgetype", "")
            if attributes.get("mode") == "dynamic":
                draft.note("Ignored times: every node and edge that ever exists is kept.")
        elif tag == "attribute" and element.parent:
            kind = element.parent.attributes.get("class", "node")
            titles[kind, attributes.get("id", "")] = canonical(attributes.get("title", ""))
        elif tag in ("node", "edge"):
            if tag == "node":
                draft.declare(element.require("id"))
                if owners or "pid" in attributes:
                    draft.note("Flattened the hierarchy: parents and children are all nodes.")
            owners.append((tag, canonical_keys(attributes.items())))
        elif tag == "attvalue" and owners:
            kind, data = owners[-1]
            key = attributes.get("for", attributes.get("id", ""))
            data.setdefault(titles.get((kind, key)) or canonical(key), attributes.get("value"))
        elif tag == "position" and owners:
            owners[-1][1].update(x=attributes.get("x"), y=attributes.get("y"))
    draft.note_further_graphs(graphs)
