"""Edge lists: SNAP, KONECT, and CSV or TSV with or without a header."""

import re
from collections.abc import Iterator
from functools import cached_property
from itertools import chain
from urllib.parse import unquote


from qpebble.errors import InputError
from qpebble.graphs.draft import Draft, canonical, counted
from qpebble.graphs.formats.columns import INTERACTION, Columns, find_columns
from qpebble.graphs.formats.hints import Hints
from qpebble.graphs.formats.lines import blocks, check_count, error_at, last_line, ports_in
from qpebble.graphs.formats.matrix import SECOND_SIDE, note_two_sides
from qpebble.graphs.formats.plain_rows import TOTALS, PlainRows
from qpebble.graphs.formats.table import SPACE, Row, Table, filled, is_number
from qpebble.graphs.limits import MAX_EDGES, check_size
from qpebble.text import quoted

# Begins a name that `--out` has percent-encoded.
ESCAPE = "'"


def read_edge_list(text: str, hints: Hints, draft: Draft) -> None:
    """Read one edge a row."""
    if text.count("\n") > MAX_EDGES + 1000:
        check_size(edges=text.count("\n") - text.count("\n\n"))
    table = Table(text, hints)
    columns = find_columns(table, hints, draft)
    preamble = "\n".join(" ".join(row.cells) for row in table.preamble).lower()
    draft.directed = bool(re.match(r"% *asym\b|# *directed graph", preamble))
    two_sides = "bipartite" in hints.flags or bool(re.match(r"% *bip\b", preamble))
    if two_sides:
        note_two_sides(draft)
    if not columns.header and "no-header" not in hints.flags:
        _skip_counts(table, columns, draft)
    reader = _Reader(table, columns, hints, draft, SECOND_SIDE if two_sides else "")
    reader.read()
    stated = re.search(r"(?m)^# *nodes: *\d+,? edges: *(\d{1,18})|^% (\d{1,18}) \d+ \d+$", preamble)
    if stated and (found := len(draft.ends) // 2) < int(stated[1] or stated[2]):
        # The count is only a comment, and people keep it when they filter a file by lines.
        lenient = Hints(flags=frozenset({"partial"})) if text.endswith("\n") else hints
        check_count(text, lenient, draft, found, int(stated[1] or stated[2]), "edges")
    _note_spellings(draft)


def _skip_counts(table: Table, columns: Columns, draft: Draft) -> None:
    """Skip a first row of `NODES EDGES` or `NODES NODES EDGES`."""
    if len(columns.rows) < 2:
        return
    first, *rows = columns.rows
    cells = first.cells[: filled(first.cells)]
    words = [*cells, *(cell for row in rows for cell in row.cells[:2])]
    if len(cells) not in (2, 3) or not all(re.fullmatch("[0-9]{1,18}", word) for word in words):
        return
    nodes, edges = int(cells[0]), int(cells[-1])
    if cells[0] != cells[-2] or max(map(int, words[len(cells) :])) > nodes:
        return
    if not table.whole and abs(last_line(table.text) - first.line - edges) > 10:
        return
    if sum(not row.comment for row in table.rows(first.line + 1)) != edges:
        return
    if (
        edges > nodes + 1
        or len(cells) > len(rows[0].cells)
        or cells[0] == cells[1] != "1" < str(edges)
        and len(cells) == 3
    ):
        columns.rows, columns.first_line = rows, first.line + 1
        draft.note(
            f"Read line {first.line} as the counts of nodes and edges; nodes without an edge are "
            "left out. If it is an edge, add --format no-header."
        )
    else:
        draft.note(
            f"Read line {first.line} as an edge. If it holds the counts of nodes and edges, "
            "add --format header."
        )


def _note_spellings(draft: Draft) -> None:
    """Warn of 7 beside 7.0, which a column that has passed through floating point gives."""
    for name in draft.numbers:
        if name.endswith(".0") and name[:-2] in draft.numbers:
            draft.note(f"Kept {quoted(name[:-2])} and {quoted(name)} apart: ids are text.")
            return


class _Reader:
    """Adds the rows of data: plain blocks at once, and others row by row."""

    def __init__(
        self, table: Table, columns: Columns, hints: Hints, draft: Draft, prefix: str
    ) -> None:
        self._table, self._columns, self._hints, self._draft = table, columns, hints, draft
        self._prefix = prefix
        self._ours = "qpebble" in columns.others
        self._needed = max(columns.source, columns.target) + 1
        self._width = len(columns.header or (columns.rows[0].cells if columns.rows else []))
        self._used = {columns.source, columns.target, *columns.others.values()}
        self._unused: set[int] = set()
        self._lone = self._endless = 0
        self._marked: list[Row] = []

    def read(self) -> None:
        columns, draft = self._columns, self._draft
        marked_are_edges = self._marked_are_edges()
        plain = None
        if columns.rows and not (columns.others or columns.joined or self._prefix):
            plain = PlainRows(self._table.separator, columns, draft)
        line = columns.first_line
        pieces = blocks(self._table.text, self._table.position(line))
        for block in pieces:
            if plain and plain.add(block):
                self._unused.update(set(range(filled(columns.rows[0].cells))) - self._used)
            else:
                # A quoted cell may run on into the next block.
                rest = chain([block], pieces if '"' in block else ())
                for row in self._table.split(_lines(rest), line):
                    if not row.comment or (marked_are_edges and self._could_be_edge(row)):
                        self._add(row)
                    elif not self._marked and self._could_be_edge(row):
                        self._marked.append(row)
            line += block.count("\n")
        self._note_losses()

    def _could_be_edge(self, row: Row) -> bool:
        cells = row.cells
        return (
            len(cells) == self._width
            and cells[0][1:2].isalnum()
            and "comments" not in self._hints.flags
            and all(cells[place] for place in (self._columns.source, self._columns.target))
        )

    def _marked_are_edges(self) -> bool:
        """Whether rows such as `#python,#java` hold names that begin with a comment's mark."""
        table, columns = self._table, self._columns
        start = table.position(columns.first_line)
        if self._needed > self._width or not any(table.text.find(m, start) >= 0 for m in "#%"):
            return False
        ends = [
            row.cells[place] for row in columns.rows for place in self._used if row.cells[place:]
        ]
        under_header = bool(columns.header) and table.separator != SPACE
        marks = re.compile(r"(?m)^[ \t]*([#%]\w[^\s,;|]*)").findall(
            table.text, start, start + (1 << 24)
        )
        if any(name[:1] in "#%" and name[1:2].isalnum() for name in ends):
            return True
        numeric = bool(ends) and all(name.isdecimal() for name in ends if name)
        if under_header and marks and not numeric and not {m[1:] for m in marks} & set(ends):
            self._draft.note(
                "Read rows that begin with # or % as edges. To skip them, add --format comments."
            )
            return True
        return False

    def _add(self, row: Row) -> None:
        columns, draft, cells = self._columns, self._draft, row.cells
        if cells == columns.header:
            return
        if len(cells) < self._needed:
            raise error_at(
                row.line,
                f"{quoted(self._table.separator.join(cells))} is not an edge: it lacks column "
                f"{self._needed}. The file may be cut short. Otherwise remove the line, or name "
                "the format or the separator with --format.",
            )
        tail, head = cells[columns.source], cells[columns.target]
        if columns.joined:
            if not (parts := INTERACTION.fullmatch(tail)):
                raise error_at(
                    row.line, f"{quoted(tail)} is not 'SOURCE (kind) TARGET'. Correct it."
                )
            tail, head = parts.groups()
        if tail.lower() in TOTALS and self._is_total(row):
            draft.note(f"Skipped line {row.line}, a row of totals.")
            return
        attributes = {
            key: cells[p] for key, p in columns.others.items() if "".join(cells[p : p + 1])
        }
        if len(cells) > len(self._used):
            self._look_at_rest(row, attributes)
        if self._ours:
            draft.describe({key: _unescaped(value) for key, value in attributes.items()})
        ends = [_unescaped(name) if self._ours else name for name in (tail, head) if name]
        if len(ends) == 2:
            draft.add_edge(ends[0], self._prefix + ends[1], attributes)
        elif not ends:
            self._endless += 1
        elif row.line == self._last_line and not self._table.text.endswith("\n"):
            raise error_at(row.line, "the last edge lacks a node. The file may be cut short.")
        else:
            draft.add_node(ends[0] if tail else self._prefix + ends[0], {})
            self._lone += not self._ours

    @cached_property
    def _last_line(self) -> int:
        return last_line(self._table.text.rstrip())

    def _is_total(self, row: Row) -> bool:
        tail, head = row.cells[self._columns.source], row.cells[self._columns.target]
        new = tail not in self._draft.numbers and head not in self._draft.numbers
        return (
            new
            and row.line == self._last_line
            and (not head or is_number(head))
            and bool(self._columns.header)
        )

    def _look_at_rest(self, row: Row, attributes: dict[str, str]) -> None:
        header, width = self._columns.header, filled(row.cells)
        if header and width > len(header) and self._columns.rows[0].cells[len(header) :] == []:
            if not row.cells[len(header)].startswith(("#", "%")):
                raise error_at(
                    row.line,
                    f"it has {width} cells under a header of {len(header)}. "
                    "Put quotes around a name that holds the separator.",
                )
        self._unused.update(p for p in range(width) if p not in self._used and row.cells[p])
        if row.cells[-1].startswith("{"):
            attributes |= ports_in(row.cells[-1])

    def _note_losses(self) -> None:
        draft, header = self._draft, self._columns.header
        if self._unused:
            names = [
                header[p] if "".join(header[p : p + 1]) else str(p + 1)
                for p in sorted(self._unused)
            ]
            draft.note(f"Ignored further columns, such as weights: {quoted(', '.join(names))}.")
        if "type" in (names := list(map(canonical, header))):
            kinds = (row.cells[names.index("type") :][:1] for row in self._columns.rows)
            draft.directed |= any("".join(kind).lower() == "directed" for kind in kinds)
        if self._lone:
            draft.note(f"Read {counted(self._lone, 'row')} with one end empty as a node alone.")
        if self._endless:
            draft.note(f"Skipped {counted(self._endless, 'row')} with both ends empty.")
        if self._marked:
            draft.note(
                f"Skipped line {self._marked[0].line} and any like it as comments. If "
                f"{quoted(self._marked[0].cells[0])} is a node, add --format no-comments."
            )
        if not draft.numbers:
            raise InputError("it has no rows of edges. Check that it was saved in full.")


def _lines(pieces: Iterator[str]) -> Iterator[str]:
    return (line for piece in pieces for line in piece.removesuffix("\n").split("\n"))


def _unescaped(name: str) -> str:
    if not name.startswith(ESCAPE):
        return name
    try:
        return unquote(name[1:], errors="surrogatepass")
    except UnicodeDecodeError:
        return name
