"""Adjacency matrices in text tables, with or without the names of rows and columns."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from qpebble.arrays import IntArray
from qpebble.errors import InputError
from qpebble.graphs.draft import Draft, canonical, counted
from qpebble.graphs.formats.headers import end_columns
from qpebble.graphs.formats.hints import Hints
from qpebble.graphs.formats.lines import cut_short, error_at
from qpebble.graphs.formats.table import Row, Table, filled, is_number
from qpebble.graphs.limits import check_size
from qpebble.text import quoted

# Begins the names on the second side of a bipartite graph whose sides are numbered apart.
SECOND_SIDE = "R"

_MARKS = {"x": 1.0, "true": 1.0, "yes": 1.0, "": 0.0, "-": 0.0, ".": 0.0, "false": 0.0, "no": 0.0}
_MISSING = frozenset(("na", "n/a", "#n/a", "nan", "null", "inf", "infinity", "∞"))
# No edge list without a header has more columns of numbers than this.
_WIDEST_EDGE_LIST = 8


class _Shape(NamedTuple):
    """The sample's rows of cells, the names above them, and whether each begins with a name."""

    rows: list[Row]
    columns: list[str] | None
    row_names: bool
    width: int
    title: int


def note_two_sides(draft: Draft) -> None:
    """Say how the nodes of a bipartite graph are named."""
    draft.note(
        f"The graph is bipartite, so names on its second side begin with {SECOND_SIDE}: "
        f"1 and {SECOND_SIDE}1 are different nodes."
    )


def is_edge(cell: str, line: int, draft: Draft) -> bool:
    """Whether a matrix's cell stands for an edge."""
    value = _value(cell)
    if value is None:
        raise error_at(
            line,
            f"{quoted(cell)} is not a number. Correct it, or use --format edges for an edge list.",
        )
    if cell.lower() in _MISSING:
        draft.note("Cells that are missing or infinite, such as NA, are not edges.")
    draft.weighted |= value not in (0, 1)
    return value != 0


def _value(cell: str) -> float | None:
    if is_number(cell):
        return float(cell.replace(",", "."))
    return 0.0 if cell.lower() in _MISSING else _MARKS.get(cell.lower())


def _all_values(cells: list[str]) -> bool:
    return all(_value(cell) is not None for cell in set(cells))


