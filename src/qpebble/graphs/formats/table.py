"""Rows and cells of a text table, whatever separates and quotes them."""

import csv
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from itertools import chain, islice
from typing import NamedTuple

from qpebble.errors import InputError
from qpebble.graphs.formats.headers import end_columns
from qpebble.graphs.formats.hints import SEPARATORS, Hints
from qpebble.graphs.formats.lines import error_at, lines

SPACE = SEPARATORS["space"]
NUMBER = re.compile(r"[-+]?(?:\d++[.,]?\d*+|[.,]\d++)(?:[eE][-+]?\d++)?")
COMMENT_MARKS = ("#", "%", "//")

_SAMPLE_ROWS = 200
_SAMPLE_CHARACTERS = 1 << 21
_WORD = re.compile(r""""(?:[^"]|"")*+"(?!\S)|'[^']*+'(?!\S)|\([^()]*+\)(?!\S)|\{.*\}|\S++""")
_TWO_NUMBERS = re.compile(rf"{NUMBER.pattern} +{NUMBER.pattern}(?: |$)")
_INVISIBLE = str.maketrans({"\xa0": " ", "\u202f": " ", "\u200b": None, "\ufeff": None})


class Row(NamedTuple):
    """A line that is not blank. A comment's cells include its mark."""

    line: int
    cells: list[str]
    comment: bool


class Table:
    """A text with its separator found.

    Attributes:
        sample: the first rows that are not comments.
        preamble: the comment lines above them.
        whole: whether the sample is all of the rows.
    """

    def __init__(self, text: str, hints: Hints) -> None:
        self.text = text
        self._marks = () if "no-comments" in hints.flags else COMMENT_MARKS
        self._first_line = hints.skip + 1
        told = re.match(r'(?i)\s*"?sep=(.)"?[,;\t]*\n', text)
        if told and not hints.skip:
            self._first_line += told[0].count("\n")
        separator = hints.separator or (told[1] if told and told[1] in ",;|\t " else None)
        self.separator = separator or self._find_separator()
        self.preamble: list[Row] = []
        self.sample: list[Row] = []
        self.whole, cells = True, 0
        for row in self.rows(self._first_line):
            if len(self.sample) == _SAMPLE_ROWS or (cells > _SAMPLE_CHARACTERS and self.sample[3:]):
                self.whole = False
                break
            if not row.comment:
                self.sample.append(row)
                cells += len(row.cells)
            elif not self.sample and len(self.preamble) < _SAMPLE_ROWS:
                self.preamble.append(row)

    def position(self, line: int) -> int:
        """Where a line begins."""
        position = 0
        for _ in range(line - 1):
            if not (position := self.text.find("\n", position) + 1):
                return len(self.text)
        return position

    def rows(self, line: int) -> Iterator[Row]:
        """The rows from a line to the end."""
        return self.split(lines(self.text, self.position(line)), line)

    def split(self, texts: Iterator[str], first_line: int) -> Iterator[Row]:
        """The rows of some lines."""
        numbered = enumerate(texts, first_line)
        for number, text in numbered:
            if not text or text.isspace():
                continue
            comment = text.lstrip().startswith(self._marks)
            more = iter([""]) if comment else (text for _, text in numbered)
            try:
                cells = _cells(text.replace('"', "") if comment else text, self.separator, more)
            except csv.Error:
                raise error_at(
                    number, "a quote is not closed. The file may be cut short; else close it."
                ) from None
            if any(cells):
                yield Row(number, cells, comment)

    def _find_separator(self) -> str:
        texts = lines(
            self.text[(start := self.position(self._first_line)) : start + _SAMPLE_CHARACTERS]
        )
        filled = [text for text in texts if text.strip()]
        plain = (text for text in filled if not text.lstrip().startswith(self._marks))
        sample = list(islice(plain, _SAMPLE_ROWS)) or filled[:_SAMPLE_ROWS]
        # Separators within quotes, a dictionary of attributes or a final comment do not count.
        sample = [re.sub(r'"[^"]*+"|\s\{[^{]*\}\s*$|\s#\s.*', "_", text) for text in sample]
        sample = [re.sub(r"\([^()]*+\)(?=.)|(?<=.)\([^()]*+\)", "_", text) for text in sample]
        for text in sample[:20]:
            for separator in SEPARATORS.values():
                cells = [cell.strip() for cell in text.split(separator)]
                if end_columns(cells, sure=True) and _share(sample[-20:], separator) > 0.5:
                    return separator
        delimiters = [mark for mark in SEPARATORS.values() if mark != SPACE]
        best = max(
            delimiters, key=lambda mark: (round(_share(sample, mark), 1), _evenness(sample, mark))
        )
        share = _share(sample, best)
        paired = sum(bool(_TWO_NUMBERS.match(text.split(best)[0].strip())) for text in sample)
        if share < 0.5 or 2 * paired >= len(sample):
            return SPACE
        if best != "\t" and all(_is_two_words(text, best) for text in sample):
            raise InputError(
                f"its cells could be separated by {best!r} or by spaces. Say which with "
                f"--format {next(k for k, v in SEPARATORS.items() if v == best)} or --format space."
            )
        return best


def _share(sample: list[str], separator: str) -> float:
    return sum(separator in text for text in sample) / max(len(sample), 1)


def _evenness(sample: list[str], separator: str) -> int:
    counts = Counter(text.count(separator) for text in sample)
    return max(counts.values(), default=0)


def _is_two_words(text: str, separator: str) -> bool:
    """Whether a line is like `0,0 0,1`: two names that each hold the separator."""
    words = text.split()
    return (
        len(words) == 2
        and all(separator in word and "" not in word.split(separator) for word in words)
        and words[0].count(separator) == words[1].count(separator)
        and not re.search("[a-z]{2}", text)
    )


def _cells(text: str, separator: str, more: Iterator[str]) -> list[str]:
    """Split a line. A quoted cell may go on in `more` lines."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", text.translate(_INVISIBLE))
    if separator == "\t" and "\t" not in text and _TWO_NUMBERS.match(text.strip()):
        separator = SPACE
    if separator == SPACE:
        if not re.search(r"""["'({“]""", text):
            return text.split()
        words = _WORD.findall(text.replace("“", '"').replace("”", '"'))
        if any(word.startswith('"') and (word.count('"') == 1) for word in words[:2]):
            raise csv.Error
        return [
            _unquoted(word, '"').replace('""', '"') if word[0] == '"' else _unquoted(word)
            for word in words
        ]
    if '"' in text:
        whole = chain([text], (f"\n{line}" for line in more), _unclosed())
        cells = next(csv.reader(whole, delimiter=separator, skipinitialspace=True))
    else:
        cells = text.split(separator)
    if "'" in text or "“" in text:
        return [_unquoted(_unquoted(cell.strip()), "“”") for cell in cells]
    return [cell.strip() for cell in cells]


def _unclosed() -> Iterator[str]:
    """Fails when asked for a line, which the csv module does only inside a quote."""
    yield from ()
    raise csv.Error


def _unquoted(cell: str, quotes: str = "'") -> str:
    wrapped = len(cell) > 1 and cell[0] == quotes[0] and cell[-1] == quotes[-1]
    return cell[1:-1].strip() if wrapped else cell


def is_number(cell: str) -> bool:
    """Whether a cell is a number, with a decimal point or a decimal comma."""
    return NUMBER.fullmatch(cell) is not None


def filled(cells: list[str]) -> int:
    """How many cells there are without the empty ones at the end."""
    return next((place for place in range(len(cells), 0, -1) if cells[place - 1]), 0)
