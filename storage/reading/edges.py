"""What every source of edges hands to the conversion."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

from coterie.storage.common import Array, Progress
from coterie.storage.resources import Budget

PROBABILITY, WEIGHT = "probability", "weight"
UNDECIDED = "value"  # a column without a header, until all of it has been seen


class EdgeBlock(NamedTuple):
    """Some edges, in buffers that the receiver may change but must not keep."""

    ends: Array  # int64 (edges, 2): integer names, or spans of `text`
    values: Array  # float32 (edges, 0 to 2)
    text: Array | None = None  # padded UTF-8
    declared: int = 0  # how many of the rows are loops that only say that a node exists


@dataclass
class Reading:
    """What is known once a source has been read to its end."""

    roles: tuple[str, ...]  # of the columns of values
    lines: int = 0
    lines_without_edges: int = 0
    notes: list[str] = field(default_factory=list)


EdgeSink: TypeAlias = Callable[[EdgeBlock], None]  # called from several threads, in any order
EdgeSource: TypeAlias = Callable[[EdgeSink, Budget, Progress], Reading]
