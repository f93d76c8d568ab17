"""The one way to print: results to standard output; notes, errors and progress to standard error.

A name is always shown as text. On a terminal and in plain rows, its control characters are
written as escapes; JSON keeps it exactly.
"""

import json
import logging
import os
import re
import sys
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from itertools import chain
from typing import Any, TextIO

from coterie.storage.runtime.errors import CoterieError, explain_os_errors, for_command

_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(value: object) -> str:
    return _UNPRINTABLE.sub(lambda match: ascii(match[0])[1:-1], str(value))


def note(text: str, kind: str = "note") -> None:
    print_text(f"{kind}: {text}", sys.stderr)


def print_text(text: str, stream: TextIO | None = None) -> None:
    """One line, which on a terminal is broken between words."""
    line, stream = printable(text), stream or sys.stdout
    if stream.isatty():
        width = os.get_terminal_size(stream.fileno()).columns or len(line)
        line = textwrap.fill(line, width, break_long_words=False, break_on_hyphens=False)
    stream.write(line + "\n")


class NoteHandler(logging.Handler):
    """Shows what the library logs, each thing once."""

    def __init__(self) -> None:
        super().__init__(logging.INFO)
        self._shown: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        if (text := for_command(record)) not in self._shown:
            self._shown.add(text)
            note(text, "note" if record.levelno < logging.WARNING else "warning")


@contextmanager
def ending_quietly() -> Iterator[None]:
    """A reader that has seen enough, as `head` does, is no error. A full disk is one line."""
    try:
        try:
            yield
        finally:
            sys.stdout.flush()
    except OSError as error:
        if isinstance(error, CoterieError):
            raise
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # nothing left to flush
        if not isinstance(error, BrokenPipeError):
            with explain_os_errors("write", error.filename or "standard output"):
                raise


def on_terminal() -> bool:
    return sys.stdout.isatty()


def print_json(document: object) -> None:
    sys.stdout.write(json.dumps(document, default=date_as_text) + "\n")


def date_as_text(value: date) -> str:
    return value.isoformat()


def print_line(fields: Iterable[object]) -> None:
    sys.stdout.write("\t".join(map(_plain, fields)) + "\n")


def print_rows(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """A table on a terminal; rows of tab-separated fields, without headings, in a pipe."""
    if not on_terminal():
        for row in rows:
            print_line(row)
        return
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    console, cells = (
        Console(),
        [list(headings), *([_readable(cell) for cell in row] for row in rows)],
    )
    # Only text with spaces can wrap well, so a table of many narrow columns is turned on its side.
    widths = [
        max(len(word) for cell in column for word in cell.split(" "))
        for column in zip(*cells, strict=True)
    ]
    if sum(widths) + 2 * len(widths) > console.width and len(cells) < len(headings):
        cells = [list(column) for column in zip(*cells, strict=True)]
    table = Table(box=None, pad_edge=False, show_header=any(headings))
    for heading in cells[0]:
        table.add_column(Text(heading), overflow="fold")
    for texts in cells[1:]:
        table.add_row(*map(Text, texts))
    console.print(table)


def print_records(records: Iterable[dict[str, Any]], as_json: bool) -> None:
    """Several documents with the same keys: JSON Lines, or a row for each."""
    records = iter(records)
    if as_json:
        for record in records:
            print_json(record)
    elif first := next(records, None):
        print_rows(list(first), (list(record.values()) for record in chain([first], records)))


def print_facts(
    facts: dict[str, Any], as_json: bool, meanings: dict[str, str] | None = None
) -> None:
    """One document: JSON, or a key and its value to a row. A terminal also gets their meanings."""
    if as_json:
        print_json(facts)
    elif meanings and on_terminal():
        rows = ((key, value, meanings.get(key, "")) for key, value in _flattened(facts))
        print_rows(("", "", ""), rows)
    else:
        print_rows(("", ""), _flattened(facts))


def _flattened(facts: dict[str, Any]) -> Iterator[tuple[str, object]]:
    for key, value in facts.items():
        if isinstance(value, dict):
            yield from _flattened(value)
        else:
            yield from ((key, each) for each in (value if isinstance(value, list) else [value]))


def _plain(cell: object) -> str:
    if isinstance(cell, list):
        return ", ".join(map(printable, cell))
    return json.dumps(cell) if isinstance(cell, bool) or cell is None else printable(cell)


def _readable(cell: object) -> str:
    return f"{cell:.6g}" if isinstance(cell, float) else _plain(cell)
