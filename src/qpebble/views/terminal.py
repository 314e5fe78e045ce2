"""Tables for the terminal. Users' text is never read as markup or as control codes."""

import json
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TimeRemainingColumn
from rich.table import Table
from rich.text import Text

from qpebble.text import printable

_SECONDS_BETWEEN_LOG_LINES = 10


def console(*, stderr: bool = False) -> Console:
    """Wide when it is no terminal, so that a number in a log is never folded or cut."""
    screen = Console(stderr=stderr, force_jupyter=False, markup=False, emoji=False, highlight=False)
    if not screen.is_terminal:
        screen.width = max(screen.width, 200)
    return screen


def print_json(content: Mapping[str, Any]) -> None:
    print(json.dumps(content, allow_nan=False))


def print_notes(notes: Iterable[str]) -> None:
    for note in notes:
        print_message("note", note, "yellow")


def print_message(kind: str, message: str, style: str) -> None:
    """One message on standard error."""
    text = "\n".join(map(printable, message.split("\n")))
    console(stderr=True).print(Text.assemble((f"{kind}: ", style), text), soft_wrap=True)


def print_facts(rows: Iterable[tuple[str, str]]) -> None:
    table = Table.grid(padding=(0, 2))
    table.add_column(style="bold", no_wrap=True)
    table.add_column(overflow="fold")
    for row in rows:
        table.add_row(*map(printable, row))
    _print(table)


def print_table(heads: Sequence[str], rows: Iterable[Sequence[str]], right: str = "") -> None:
    """`right` lists, with commas, the heads whose columns hold numbers."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for head in heads:
        side = head in right.split(",")
        table.add_column(printable(head), justify="right" if side else "left", overflow="fold")
    for row in rows:
        table.add_row(*map(printable, row))
    _print(table)


def _print(table: Table) -> None:
    screen = console()
    with screen.capture() as captured:
        screen.print(table)
    print("\n".join(line.rstrip() for line in captured.get().splitlines()))


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None]]:
    """Shows the share done and the time left on standard error: a bar, or in a log a few lines."""
    screen = console(stderr=True)
    columns = (label, BarColumn(), TaskProgressColumn(), TimeRemainingColumn())
    bar = Progress(*columns, console=screen, transient=True, redirect_stdout=False)
    task, logged = bar.add_task(label, total=1), bar.get_time()

    def advance(share: float) -> None:
        nonlocal logged
        bar.update(task, completed=share)
        # Started on first use, so that it does not run over a question that comes before.
        if screen.is_terminal:
            bar.start()
        elif bar.get_time() - logged >= _SECONDS_BETWEEN_LOG_LINES:
            logged, left = bar.get_time(), bar.tasks[0].time_remaining
            screen.print(f"{label}: {share:.0%}" + (f", about {left:.0f} s left" if left else ""))

    try:
        yield advance
    finally:
        if screen.is_terminal:
            bar.stop()
