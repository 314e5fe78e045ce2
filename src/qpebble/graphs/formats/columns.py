"""Where an edge list's rows begin, and what its columns hold."""

import re
from dataclasses import dataclass, field

from qpebble.errors import InputError
from qpebble.graphs.draft import PORT_KEYS, Draft, canonical, counted
from qpebble.graphs.formats.headers import end_columns, names_one_end
from qpebble.graphs.formats.hints import Hints
from qpebble.graphs.formats.lines import error_at
from qpebble.graphs.formats.table import SPACE, Row, Table, filled, is_number
from qpebble.text import quoted

# How Cytoscape names an edge in the table that it exports.
INTERACTION = re.compile(r"(.+?) \([^()]*\) (.+)")
_ARROWS = frozenset(("->", "--", "-", "<->", "=>", "-->", "→", "<-", ">"))
_MAX_TITLE_ROWS = 30


@dataclass
class Columns:
    """The layout of an edge list.

    Attributes:
        rows: the sample's rows of data.
        first_line: the line from which on everything is data or comment.
        header: the columns' names, or nothing.
        others: the columns of ports, and of what `--out` stores, by canonical name.
        joined: both ends are in one column, as `INTERACTION`.
    """

    rows: list[Row]
    first_line: int
    header: list[str] = field(default_factory=list)
    source: int = 0
    target: int = 1
    others: dict[str, int] = field(default_factory=dict)
    joined: bool = False


def find_columns(table: Table, hints: Hints, draft: Draft) -> Columns:
    """Work out the layout from the first rows, and note what that assumed."""
    rows = table.sample
    top, has_header = _find_top(table, hints, draft)
    if top:
        first = quoted(table.separator.join(rows[0].cells).strip(table.separator))
        draft.note(f"Skipped {counted(top, 'line')} above the table, beginning {first}.")
    if has_header:
        columns = Columns(rows[top + 1 :], rows[top].line + 1, rows[top].cells)
        draft.note(
            f"Read line {rows[top].line} as a header. If it is an edge, add --format no-header."
        )
    else:
        above = table.preamble[0].line if table.preamble else rows[0].line if rows else 1
        columns = Columns(rows[top:], rows[top].line if top else above)
        _take_commented_header(table, columns)
    if columns.header and columns.rows and _has_row_names(columns):
        columns.header = ["", *columns.header]
    if hints.source and hints.target:
        columns.source = _named_column(hints.source, columns)
        columns.target = _named_column(hints.target, columns)
    elif columns.header:
        _choose_by_header(columns, hints, draft)
    else:
        _choose_by_content(table, columns, hints)
    known = {*PORT_KEYS[0], *PORT_KEYS[1], "qpebble", "start", "treasure"}
    for place, name in enumerate(map(canonical, columns.header)):
        if name in known and place not in (columns.source, columns.target):
            columns.others[name] = place
    return columns


def _find_top(table: Table, hints: Hints, draft: Draft) -> tuple[int, bool]:
    """How many rows of title there are, and whether a header follows them."""
    rows = table.sample
    if not rows or "no-header" in hints.flags:
        return 0, False
    wanted = {canonical(name or "") for name in (hints.source, hints.target)}
    for place, row in enumerate(rows[:_MAX_TITLE_ROWS]):
        if hints.source and not hints.source.isdecimal():
            if wanted <= set(map(canonical, row.cells)):
                return place, True
        elif end_columns(row.cells, sure=True) and _heads(rows, place):
            return place, True
    top = 0
    while top < min(len(rows) - 1, _MAX_TITLE_ROWS) and _is_title(table, top):
        top += 1
    if "header" in hints.flags:
        return top, True
    return top, _is_header(table, top, draft)


def _heads(rows: list[Row], place: int) -> bool:
    """Whether a row with words such as "from" and "to" is a header, not a sentence or an edge."""
    cells, below = rows[place].cells, rows[place + 1 :]
    if any(end_columns(row.cells, sure=True) for row in below[:3] if len(row.cells) != len(cells)):
        return False
    names = {cell for row in below for cell in row.cells}
    ends = end_columns(cells, sure=True) or ()
    used = sum(cells[end] in names for end in ends) - 2 * any(row.cells == cells for row in below)
    widths = [len(row.cells) for row in below]
    return used < (1 if place else 2) and (not below or filled(cells) <= max(widths) + 2)


