"""XML as a stream of events, without namespaces and without entities."""

import re
from collections.abc import Iterator
from typing import NamedTuple, NoReturn
from xml.parsers import expat

from qpebble.errors import InputError
from qpebble.graphs.formats.lines import cut_short, error_at
from qpebble.graphs.limits import check_nesting
from qpebble.text import MIB, quoted

_PROLOG = re.compile(r"(?s)(?:\s|<\?.*?\?>|<!--.*?-->)*+")
_ROOT = re.compile(r"(?i)<(!doctype\s+)?(?:[\w.-]+:)?([a-z_][\w.-]*)(?:\s|/?>)")
_ENDED_EARLY = {
    expat.errors.codes[message]
    for message in (
        expat.errors.XML_ERROR_NO_ELEMENTS,
        expat.errors.XML_ERROR_UNCLOSED_TOKEN,
        expat.errors.XML_ERROR_UNCLOSED_CDATA_SECTION,
    )
}


class Element(NamedTuple):
    """An element. Its tag is in lower case without a prefix, and `text` is whole at its end."""

    tag: str
    attributes: dict[str, str]
    line: int
    parent: "Element | None"
    text: list[str]

    def inside(self, *tags: str) -> bool:
        """Whether the parent has one of these tags."""
        return self.parent is not None and self.parent.tag in tags

    def require(self, name: str) -> str:
        """The value of an attribute that must be there."""
        if name not in self.attributes:
            raise error_at(self.line, f"<{self.tag}> has no {name}. Add it.")
        return self.attributes[name]


def root_tag(head: str) -> str | None:
    """The outermost tag, if the text begins as XML or HTML does."""
    prolog = _PROLOG.match(head)
    root = _ROOT.match(head, prolog.end()) if prolog else None
    if not (prolog and root):
        return None
    # An edge list may begin with a name in angle brackets.
    marked = prolog[0].strip() or root[1] or root[2].lower() in ("graphml", "gexf") or "</" in head
    return root[2].lower() if marked else None


def events(text: str, root: str) -> Iterator[tuple[bool, Element]]:
    """(True, element) where each element begins, and (False, element) where it ends."""
    parser = expat.ParserCreate("utf-8")
    parser.buffer_text = True
    start = text.find("<") if text[: text.find("<")].isspace() else 0
    lines_above = text.count("\n", 0, start)
    stack: list[Element] = []
    pending: list[tuple[bool, Element]] = []

    def begin(name: str, attributes: dict[str, str]) -> None:
        tag, line = name.rpartition(":")[2].lower(), parser.CurrentLineNumber + lines_above
        if not stack and tag != root:
            raise error_at(line, f"the root is {quoted(tag)}, not {root!r}. Check --format.")
        stack.append(Element(tag, attributes, line, stack[-1] if stack else None, []))
        check_nesting(len(stack))
        pending.append((True, stack[-1]))

    def characters(data: str) -> None:
        if stack[-1].text or not data.isspace() or "\n" not in data:
            stack[-1].text.append(data)

    def entity(name: str, *_: object) -> NoReturn:
        raise error_at(
            parser.CurrentLineNumber + lines_above,
            f"the XML entity {quoted(name)} is never expanded or fetched. Write out its text.",
        )

    parser.StartElementHandler = begin
    parser.EndElementHandler = lambda _: pending.append((False, stack.pop()))
    parser.CharacterDataHandler = characters
    parser.EntityDeclHandler = parser.SkippedEntityHandler = entity
    for position in range(start, len(text), MIB):
        piece = text[position : position + MIB].encode("utf-8", "replace")
        try:
            parser.Parse(piece, position + MIB >= len(text))
        except expat.ExpatError as error:
            raise _refusal(text, error, lines_above) from None
        yield from pending
        pending.clear()


def _refusal(text: str, error: expat.ExpatError, lines_above: int) -> InputError:
    if error.code in _ENDED_EARLY:
        return cut_short(text, "an element is not closed")
    return error_at(
        error.lineno + lines_above,
        f"broken XML at column {error.offset + 1}, {expat.ErrorString(error.code)}. "
        "Correct it; in names, write & as &amp; and < as &lt;.",
    )
