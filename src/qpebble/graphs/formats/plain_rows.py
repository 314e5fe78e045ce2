"""The fast path of edge lists: blocks whose rows have nothing that needs a closer look."""

import io
import re

import numpy as np

from qpebble.arrays import IntArray
from qpebble.graphs.draft import Draft
from qpebble.graphs.formats.columns import Columns
from qpebble.graphs.formats.separators import SPACE

TOTALS = ("total", "totals", "sum")

# Ids of up to seven digits index an array, which is far quicker than a dictionary of text.
_INTEGER = r"(?:[1-9][0-9]{0,6}+|0)"
_INTEGER_LIMIT = 10**7
# Printable ASCII without quotes, brackets, comment marks and separators.
_WORD = r"[!$&*+\-.0-:<-z~][!$&*+\--:<-z~]*+"


class PlainRows:
    """Adds a block of rows at once, with the same result as reading them one by one."""

    def __init__(self, separator: str, columns: Columns, draft: Draft) -> None:
        self._separator, self._draft = separator, draft
        self._ends = columns.source, columns.target
        self._width = len(columns.rows[0].cells)
        self._header = columns.header[columns.source :][:1]
        self._integers, self._words = self._pattern(_INTEGER), self._pattern(_WORD)
        # Each id's node number plus one. Pages of zeros cost no memory until they are written.
        self._known = np.zeros(_INTEGER_LIMIT, dtype=np.intc)

    def _pattern(self, end: str) -> re.Pattern[str]:
        gap = r"[ \t]++" if self._separator == SPACE else f" *+{re.escape(self._separator)} *+"
        cells = gap.join(end if p in self._ends else _WORD for p in range(min(self._width, 50)))
        return re.compile(rf"(?: *+{cells} *+\n)++")

    def add(self, block: str) -> bool:
        """Add the block's edges if it is plain, and say whether it was."""
        if max(self._ends) >= self._width:
            return False
        if self._integers.fullmatch(block):
            delimiter = None if self._separator == SPACE else self._separator
            ids = np.loadtxt(io.StringIO(block), np.int64, delimiter=delimiter, usecols=self._ends)
            self._draft.add_edges(self._numbers(ids.ravel()))
            return True
        if not self._words.fullmatch(block):
            return False
        words = block.replace(self._separator, SPACE).split()
        tails, heads = (words[place :: self._width] for place in self._ends)
        # A repeated header and a row of totals are not edges.
        if (self._header and self._header[0] in tails) or tails[-1].lower() in TOTALS:
            return False
        names = [""] * (2 * len(tails))
        names[0::2], names[1::2] = tails, heads
        self._draft.add_edges(self._look_up(names))
        return True

    def _look_up(self, names: list[str]) -> IntArray:
        return np.fromiter(map(self._draft.numbers.__getitem__, names), np.int64, len(names))

    def _numbers(self, ids: IntArray) -> IntArray:
        numbers = self._known[ids].astype(np.int64) - 1
        new = numbers < 0
        numbers[new] = self._look_up(list(map(str, ids[new].tolist())))
        self._known[ids[new]] = numbers[new] + 1
        return numbers