def _shape(table: Table, hints: Hints) -> _Shape:
    rows = table.sample
    if not rows:
        return _Shape([], None, False, 0, 0)
    length = Counter(len(row.cells) for row in rows[len(rows) // 2 :]).most_common(1)[0][0]
    title = next((p for p in range(len(rows) - 1) if not _is_title(rows, p, length)), len(rows) - 1)
    first, *below = rows = rows[title:]
    # A separator at the end of every line makes no column.
    while length > 1 and not any("".join(row.cells[length - 1 : length]) for row in rows):
        length -= 1
    top = first.cells[: filled(first.cells)]
    sides = [row.cells[0] for row in below]
    distinct = len(set(top)) == len(top)
    headed = "header" in hints.flags or (
        "no-header" not in hints.flags
        and bool(below)
        and (
            not _all_values(top[1:])
            or (not top[0] and all(sides) and distinct)
            or (
                distinct
                and len(top) > 2
                and (sides[:2] in (top[:2], top[1:3]))
                and len(set(sides)) == len(sides)
                and _counts_as_names(table, top, sides)
            )
            or (
                distinct
                and len(top) > 2
                and len(top) == length
                and _height(table, first) == length + 1
            )
        )
    )
    if not headed:
        names = [row.cells[0] for row in rows]
        numbered = len(set(names)) == len(names) == length - 1 > 2
        row_names = (
            numbered
            or not any(is_number(name) or not name for name in names)
            and not _all_values(names)
        )
        return _Shape(rows, None, row_names, length - row_names, title)
    row_names = (
        len(top) < length
        or not top[0]
        or not _all_values(sides)
        or set(sides) <= set(top[1:])
        and len(set(sides)) == len(sides)
        and len(sides) != length
    )
    columns = top[1:] if row_names and len(top) >= length else top
    return _Shape(below, columns, row_names, len(columns), title)


def _counts_as_names(table: Table, top: list[str], sides: list[str]) -> bool:
    """Whether numbers along the top are repeated down the side."""
    return any(
        sides == names[: len(sides)] and (len(sides) == len(names) or not table.whole)
        for names in (top, top[1:])
    )


def _is_title(rows: list[Row], place: int, length: int) -> bool:
    cells = rows[place].cells
    if length > 2 and filled(cells) == 1 and (len(cells) == 1 or not _all_values(cells)):
        return (
            len(cells) == 1
            or not _all_values(rows[place + 1].cells[1:])
            or _all_values(rows[-1].cells)
            or not rows[place + 1].cells[0]
        )
    heads = not _all_values(rows[place + 1].cells[1:]) and _all_values(rows[-1].cells[1:])
    return not _all_values(cells) and (heads or len(cells) not in (length, length - 1, length + 1))


def _height(table: Table, first: Row) -> int:
    """The number of rows from `first` on, if it is near the number of columns."""
    if table.whole:
        return sum(row.line >= first.line for row in table.sample)
    if len(first.cells) < len(table.sample) - 2 and len(first.cells) <= _WIDEST_EDGE_LIST:
        return len(table.sample)
    return sum(not row.comment for row in table.rows(first.line))


def is_matrix(table: Table, hints: Hints, draft: Draft) -> bool:
    """Tell a matrix from an edge list, or ask the user if both are plausible."""
    if any(end_columns(row.cells, sure=True) for row in (*table.preamble, *table.sample[:30])):
        return False
    shape = _shape(table, hints)
    cells = [row.cells[shape.row_names :][: shape.width] for row in shape.rows]
    names = [row.cells[0] for row in shape.rows]
    if shape.columns and shape.row_names and shape.width > 1:
        if len(set(names)) == len(names) and set(names) <= set(shape.columns):
            return shape.width > 2 or all(map(_all_values, cells))
    widths = {len(row) for row in cells[:-1]} | {shape.width}
    if shape.width < 2 or len(widths) > 1 or not all(map(_all_values, cells)):
        return False
    values = [[_value(cell) for cell in row] for row in cells]
    binary = all(value in (0, 1) for row in values for value in row)
    square = table.whole and len(cells) == shape.width and len(cells[-1]) == shape.width
    if shape.width == 2:
        return square and binary and shape.row_names
    if shape.width > _WIDEST_EDGE_LIST:
        return not (shape.columns and end_columns(shape.columns, sure=False))
    if not square:
        return binary and (len(cells) > 2 or shape.width > 4)
    hollow = all(row[place] == 0 for place, row in enumerate(values))
    symmetric = values == [list(column) for column in zip(*values, strict=True)]
    listed = all(cell.isdecimal() for row in cells for cell in row[:2])
    if binary or (hollow and (symmetric or not listed or shape.row_names or shape.columns)):
        return True
    if hollow or (symmetric and (shape.width > 3 or not listed)):
        raise InputError(
            f"its {shape.width} rows of {shape.width} numbers could be a matrix or an edge list. "
            "Say which with --format matrix or --format edges."
        )
    draft.note("Read the square table as an edge list. If it is a matrix, add --format matrix.")
    return False


def read_matrix(text: str, hints: Hints, draft: Draft) -> None:
    """Read each non-zero cell as an edge. Without names, nodes are numbered from 0."""
    table = Table(text, hints)
    shape = _shape(table, hints)
    if not shape.rows or not shape.width:
        raise InputError("it has no rows of numbers. Check that it was saved in full.")
    if shape.title:
        draft.note(f"Skipped {counted(shape.title, 'line')} above the matrix.")
    names: list[str] = []
    filled_cells: list[IntArray] = []
    edge_count = 0
    for row in table.rows(shape.rows[0].line):
        if row.comment and not (shape.row_names and row.cells[0] in (shape.columns or ())):
            continue
        cells = row.cells[shape.row_names :]
        if len(cells) < shape.width or filled(cells) > shape.width:
            raise error_at(
                row.line,
                f"expected {shape.width:,} values and found {len(cells):,}. The file may be cut "
                "short. For an edge list, use --format edges.",
            )
        edges = {cell for cell in dict.fromkeys(cells) if is_edge(cell, row.line, draft)}
        filled_cells.append(np.flatnonzero([cell in edges for cell in cells]))
        names.append(row.cells[0] if shape.row_names else str(len(names)))
        edge_count += len(filled_cells[-1])
        check_size(len(names), edge_count)
    rows, columns = _names(text, shape, names, hints, draft)
    for name in rows if "bipartite" in hints.flags else ():
        draft.add_node(name, {})
    targets = np.array([draft.add_node(name, {}) for name in columns])
    for name, places in zip(rows, filled_cells, strict=True):
        heads = targets[places]
        draft.add_edges(np.column_stack((np.full_like(heads, draft.numbers[name]), heads)))


def _names(
    text: str, shape: _Shape, rows: list[str], hints: Hints, draft: Draft
) -> tuple[list[str], list[str]]:
    """The node of each row and of each column."""
    columns = shape.columns
    for names in (rows, columns or []):
        if twice := [name for name, count in Counter(names).items() if count > 1]:
            raise InputError(f"two rows or columns are called {quoted(twice[0])}. Rename one.")
    if "bipartite" in hints.flags:
        columns = columns or list(map(str, range(shape.width)))
        if set(rows).isdisjoint(columns):
            return rows, columns
        note_two_sides(draft)
        return rows, [SECOND_SIDE + name for name in columns]
    if len(rows) != shape.width:
        size = f"{len(rows):,} rows and {shape.width:,} columns"
        advice = "If rows and columns are different nodes, add --format bipartite; for an edge list, use --format edges."
        if len(rows) < shape.width:
            raise InputError(f"{cut_short(text, f'the matrix has {size}')} {advice}")
        raise InputError(f"the matrix is not square: it has {size}. {advice}")
    draft.mirrored = True
    if columns is None:
        if not shape.row_names:
            draft.note("Read the table as an adjacency matrix, with its rows numbered from 0.")
        return rows, rows
    if not shape.row_names:
        return columns, columns
    if set(rows) == set(columns):
        return rows, columns
    # R rewrites the names of columns: 7 as X7, New York as New.York, none as V1.
    numbered = [f"{prefix}{place}" for prefix in "V" for place in range(1, len(rows) + 1)]
    alike = all(
        canonical(b) in (canonical(a), f"x{canonical(a)}")
        for a, b in zip(rows, columns, strict=True)
    )
    if alike or columns == numbered or hints.format == "matrix":
        draft.note("The names of rows and columns differ. Matched them by position.")
        return rows, rows
    if all(name.isdecimal() for name in rows) and not any(map(is_number, columns)):
        return columns, columns
    odd = next(name for name in rows if name not in columns)
    raise InputError(
        f"the row {quoted(odd)} has no column of its name. Correct it, match rows and columns by "
        "position with --format matrix, or keep them apart with --format bipartite."
    )