def _is_title(table: Table, place: int) -> bool:
    cells, below = table.sample[place].cells, table.sample[place + 1 :]
    if len(cells) == 1 or (filled(cells) == 1 and not _recurs(table, place, cells[:1])):
        return filled(below[-1].cells) > 1 or filled(below[len(below) // 2].cells) > 1
    if is_number(cells[0]) or not cells[0] or _recurs(table, place, cells[:1]):
        return False
    # Words above numbers: the last such row is the header, and those above it are a title.
    numeric = [all(map(is_number, row.cells[:2])) for row in below]
    words = numeric.index(True) if True in numeric else len(numeric)
    over_numbers = all(numeric[words:]) and len(numeric) >= 2 * words + 1
    widths = {len(row.cells) for row in below[words:]}
    return over_numbers and (words > 0 or len(cells) not in widths or cells[0].endswith(":"))


def _recurs(table: Table, place: int, names: list[str]) -> bool:
    """Whether any of the names is a cell further down."""
    below = {cell for row in table.sample[place + 1 :] for cell in row.cells}
    if below & set(names) or table.whole:
        return bool(below & set(names))
    start = table.position(table.sample[-1].line)
    patterns = (re.compile(rf"{re.escape(name)}(?!\w)") for name in names if name)
    return any(pattern.search(table.text, start) for pattern in patterns)


def _is_header(table: Table, top: int, draft: Draft) -> bool:
    """Whether a row without the usual words is a header all the same."""
    row, below = table.sample[top], table.sample[top + 1 :]
    cells = row.cells
    if not below or names_one_end(cells):
        return names_one_end(cells)
    if not cells[0] and all(other.cells[0] for other in below):
        return True
    if any(map(is_number, cells[:2])) or _recurs(table, top, cells[:2]):
        return False
    for place, cell in enumerate(cells):
        column = [other.cells[place] for other in below if other.cells[place : place + 1]]
        if column and cell and not is_number(cell) and all(map(is_number, column)):
            return True
    like_the_rest = any(_pattern(other.cells[0]) == _pattern(cells[0]) for other in below)
    if (end_columns(cells, sure=False) and not like_the_rest) or _is_export(cells):
        return True
    draft.note(
        f"Read line {row.line} as an edge, though {quoted(cells[0])} and "
        f"{quoted(cells[1:2] and cells[1])} are in no other. If it is a header, add --format header."
    )
    return False


def _pattern(name: str) -> str:
    """What node1 shares with node7, Gate A with Gate C, and u with w."""
    return re.sub(r"\d+|(?<![A-Za-z])[A-Za-z]$|[A-Z]$", "0", name)


def _is_export(cells: list[str]) -> bool:
    names = set(map(canonical, cells))
    return bool(names & {"suid", "sharedname", "interaction"}) or names >= {"id", "label"}


def _take_commented_header(table: Table, columns: Columns) -> None:
    """Use a comment such as `# source target port`, if it has a name for each column."""
    for row in reversed(table.preamble if columns.rows else []):
        first = row.cells[0].lstrip("#%/ ")
        cells = [first, *row.cells[1:]] if first or table.separator != SPACE else row.cells[1:]
        ends = end_columns(cells, sure=True)
        if len(cells) == len(columns.rows[0].cells) and (
            ends or end_columns(cells[:2], sure=False)
        ):
            if not any(cell in row.cells for row in columns.rows for cell in cells if cell):
                columns.header, columns.first_line = cells, row.line + 1
            return


def _has_row_names(columns: Columns) -> bool:
    """R's write.table numbers the rows in a column that has no name."""
    return all(
        len(row.cells) == len(columns.header) + 1 and row.cells[0] == str(number) and row.cells[-1]
        for number, row in enumerate(columns.rows, 1)
    ) and not all(
        is_number(row.cells[1]) != is_number(row.cells[2]) for row in columns.rows if row.cells[2:]
    )


def _named_column(name: str, columns: Columns) -> int:
    names = list(map(canonical, columns.header))
    if name.isdecimal() and 0 < int(name[:9]) <= max(
        (len(r.cells) for r in columns.rows), default=0
    ):
        return int(name[:9]) - 1
    if canonical(name) not in names:
        found = f"Its header is {quoted(', '.join(columns.header))}. " if names else ""
        raise InputError(
            f"it has no column {quoted(name)}. {found}Give a name, or a number from 1."
        )
    return names.index(canonical(name))


def _choose_by_header(columns: Columns, hints: Hints, draft: Draft) -> None:
    header = columns.header
    names = list(map(canonical, header))
    ends = end_columns(header, sure=False)
    joined = [
        place
        for place, name in enumerate(names)
        if name in ("name", "sharedname")
        and all(
            INTERACTION.fullmatch("".join(row.cells[place : place + 1])) for row in columns.rows
        )
    ]
    if not ends and joined:
        columns.joined, ends = True, (joined[0], joined[0])
    if not ends:
        if names_one_end(header) or names[:2] == ["id", "label"] or filled(header) < 2:
            raise InputError(
                f"the header {quoted(', '.join(header))} does not name both a source and a target. "
                "Give the table of edges, or name its columns as in --format source=1,target=2."
            )
        spare = ("", "id", "index", "edge", "edgeid", "no", "unnamed0", "interaction", "weight")
        places = [place for place, name in enumerate(names) if name not in spare]
        ends = (places[0], places[1]) if len(places) > 1 else (0, 1)
    columns.source, columns.target = ends
    if filled(header) > 2 and not columns.joined and not end_columns(header, sure=True):
        draft.note(
            f"Took the columns {quoted(header[ends[0]])} and {quoted(header[ends[1]])} as the ends. "
            "To choose others, add --format source=NAME,target=NAME."
        )


def _choose_by_content(table: Table, columns: Columns, hints: Hints) -> None:
    """Without a header the ends come first, unless the rows show that they may not."""
    rows = [row.cells for row in columns.rows]
    if rows and all(len(cells) > 2 and cells[1] in _ARROWS for cells in rows):
        columns.target = 2
    elif rows and all(len(cells) > 2 and not cells[0] for cells in rows):
        columns.source = min(next(p for p, cell in enumerate(cells) if cell) for cells in rows)
        columns.target = columns.source + 1
    elif hints.format is None and rows:
        _refuse_other_shapes(columns.rows, spaced=table.separator == SPACE)


def _refuse_other_shapes(rows: list[Row], *, spaced: bool) -> None:
    trimmed = [_before_remarks(row.cells) for row in rows]
    widest = rows[max(range(len(rows)), key=lambda place: len(trimmed[place]))]
    widths = set(map(len, trimmed))
    firsts, seconds, thirds = ({"".join(c[p : p + 1]) for c in trimmed} - {""} for p in range(3))
    if (len(widths - {1}) > 2 and len(firsts) == len(rows)) or all(n.endswith(":") for n in firsts):
        raise error_at(
            widest.line,
            "the rows look like lists of neighbours. If they are, use --format adjlist. "
            "To take the first two cells of each, use --format edges.",
        )
    worded = any(not is_number(cell) for cells in trimmed for cell in cells[2:])
    named = not all(map(is_number, firsts | seconds))
    if spaced and len(widths - {1}) > 1 and worded and named:
        raise error_at(
            widest.line,
            f"{quoted(' '.join(widest.cells))} has more words than other rows. Put names with "
            "spaces in quotes, skip a title with --format skip=1, or take the first two words "
            "with --format edges.",
        )
    if worded and firsts & thirds and not seconds & (firsts | thirds):
        raise error_at(
            widest.line,
            "the middle column looks like a kind of relation. If it is, use "
            "--format source=1,target=3. If it is the target, use --format edges.",
        )


def _before_remarks(cells: list[str]) -> list[str]:
    """The cells without the empty ones, the comment or the dictionary at the end."""
    remarks = (
        p for p, cell in enumerate(cells) if p > 1 and cell.startswith(("#", "%", "{", "//"))
    )
    return cells[: next(remarks, filled(cells))]
