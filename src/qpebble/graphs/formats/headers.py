"""Recognising the names that people give to the two columns of an edge list."""

import re

from qpebble.graphs.draft import PORT_KEYS, canonical

# Words that are headers wherever they stand. Earlier pairs are preferred.
_SURE = (
    ("source", "target"),
    ("source", "destination"),
    ("source", "dest"),
    ("src", "dst"),
    ("src", "dest"),
    ("src", "trg"),
    ("src", "tgt"),
    ("src", "target"),
    ("from", "to"),
    ("origin", "destination"),
    ("origin", "dest"),
)
# Words that could also be the names of nodes.
_LIKELY = (
    ("u", "v"),
    ("i", "j"),
    ("start", "end"),
    ("tail", "head"),
    ("parent", "child"),
    ("sender", "receiver"),
    ("sender", "recipient"),
    ("ego", "alter"),
    ("pre", "post"),
    ("init", "term"),
    ("subject", "object"),
)
_NODE_WORDS = re.compile(r"^(?:node|vertex)?(?:ids?|name)?|(?:node|vertex)?(?:ids?|name)?$")
_ROLES = re.compile(
    "(?:node|vertex|name|id|user|item|person|friend|follower|followee|neighbou?r|actor|movie|"
    "author|coauthor|paper|character|gene|tf|protein|regulator|source|target|member|group){1,2}s?"
)
_FIELD = re.compile(r"(?i)[_ .](?:id|name|code)$")
_PORTS = frozenset(key for keys in PORT_KEYS for key in keys)
_LATITUDE = frozenset(("lat", "latitude"))
# Pairs such as start_time and end_time, or lat1 and lat2, describe the ends and are not them.
_MEASURE = re.compile(
    "(?:start|end|from|to|source|target|origin|dest)?"
    "(?:time|timestamp|date|year|lat|latitude|lon|long|lng|longitude)[12ab]?"
)
_MAX_COLUMNS = 200


def end_columns(cells: list[str], *, sure: bool) -> tuple[int, int] | None:
    """The columns of the source and the target, if these cells name them.

    With `sure`, only words that no one would take for nodes count.
    """
    names = [canonical(cell[:80]) for cell in cells[:_MAX_COLUMNS]]
    # Source, source_id, SourceNode and node_source are all "source". The barest one counts.
    barest_last = sorted(enumerate(names), key=lambda item: (-len(item[1]), -item[0]))
    places = {_NODE_WORDS.sub("", name): place for place, name in barest_last}
    for first, second in _SURE if sure else _SURE + _LIKELY:
        if first in places and second in places:
            return places[first], places[second]
    if sure:
        return None
    names = ["" if _MEASURE.fullmatch(name) else name for name in names]
    return _affixed(names) or _numbered(names)


def names_roles(cells: list[str]) -> bool:
    """Whether the first two cells are general words, such as Name and Friend."""
    if len(cells) > 1 and all(_FIELD.search(cell) for cell in cells[:2]):
        return True
    return len(cells) > 1 and all(_ROLES.fullmatch(canonical(cell)) for cell in cells[:2])


def is_other_table(cells: list[str]) -> bool:
    """Whether the cells head a table of nodes, or one of edges that lacks an end."""
    names = [canonical(cell) for cell in cells]
    one_end = set(names) - {"", "id", "label", "weight", "type"} in ({"source"}, {"target"})
    nodes = names[:2] == ["id", "label"] or (names[0] == "id" and bool(_LATITUDE & set(names)))
    return nodes or (one_end and bool({"weight", "type"} & set(names)))


def _affixed(names: list[str]) -> tuple[int, int] | None:
    """Columns such as from_station and to_station. Those with ids are preferred."""
    found = [
        (not name.endswith("id"), place, names.index(other))
        for one, two in _SURE + _LIKELY[2:]
        for place, name in enumerate(names)
        for other in (
            two + name.removeprefix(one) if name.startswith(one) else None,
            name.removesuffix(one) + two if name.endswith(one) else None,
        )
        if other in names and (name not in _PORTS or len(names) == 2)
    ]
    return min(found)[1:] if found else None


def _numbered(names: list[str]) -> tuple[int, int] | None:
    """Columns such as protein1 and protein2, or Person A and Person B."""
    for place, name in enumerate(names):
        for one, two in ("12", "ab"):
            stem, mark, rest = name.rpartition(one)
            other = stem + two + rest
            plain = mark and stem.isalpha() and rest in ("", "id", "name")
            if plain and other in names and name not in _PORTS:
                return place, names.index(other)
    return None
