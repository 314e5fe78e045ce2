"""GraphML, with the nested graphs and the graphics that yEd writes."""

from contextlib import suppress

from qpebble.graphs.draft import Draft, canonical, canonical_keys, counted
from qpebble.graphs.formats.hints import Hints
from qpebble.graphs.formats.xml_events import Element, events

_OWNERS = ("graphml", "graph", "node", "edge", "hyperedge", "port")


def read_graphml(text: str, hints: Hints, draft: Draft) -> None:
    """Read the first top-level graph, with every graph nested in it."""
    keys: dict[str, str] = {}
    owners: list[tuple[Element, dict[str, object]]] = []
    graphs = groups = hyperedges = 0
    for begins, element in events(text, "graphml"):
        tag = element.tag
        graphs += begins and tag == "graph" and element.inside("graphml")
        if graphs > 1:
            continue
        # Elements of these names within <data> belong to some other vocabulary.
        if begins and tag in _OWNERS and (not owners or element.parent is owners[-1][0]):
            owners.append((element, {}))
            groups += tag == "graph" and element.inside("node")
            hyperedges += tag == "hyperedge"
            if tag == "node":
                draft.declare(element.require("id"))
        elif begins:
            continue
        elif element is owners[-1][0]:
            _add(*owners.pop(), draft)
        elif tag == "key" and element.inside("graphml"):
            key = element.attributes.get("id", "")
            keys[key] = canonical(element.attributes.get("attr.name", key))
        elif tag == "data" and element.parent is owners[-1][0]:
            key = element.attributes.get("key", "")
            owners[-1][1][keys.get(key) or canonical(key)] = "".join(element.text)
        else:
            _take_graphics(element, owners[-1][1])
    draft.note_further_graphs(graphs)
    if groups:
        draft.note(f"Flattened {counted(groups, 'group')}: a group and its members are all nodes.")
    if hyperedges:
        draft.note(f"Dropped {counted(hyperedges, 'hyperedge')}.")


def _add(element: Element, data: dict[str, object], draft: Draft) -> None:
    data = canonical_keys(element.attributes.items()) | data
    if element.tag == "node":
        draft.add_node(element.require("id"), data)
    elif element.tag == "edge":
        draft.add_edge(element.require("source"), element.require("target"), data)
        default = element.parent.attributes.get("edgedefault") if element.parent else None
        if element.attributes.get("directed", default) in ("true", "directed"):
            draft.directed = True
    elif element.tag == "graph" and element.inside("graphml"):
        draft.describe(data)


def _take_graphics(element: Element, data: dict[str, object]) -> None:
    """Take a label or a centre from yEd's elements. Its y runs downward."""
    attributes = {key.lower(): value for key, value in element.attributes.items()}
    if element.tag in ("nodelabel", "label.text", "label"):
        if label := " ".join(("".join(element.text) or attributes.get("text", "")).split()):
            data["label"] = data.get("label") or label
    elif element.tag in ("geometry", "rectd") and "x" not in data:
        with suppress(ValueError):
            x, y, width, height = (
                float(attributes.get(k, 0)) for k in ("x", "y", "width", "height")
            )
            data.update(x=x + width / 2, y=-(y + height / 2))
