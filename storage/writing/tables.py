"""A table of nodes and their communities."""

from collections.abc import Iterable, Sequence

import numpy as np

from coterie.storage.reading.arrays import pack_names
from coterie.storage.reading.grammar import PADDING, SPAN_BITS
from coterie.storage.runtime.errors import InputError
from coterie.storage.runtime.types import Array, PathLike
from coterie.storage.stores.mapped import read_only
from coterie.storage.writing.lines import Spelling, edge_lines
from coterie.storage.writing.text_file import STANDARD_OUTPUT, delimiter_for, text_output

ROWS_AT_ONCE = 1 << 16


def write_memberships(
    output: PathLike,
    parts: Iterable[Array],
    spelling: Spelling,
    named: int,
    *,
    overwrite: bool,
    headings: Sequence[str] = ("community",),
) -> None:
    """Write the table, with a header unless it goes to standard output.

    The first `named` columns are written as names from `spelling`, and the others as numbers.
    """
    delimiter = delimiter_for(output, "\t")
    with text_output(output, overwrite=overwrite) as file:
        if str(output) != STANDARD_OUTPUT:
            file.write((delimiter.join(["node", *headings]) + "\n").encode())
        for rows in parts:
            text = edge_lines(rows, np.empty((len(rows), 0), "f4"), spelling, delimiter, named)
            if text is None:
                raise InputError(
                    "a node name holds a line break, so it cannot be written in a table; rename it"
                )
            file.write(text.data)


def write_pairs(output: PathLike, rows: Array, words: list[str], *, overwrite: bool) -> None:
    """Write a table of nodes and communities, both given as positions in `words`."""
    text, spans = pack_names(words)
    offsets = np.append(spans >> SPAN_BITS, len(text) - PADDING)
    spelling = Spelling(data=read_only(text), offsets=read_only(offsets))
    parts = np.split(np.ascontiguousarray(rows), range(ROWS_AT_ONCE, len(rows), ROWS_AT_ONCE))
    write_memberships(output, parts, spelling, 2, overwrite=overwrite)
