"""The arrays that a graph can have. All code that reads, writes or copies them follows this table.

A column with a `merge` rule holds the user's data. An edge's value is above 0, and passes through a
conversion as a float32. A node's value is 0 if none was given.
"""

from collections.abc import Container
from typing import Literal, NamedTuple

import numpy as np

from coterie.storage.runtime.types import Array

PROBABILITY, WEIGHT = "probability", "weight"
LARGEST_VALUE = float(np.finfo(np.float32).max)


class Column(NamedTuple):
    dtype: str
    per: str = "half_edge"  # what it has an entry for, such as "node" or "node_bound"
    merge: Literal["max", "sum", None] = None  # how two values become one, by default
    limit: float = LARGEST_VALUE
    index_partner: str = ""  # in the search index, the column that is always written with this one
    version: int = 1  # of the format that brought it


COLUMNS = {
    "indptr": Column("int64", "node_bound"),
    "indices": Column("uint32"),
    PROBABILITY: Column("float32", merge="max", limit=1),
    WEIGHT: Column("float32", merge="max"),
    "names": Column("int64", "node"),
    "name_bytes": Column("uint8", "name_byte"),
    "name_offsets": Column("int64", "node_bound"),
    "triangles": Column("uint32", index_partner="top_triangles"),
    "top_triangles": Column("float64", "node", index_partner="triangles"),
    "support": Column("float64", index_partner="top_support"),
    "top_support": Column("float64", "node", index_partner="support"),
    "similarity": Column("uint16", index_partner="far_end", version=2),
    "far_end": Column("uint32", index_partner="similarity", version=2),
    "record_indptr": Column("int64", "node_bound", version=3),
    "record_indices": Column("uint32", "half_record", version=3),
    "record_time": Column("int64", "half_record", version=3),
    "record_kind": Column("uint16", "half_record", version=3),
    "record_outward": Column("uint8", "half_record", version=3),
    "record_probability": Column("float32", "half_record", limit=1, version=3),
    "record_weight": Column("float32", "half_record", version=3),
    "record_schema": Column("uint8", "record_schema_byte", version=3),
    "attribute_schema": Column("uint8", "attribute_schema_byte", version=3),
    "attribute_values": Column("int64", "attribute_and_node", version=3),
    "attribute_words": Column("uint32", "word", version=3),
    "vocabulary_bytes": Column("uint8", "vocabulary_byte", version=3),
    "vocabulary_offsets": Column("int64", "vocabulary_bound", version=3),
    "vocabulary_counts": Column("int64", "vocabulary_entry", version=3),
    "coded_rows": Column("uint8", "coded_byte", version=4),
    "coded_offsets": Column("int64", "node_bound", version=4),
    "numbers": Column("uint32", "node", version=4),
    "ranks": Column("uint32", "node", version=4),
    "coded_similarity": Column("uint16", index_partner="node_facts", version=4),
    "node_facts": Column("uint64", "node", index_partner="coded_similarity", version=4),
    "node_strength": Column("float64", "node", index_partner="coded_similarity", version=4),
}
RECORD, RECORD_SCHEMA = "record_", "record_schema"  # the first starts the name of a record's column
NAME_COLUMNS: dict[type, tuple[str, ...]] = {int: ("names",), str: ("name_bytes", "name_offsets")}
SUPPORTS = {False: "triangles", True: "support"}  # by whether probabilities are used
SIMILARITIES = ("similarity", "far_end")
PACKED = ("coded_rows", "coded_offsets", "numbers", "ranks")  # these take the place of "indices"


def value_columns(among: Container[str], per: str = "half_edge") -> tuple[str, ...]:
    """Those of these columns that hold the user's data, in the order of the table."""
    return tuple(n for n, each in COLUMNS.items() if each.merge and each.per == per and n in among)


def size_of(name: str) -> int:
    """The bytes of one entry."""
    return np.dtype(COLUMNS[name].dtype).itemsize


def limit_of(role: str) -> float:
    """The largest value that a column may have, even if its role is not yet known."""
    return float(COLUMNS[role].limit) if role in COLUMNS else LARGEST_VALUE


def merge_into(column: Array, name: str, nodes: Array, values: Array) -> None:
    """Merge values into a column of the nodes, by that column's rule."""
    (np.add if COLUMNS[name].merge == "sum" else np.maximum).at(column, nodes, values)
