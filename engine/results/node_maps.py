"""The results that have something for every node: partitions and scores."""

from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Any

import numpy as np

from coterie.algorithms.core.groups import Groups
from coterie.algorithms.local.rule import Stop
from coterie.results.display import SHOWN_ROWS, data_frame, html_table
from coterie.storage.graph.fastgraph import StoredGraph
from coterie.storage.graph.names import Names
from coterie.storage.runtime.checks import check_count
from coterie.storage.runtime.types import Array, Name, PathLike
from coterie.storage.stores.mapped import read_only
from coterie.storage.writing.lines import Spelling
from coterie.storage.writing.tables import ROWS_AT_ONCE, write_memberships

_AT_ONCE = 1 << 16
_SHOWN_MEMBERS = 8


class _NodeMap(Mapping[Name, Any]):
    """Names come in their order, and are looked up when they are asked for."""

    def __init__(self, names: Names, stop: Stop) -> None:
        self._names = names
        self.stop = stop

    @property
    def complete(self) -> bool:
        """Whether the work ran to its end."""
        return self.stop == "converged"

    def __iter__(self) -> Iterator[Name]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)


class Scores(_NodeMap):
    """A mapping from each node to its score.

    Attributes:
        stop: "converged", "timeout" or "interrupted".
        estimated: whether the scores come from a sample, or from work that was cut short.
        samples: for closeness and betweenness, how many sources they rest on.
    """

    def __init__(
        self,
        names: Names,
        scores: Array,
        stop: Stop = "converged",
        estimated: bool = False,
        samples: int | None = None,
    ) -> None:
        super().__init__(names, stop)
        self._scores = scores
        self.estimated = estimated
        self.samples = samples

    def top(self, count: int = 10) -> list[tuple[Name, float]]:
        """The best nodes with their scores; ties in order of name."""
        return list(self.ranked(check_count("count", count, 0)))

    def ranked(self, count: int | None = None) -> Iterator[tuple[Name, float]]:
        """As `top`, but lazily, and by default for all nodes."""
        order = self._order()[: None if count is None else check_count("count", count, 0)]
        for part in np.split(order, range(_AT_ONCE, len(order), _AT_ONCE)):
            yield from zip(self._names.take(part), self._scores[part].tolist(), strict=True)

    def to_pandas(self) -> Any:
        """A DataFrame with the columns node and score, best first."""
        order = self._order()
        return data_frame({"node": self._names.take(order), "score": self._scores[order]})

    def _repr_html_(self) -> str:
        caption = f"{'Estimated scores' if self.estimated else 'Scores'} of {len(self):,} nodes"
        return html_table(caption, ("node", "score"), self.top(SHOWN_ROWS), len(self))

    def _order(self) -> Array:
        scale = self._scores.max(initial=0) or 1
        return np.argsort(-np.round(self._scores / scale, 13), kind="stable")

    def __getitem__(self, node: Name) -> float:
        return float(self._scores[self._names.index(node)])

    def __repr__(self) -> str:
        best = ", ".join(f"{node!r}: {score:.4g}" for node, score in self.top(3))
        kind = "Estimated scores" if self.estimated else "Scores"
        return f"<{kind} of {len(self):,} nodes: {best}, ...>"


class Partition(_NodeMap):
    """A mapping from each node to its community's number; to a list of them if `overlapping`.

    Communities are numbered from 0, the largest first.

    Attributes:
        stop: "converged", "timeout" or "interrupted".
        parameter: a likelihood model's resolution γ or mixing μ, as fitted to this partition.
        log_likelihood: under that model and parameter.
    """

    def __init__(self, graph: StoredGraph, groups: Groups, stop: Stop, overlapping: bool) -> None:
        super().__init__(graph.names, stop)
        self._groups, self._spelling = groups, Spelling.of(graph.store)
        self.overlapping = overlapping
        self.parameter: float | None = None
        self.log_likelihood: float | None = None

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

    def to_pandas(self) -> Any:
        """A DataFrame with the columns node and community, and a row for each membership."""
        return data_frame(
            {"node": self._names.take(self._groups.owners()), "community": self._groups.labels}
        )

    def plot(self, ax: Any = None) -> Any:
        """Draw the communities' sizes. Returns the axes."""
        from coterie.plots.partition import plot_sizes

        return plot_sizes(self._groups.sizes, ax)

    def write_plot(self, output: PathLike, *, overwrite: bool = False) -> None:
        """Save the picture that `plot` draws, as .png, .svg or .pdf. It needs no screen."""
        from coterie.plots.figures import save_figure

        save_figure(lambda figure: self.plot(figure.add_subplot()), output, overwrite=overwrite)

    def summary(self, count: int = 10) -> list[tuple[int, int, str]]:
        """For each of the largest communities, its number, its size and a text of some members."""
        owners, rows = self._groups.owners(), []
        sizes = self._groups.sizes[: check_count("count", count, 0)]
        for label, size in enumerate(sizes.tolist()):
            first = self._names.take(owners[self._groups.labels == label][:_SHOWN_MEMBERS])
            rows.append((label, size, ", ".join(map(str, first)) + ", ..." * (size > len(first))))
        return rows

    def _repr_html_(self) -> str:
        rows, count = self.summary(SHOWN_ROWS), self.num_communities
        return html_table(repr(self)[1:-1], ("community", "size", "members"), rows, count)

    def write(self, output: PathLike, *, overwrite: bool = False) -> None:
        """A table with a row for each node and community, which `score` and `evaluate` read.

        A file has a line of headings, and commas if it ends in .csv; "-" is standard output.
        """
        columns = self._groups.owners(), self._groups.labels
        starts = range(0, len(columns[0]), ROWS_AT_ONCE)
        parts = (np.stack([each[at : at + ROWS_AT_ONCE] for each in columns], 1) for at in starts)
        write_memberships(
            output, parts, Spelling(*map(read_only, self._spelling)), 1, overwrite=overwrite
        )

    def __getitem__(self, node: Name) -> Any:
        labels = self._groups.of_node(self._names.index(node)).tolist()
        return labels if self.overlapping else labels[0]

    def __repr__(self) -> str:
        return f"<Partition of {len(self):,} nodes into {self.num_communities:,}, {self.stop}>"
