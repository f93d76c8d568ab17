"""The result of detection: a partition."""

from collections.abc import Iterable, Iterator
from functools import cached_property, partial
from itertools import pairwise
from typing import Any, Unpack

import numpy as np

from coterie.algorithms.core.groups import Groups, members_by_label
from coterie.algorithms.local.rule import Stop
from coterie.display import SHOWN_ROWS, Tabular, data_frame, html_table
from coterie.graphs.nodes import Shown, attribute_columns, several
from coterie.plots.options import FigureSize, PictureOptions, Style
from coterie.results.changes import Change, changes_between
from coterie.results.memberships import Communities, Memberships, memberships_of
from coterie.results.node_map import NodeMap, items_of
from coterie.storage.graph.fastgraph import InStore
from coterie.storage.graph.locating import locate_names
from coterie.storage.graph.names import Names
from coterie.storage.runtime.checks import check_count
from coterie.storage.runtime.errors import InputError
from coterie.storage.runtime.log import listed
from coterie.storage.runtime.types import Array, Integer, Name, NameLike, PathLike
from coterie.storage.writing.tables import name_cells, write_node_table

_SHOWN_MEMBERS = 8


class Partition(NodeMap, Tabular):
    """The result of `detect`: a read-only mapping from each node to its community's number.

    Communities are numbered from 0, starting with the largest. After `detect(initial=...)` they
    keep the numbers that they had in the initial partition instead, and `read_communities` keeps
    the labels of its table. An attribute that does not apply to the method that was used is None.

    Attributes:
        stop: Why the detection ended: "converged" if it finished, and otherwise "timeout" or
            "interrupted".
        overlapping: Whether a node may be in several communities. If so, each node maps to a list
            of numbers.
        changed: After a start from `initial`, the numbers of the communities that are new, or whose
            members differ from those that they had there.
        unmerged: With `min_size`, the numbers of the communities that are still smaller.
        parameter: For a likelihood model, the resolution γ or the mixing parameter μ that was
            fitted to this partition. For "cpm", the resolution that was used.
        log_likelihood: For a likelihood model, the log-likelihood at that parameter.
        centers: For "mcp" and "acp", the centre node of each community.
        min_connection: For "mcp" and "acp", the lowest probability that any node is connected to
            its centre.
        mean_connection: The mean of that probability over all nodes.
        samples: The number of sampled possible worlds from which those two were estimated.
    """

    def __init__(
        self,
        graph: InStore,
        groups: Groups,
        stop: Stop,
        overlapping: bool,
        numbering: tuple[Array, int] | None = None,
    ) -> None:
        super().__init__(graph.names, stop)
        # Each community's number, and the first number unused by this or any earlier partition.
        count = len(groups.sizes)
        self._numbers: Array = numbering[0] if numbering else np.arange(count)
        self._next_number = numbering[1] if numbering else count
        self._groups = groups
        self._graph: InStore | None = graph  # for its picture
        self.overlapping = overlapping
        self.changed: list[int] | None = None
        self.unmerged: list[int] | None = None
        self.parameter: float | None = None
        self.log_likelihood: float | None = None
        self.centers: list[Name] | None = None
        self.min_connection: float | None = None
        self.mean_connection: float | None = None
        self.samples: int | None = None

    @property
    def num_communities(self) -> int:
        """The number of communities."""
        return len(self._groups.sizes)

    @property
    def sizes(self) -> dict[int, int]:
        """A dictionary from each community's number to its size, largest community first."""
        return dict(zip(self._numbers.tolist(), self._groups.sizes.tolist(), strict=True))

    def compare(self, earlier: Communities, *, format: str | None = None) -> list[Change]:
        """Report how the communities have changed since an earlier partition.

        Communities are matched by their members, so the two partitions do not need to use the same
        numbers.

        Args:
            earlier: The earlier partition, in any form that `score` accepts. It may have different
                nodes from this one.
            format: The format of `earlier`, if it is a file whose format cannot be detected. See
                `score` for the choices.

        Returns:
            A list of named tuples, one for each change. The field `kind` is "grew", "shrank",
            "split", "merged", "came" (a new community) or "went" (one that has disappeared).
            `before` and `after` list the communities involved, and `size_before` and `size_after`
            are their total sizes.

        Example:
            >>> today = coterie.detect(coterie.from_edges([(1, 2), (3, 4)]))
            >>> today.compare({1: 7, 2: 7, 3: 7, 4: 7})
            [Change(kind='split', before=[7], after=[0, 1], size_before=4, size_after=4)]
        """
        return changes_between(
            memberships_of(self._names, earlier, format), memberships_of(self._names, self)
        )

    def _memberships(self, names: Names) -> Memberships | None:
        """Return the memberships as indices into `names`, or None if there is no fast way."""
        if names.kind is not self._names.kind or not names.arrays():
            return None
        groups, labels = self._groups, self._numbers.tolist()
        found = Memberships(names, groups.owners(), groups.labels, labels, "the partition")
        found.next_number = self._next_number
        if names is self._names or all(map(np.array_equal, names.arrays(), self._names.arrays())):
            found.groups = groups
            return found
        places, present = locate_names(names, self._names)
        return found.moved(places, present, self._names)

    def communities(self) -> list[set[Name]]:
        """List the members of each community.

        Returns:
            A list of sets of nodes, largest first. This is the form that NetworkX uses.

        Example:
            >>> graph = coterie.from_edges([(1, 2), (1, 3), (2, 3), (4, 5)])
            >>> coterie.detect(graph).communities()
            [{1, 2, 3}, {4, 5}]
        """
        members = self._names.take(
            self._groups.owners()[np.argsort(self._groups.labels, kind="stable")]
        )
        bounds = [0, *np.cumsum(self._groups.sizes).tolist()]
        return [set(members[start:end]) for start, end in pairwise(bounds)]

    def members(self, community: NameLike) -> list[Name]:
        """List the members of one community.

        The first call sorts the nodes by community. Each later one takes time only for the members.

        Args:
            community: The community's number.

        Returns:
            Its nodes, in order of name.

        Example:
            >>> graph = coterie.from_edges([(1, 2), (1, 3), (2, 3), (4, 5)])
            >>> coterie.detect(graph).members(1)
            [4, 5]
        """
        places, nodes, starts = self._by_community
        if (place := places.get(community)) is None:
            raise InputError(
                f"the partition has no community {community!r}; choose from"
                f" {listed(list(places), 5)}"
            )
        return self._names.take(nodes[starts[place] : starts[place + 1]])

    @cached_property
    def _by_community(self) -> tuple[dict[Any, int], Array, Array]:
        places = {number: place for place, number in enumerate(self._numbers.tolist())}
        entries, starts = members_by_label(self._groups.labels, self.num_communities)
        return places, self._groups.owners()[entries], starts

    def to_pandas(self, *, show: Shown = None) -> Any:
        """List each node's community in a pandas DataFrame.

        Args:
            show: Attributes of the nodes to add as columns, or True for all of them.

        Returns:
            A DataFrame with the columns `node` and `community`. A node that is in several
            communities has one row for each.

        Example:
            >>> graph = coterie.from_edges([(1, 2), (1, 3), (2, 3), (4, 5)])
            >>> coterie.detect(graph).to_pandas()["community"].tolist()
            [0, 0, 0, 1, 1]
        """
        return self._frame({"community": self._column()}, show)

    def plot(
        self,
        ax: Any = None,
        *,
        figure_size: FigureSize | None = None,
        dpi: float | None = None,
        title: str | None = None,
        labels: str | None = None,
        label_nodes: Iterable[NameLike] | NameLike | None = None,
        label_by: str | None = None,
        color_by: str | None = None,
    ) -> Any:
        """Draw the largest communities and the links between them.

        A small graph is drawn in full instead, with its nodes coloured by community. If the
        communities overlap, or the partition has been pickled, only their sizes are drawn.

        Args:
            ax: The Matplotlib axes to draw on. By default a new figure is created.
            figure_size: For a new figure: its width in inches, a pair of width and height, or a
                text such as "89x80mm". The default is 7 inches wide, and a journal's column is 3.5.
            dpi: For a new figure, its dots per inch. A file gets 300 by default.
            title: The title. An empty one leaves it out.
            labels: Which nodes to label, as far as there is room: "all" or "none". The
                default is "all", unless `label_nodes` is given.
            label_nodes: Nodes that get a label first, on a line if there is no room beside them.
            label_by: The attribute to use as a label, in place of the node's name.
            color_by: An attribute to colour by, or "community". A community's disc gets the
                commonest value among its members, or their median.

        Returns:
            The Matplotlib axes.

        Example:
            >>> graph = coterie.from_edges([(1, 2), (1, 3), (2, 3), (4, 5)])
            >>> axes = coterie.detect(graph).plot()
        """
        from coterie.plots.figures import axes_for
        from coterie.plots.partition import plot_partition

        style = Style.of(title, labels, label_nodes, label_by, color_by)
        ax = axes_for(ax, figure_size, dpi)
        return plot_partition(self._graph, self._groups, self._numbers, ax, style)

    def __getstate__(self) -> dict[str, Any]:
        return {k: v for k, v in vars(self).items() if k != "_by_community"} | {"_graph": None}

    def write_plot(
        self, output: PathLike, *, overwrite: bool = False, **options: Unpack[PictureOptions]
    ) -> None:
        """Save the picture that `plot` draws. This needs Matplotlib, but no display.

        Args:
            output: The path of the picture, ending in .png, .svg or .pdf. The ending .html gives a
                page that you can zoom and point at, which does not need Matplotlib.
            overwrite: Whether to replace `output` if it already exists.
            **options: For a picture, the keywords of `plot`: `figure_size`, `dpi`, `title`,
                `labels`, `label_nodes`, `label_by` and `color_by`.

        Example:
            >>> graph = coterie.from_edges([(1, 2), (1, 3), (2, 3), (4, 5)])
            >>> coterie.detect(graph).write_plot("partition.png")
        """
        from coterie.plots.figures import save_plot

        save_plot(self.plot, self._page, output, options, overwrite=overwrite)

    def explore(self) -> Any:
        """Show in a notebook what `plot` draws, as a picture that you can zoom and point at.

        It works offline.

        Returns:
            An object that a notebook displays when it is the result of a cell.

        Example:
            >>> graph = coterie.from_edges([(1, 2), (1, 3), (2, 3), (4, 5)])
            >>> picture = coterie.detect(graph).explore()
        """
        from coterie.plots.pages import Page

        return Page(self._page())

    def _page(self) -> str:
        from coterie.plots.partition import partition_page

        return partition_page(self._graph, self._groups, self._numbers)

    def summary(self, count: Integer = 10) -> list[tuple[int, int, str]]:
        """Describe the largest communities briefly.

        Args:
            count: The number of communities to describe.

        Returns:
            A list with one tuple for each community, largest first. It holds the community's
            number, its size, and a string that names up to eight of its members.

        Example:
            >>> graph = coterie.from_edges([(1, 2), (1, 3), (2, 3), (4, 5)])
            >>> coterie.detect(graph).summary()
            [(0, 3, '1, 2, 3'), (1, 2, '4, 5')]
        """
        owners, rows = self._groups.owners(), []
        sizes = self._groups.sizes[: check_count("count", count, 0)]
        for label, size in enumerate(sizes.tolist()):
            first = self._names.take(owners[self._groups.labels == label][:_SHOWN_MEMBERS])
            rows.append(
                (
                    self._numbers.item(label),
                    size,
                    ", ".join(map(str, first)) + ", ..." * (size > len(first)),
                )
            )
        return rows

    def _repr_html_(self) -> str:
        rows, count = self.summary(SHOWN_ROWS), self.num_communities
        return html_table(repr(self)[1:-1], ("community", "size", "members"), rows, count)

    def write(self, output: PathLike, *, overwrite: bool = False, show: Shown = None) -> None:
        """Write a table of nodes and their communities, which `score` and `evaluate` can read.

        Args:
            output: The path of the file, or "-" for standard output. Its ending chooses the format:
                .csv, .tsv, .parquet or .xlsx. An unknown ending gives tab-separated text. A file
                gets a header.
            overwrite: Whether to replace `output` if it already exists.
            show: Attributes of the nodes to add as columns, or True for all of them.

        Example:
            >>> from pathlib import Path
            >>> coterie.detect(coterie.from_edges([(1, 2)])).write("communities.csv")
            >>> Path("communities.csv").read_text().splitlines()
            ['node,community', '1,0', '2,0']
        """
        self._write(output, {"community": self._column()}, overwrite, show)

    def _table(self) -> dict[str, Any]:
        return self._with_nodes({"community": self._column()})

    def _with_nodes(self, named: dict[str, Array]) -> dict[str, Any]:
        return {"node": name_cells(self._names, self._groups.owners()), **named}

    def _column(self) -> Array:
        return self._numbers.take(self._groups.labels)

    def _frame(self, named: dict[str, Array], show: Shown) -> Any:
        columns = {"node": self._names.take(nodes := self._groups.owners()), **named}
        return data_frame(columns | attribute_columns(self._graph, show, nodes, columns))

    def _write(
        self, output: PathLike, named: dict[str, Array], overwrite: bool, show: Shown
    ) -> None:
        nodes, names = (
            partial(name_cells, self._names),
            show if show in (None, True, False) else several(show),
        )
        more = partial(attribute_columns, self._graph, names, taken=["node", *named])
        write_node_table(
            output, nodes, self._groups.owners(), named, overwrite=overwrite, more=more
        )

    def _all_values(self) -> Iterator[Any]:
        if self.overlapping:
            return super()._all_values()
        return items_of(self._column())

    def __getitem__(self, node: NameLike) -> Any:
        labels = self._numbers[self._groups.of_node(self._names.index(node))].tolist()
        return labels if self.overlapping else labels[0]

    def __repr__(self) -> str:
        return f"<Partition of {len(self):,} nodes into {self.num_communities:,}, {self.stop}>"
