"""Giving a job the attributes that a reader has collected, each with its type."""

from collections.abc import Mapping, Sequence
from typing import Any

from coterie.storage.graph.attributes import TEXT, WORDS, Attribute
from coterie.storage.reading.attribute_types import attribute_of, declared_cells, lists_words
from coterie.storage.reading.cells import Cells
from coterie.storage.reading.edges import NodeRows
from coterie.storage.reading.job import Job
from coterie.storage.reading.options import KNOWN_TYPES, listed_columns
from coterie.storage.runtime.errors import InputError


def add_attributes(
    job: Job, label: str, nodes: Cells, columns: Mapping[str, Sequence[Any]], is_typed: bool
) -> None:
    """Add attributes from lists with an item for each node. Typed strings are never numbers."""
    words, attributes = set(map(str, listed_columns(job.options, "words_column"))), {}
    for name, items in columns.items():
        cells, type = declared_cells(items)
        if not cells.missing.all():
            is_text = is_typed and any(isinstance(item, str) for item in items)
            attributes[name] = typed_attribute(
                job, label, name, cells, type, name in words, is_text
            )
    if attributes:
        job.reading.node_rows.append(NodeRows(label, nodes, attributes))


def typed_attribute(
    job: Job, label: str, name: str, cells: Cells, type: str | None, is_words: bool, is_text: bool
) -> Attribute:
    options: Any = job.options
    known = options.get(KNOWN_TYPES, {}).get(name)
    wanted = WORDS if is_words or type == WORDS else known or type
    try:
        found = attribute_of(cells, wanted, is_text, options.get("time_format"))
        if wanted is None and found.type == TEXT and lists_words(name):
            return attribute_of(cells, WORDS, is_text, None)
    except InputError as error:
        raise InputError(f"{label}, attribute {name!r}: {error}") from None
    return found
