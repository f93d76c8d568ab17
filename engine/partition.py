"""The result of detection."""

from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Any

import numpy as np

from coterie.algorithms.groups import Groups
from coterie.algorithms.local.rule import Stop
from coterie.storage.common import Name, PathLike
from coterie.storage.errors import InputError
from coterie.storage.fastgraph import StoredGraph
from coterie.storage.writing.lines import Spelling, edge_lines
from coterie.storage.writing.text_file import STANDARD_OUTPUT, delimiter_for, text_output

_AT_ONCE = 1 << 16


class Partition(Mapping[Name, Any]):
    """A mapping from each node to its community's number; to a list of them if `overlapping`.

    Communities are numbered from 0, the largest first.

    Attributes:
        stop: "converged", "timeout" or "interrupted".
        parameter: a likelihood model's resolution γ or mixing μ, as fitted to this partition.
        log_likelihood: under that model and parameter.
    """

    def __init__(self, graph: StoredGraph, groups: Groups, stop: Stop, overlapping: bool) -> None:
        self._names, self._spelling = graph.names, Spelling.of(graph.store)
        self._groups = groups
        self.stop = stop
        self.overlapping = overlapping
        self.parameter: float | None = None
        self.log_likelihood: float | None = None

    @property
    def complete(self) -> bool:
        return self.stop == "converged"

    @property
    def num_communities(self) -> int:
        return len(self._groups.sizes)

    def communities(self) -> list[set[Name]]:
        """The members of each community, as NetworkX takes them."""
        members = self._names.take(
            self._groups.owners()[np.argsort(self._groups.labels, kind="stable")]
        )
        bounds = [0, *np.cumsum(self._groups.sizes).tolist()]
        return [set(members[start:end]) for start, end in pairwise(bounds)]

    def write(self, output: PathLike, *, overwrite: bool = False) -> None:
        """A table with a row for each node and community, which `score` and `evaluate` read.

        A file has a line of headings, and commas if it ends in .csv; "-" is standard output.
        """
        delimiter, owners = delimiter_for(output, "\t"), self._groups.owners()
        with text_output(output, overwrite=overwrite) as file:
            if str(output) != STANDARD_OUTPUT:
                file.write(f"node{delimiter}community\n".encode())
            for start in range(0, len(owners), _AT_ONCE):
                rows = np.stack(
                    [part[start : start + _AT_ONCE] for part in (owners, self._groups.labels)], 1
                )
                text = edge_lines(
                    rows, np.empty((len(rows), 0), "f4"), self._spelling, delimiter, named=1
                )
                if text is None:
                    raise InputError(
                        "a name holds a line break, and cannot stand in a table; use JSON"
                    )
                file.write(text.data)

    def __getitem__(self, node: Name) -> Any:
        labels = self._groups.of_node(self._names.index(node)).tolist()
        return labels if self.overlapping else labels[0]

    def __iter__(self) -> Iterator[Name]:
        for start in range(0, len(self), _AT_ONCE):
            yield from self._names.take(np.arange(start, min(start + _AT_ONCE, len(self))))

    def __len__(self) -> int:
        return len(self._names)

    def __repr__(self) -> str:
        return f"<Partition of {len(self):,} nodes into {self.num_communities:,}, {self.stop}>"
