"""What every source of edges hands to the conversion.

A column's role is what it holds, such as probabilities or weights. A note tells the user what a
reader assumed, and a doubt is a note that is logged as a warning.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from coterie.storage.graph.attributes import Attribute
from coterie.storage.graph.schema import Schema
from coterie.storage.runtime.log import Progress
from coterie.storage.runtime.resources import Budget
from coterie.storage.runtime.types import Array
from coterie.storage.runtime.wording import option

UNDECIDED = "value"  # a column without a header, until all of it has been seen
UNUSED = ""  # a column that turned out to hold nothing
DIRECTED = (
    "the input is directed; its edges are read as undirected, and edges in opposite directions are"
    " merged"
)
TWO_SIDES = (
    "its two sets of nodes are numbered separately, so the same number can mean two different"
    f" nodes; pass {option('bipartite', True)}"
)


class EdgeBlock(NamedTuple):
    """Some edges, in buffers that the receiver may change but must not keep."""

    ends: Array  # int64 (edges, 2): integer names, or spans of `text`
    values: Array  # float32 (edges, columns of values)
    text: Array | None = None  # padded UTF-8
    declared: int = 0  # how many of the rows are loops that only say that a node exists
    times: tuple[Array, Array] | None = None  # of records, and what each was written as
    kinds: tuple[Array, Array | None] | None = None  # as `ends` and `text` have names


class NodeRows(NamedTuple):
    """Some nodes' attributes, in the order of their source."""

    label: str
    nodes: Any  # their names, as `Cells`
    attributes: dict[str, Attribute]
    where: Callable[[int], str] | None = None  # describes one of `numbers`, if rows must be unique
    numbers: Array | None = None


class Claim(NamedTuple):
    """The numbers of nodes and edges that a file declares, to be checked against its content."""

    where: str
    nodes: int | None
    edges: int  # as listed, or as they are once repeats have merged
    loose: bool = False  # whether it may count each edge twice, or each pair of arcs once


@dataclass
class Reading:
    """What is known once a source has been read to its end."""

    roles: tuple[str, ...] = ()  # of the columns of values
    label: str = ""  # of its first file
    lines: int = 0
    lines_without_edges: int = 0
    bad_lines: int = 0
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)  # notes that the user must not miss
    duplicates: str = "max"
    has_sums: bool = False  # whether some values come from a store that was made by summing
    # Some nodes' names, and their values by column.
    node_values: list[tuple[Any, dict[str, Array]]] = field(default_factory=list)
    node_rows: list[NodeRows] = field(default_factory=list)
    schema: Schema | None = None  # if records are kept; see details.py
    kind_ranks: Array = field(default_factory=lambda: np.empty(0, np.int64))
    reports_drops: bool = False  # whether dropped loops and zeros get a note; generators make many
    doubts_repeats: bool = False  # whether repeats with different values get a warning
    minima: dict[str, float] = field(default_factory=dict)  # for merged edges, by role
    name_type: type | None = None  # as the user has asked
    has_text_names: bool = False  # whether some names came as Python strings
    from_python: bool = False  # whether the edges were in arrays or a data frame
    # A first edge that may be the counts of nodes and edges.
    first_counts: tuple[int, int] | None = None
    claim: Claim | None = None  # declared counts that only the finished graph can confirm
    # By file, a first edge that may be a header.
    first_edges: dict[str, list[str]] = field(default_factory=dict)

    def note(self, *notes: str) -> None:
        self.notes += [note for note in notes if note not in self.notes]

    def doubt(self, *doubts: str) -> None:
        """Warn of a guess that changes which nodes or edges exist, or what a value means."""
        self.doubts += [doubt for doubt in doubts if doubt not in self.doubts]


EdgeSink: TypeAlias = Callable[[EdgeBlock], None]  # called from several threads, in any order
EdgeSource: TypeAlias = Callable[[EdgeSink, Budget, Progress], Reading]
