"""The result of a search."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from coterie.algorithms.local.rule import Rule, Stop
from coterie.display import Tabular, data_frame, html_table
from coterie.explanations import Explanation, explained
from coterie.graphs.nodes import Shown, attribute_columns
from coterie.plots.options import CommunityOptions, FigureSize, Style
from coterie.results.enrichment import enriched_values
from coterie.storage.graph.fastgraph import FastGraph
from coterie.storage.graph.induced import Subgraph, induced
from coterie.storage.runtime.errors import InputError
from coterie.storage.runtime.log import listed
from coterie.storage.runtime.types import Array, Name, NameLike, PathLike
from coterie.storage.stores.columns import COLUMNS

if TYPE_CHECKING:
    from coterie.plots.growth import Growth

_SHOWN_NODES = 8
_PAGE_SECONDS = 60  # for drawing and explaining the levels of a saved page
_KEYS = (
    "nodes",
    "gains",
    "stop",
    "complete",
    "strength",
    "visited",
    "seconds",
    "score",
    "connected",
)


@dataclass(slots=True)
class Outcome:
    """A search's raw result. The members are node indices, in the chunks that were received."""

    queries: list[Name]
    max_size: int
    rule: Rule
    stop: Stop = "interrupted"
    visited: int = 0
    uncharged: float = 0.0  # seconds spent compiling, or starting a worker
    members: list[Array] = field(default_factory=list)
    gains: list[Array] = field(default_factory=list)
    scores: list[Array] = field(default_factory=list)  # the score at each size, or NaN
    pieces: int = 0  # the connected components of the whole answer; 0 if that is not known
    answer: int = 0  # for another level than the search's own answer, the size of that answer
    cut: str = ""  # "level" or "calibration", if one of those chose the size

    def joined(self, part: str) -> Array:
        """The members, the gains or the scores, as one array."""
        return np.concatenate([np.empty(0, np.int64), *getattr(self, part)])


class Community(Tabular):
    """The community that a search found. You can iterate over it, and use `len` and `in`.

    Attributes:
        stop: Why the search ended. It is "converged" if the search finished, "timeout", "max_size"
            or "memory" if it reached that limit, and "interrupted" after Ctrl-C. For the method
            "truss", "max_region" means that some reachable nodes were not explored.
        visited: The number of nodes whose neighbour lists the search needed.
        seconds: How long the search took. This excludes the one-off wait for compiled code or for a
            worker process in a program's first search.
    """

    def __init__(self, graph: FastGraph, outcome: Outcome, seconds: float) -> None:
        self.stop: Stop = outcome.stop
        self.visited = outcome.visited
        self.seconds = seconds
        # Names are looked up on demand, since doing it here could overrun the timeout.
        self._graph: FastGraph | None = graph
        self._outcome = outcome
        self._nodes: list[Name] | None = None

    @property
    def nodes(self) -> list[Name]:
        """The members: first the query nodes, then the others in the order in which they joined."""
        if self._nodes is None:
            names = _graph_of(self).names
            pieces, queries = self._outcome.members, self._outcome.queries[: self._outcome.max_size]
            if len(pieces) == 1 and len(pieces[0]) >= len(queries):
                self._nodes = names.take(pieces[0])
            elif sum(map(len, pieces)) < len(queries):  # stopped before it added the queries
                self._nodes = queries
            else:
                self._nodes = names.take(np.concatenate(pieces))
        return self._nodes

    @property
    def complete(self) -> bool:
        """Whether the search finished, rather than being stopped by a limit or by Ctrl-C."""
        return self.stop == "converged"

    @property
    def gains(self) -> list[float]:
        """For each of `nodes`, the total strength of its edges to the members that joined earlier.

        Each search method has its own measure of an edge's strength; see docs/methods.md.
        """
        known: list[float] = np.concatenate([np.zeros(0), *self._outcome.gains]).tolist()
        return known + [0.0] * (len(self) - len(known))

    @property
    def strength(self) -> float:
        """The total strength of the edges among the members, which is the sum of `gains`."""
        return float(np.concatenate([np.zeros(1), *self._outcome.gains]).sum())

    @property
    def score(self) -> float | None:
        """The value by which the search method chose this community, if it has one.

        For "auto", it measures what fraction of the members' links stay inside the community, minus
        a penalty for size. For "pagerank" it is the conductance, and for "truss" it is the k of the
        k-truss. It is None for the other methods, and if the search was stopped at a size for which
        it had no score.
        """
        scores = self._outcome.joined("scores")
        return None if not len(scores) or np.isnan(scores[-1]) else float(scores[-1])

    @property
    def connected(self) -> bool | None:
        """Whether edges among the members connect all the query nodes, or None if not known."""
        outcome = self._outcome
        if len(outcome.queries) == 1:
            return True
        return outcome.pieces == 1 if self.complete and outcome.pieces else None

    def explain(self) -> Explanation:
        """Give the reasons for this community.

        For each member, they are its edges inside and outside the community, its strongest partner,
        and the step at which it joined. The nearest outsiders follow, each with the reason why it
        stayed out, and then the reason why the search stopped. This reads the graph again, and has
        no time limit.

        Returns:
            An `Explanation`, which prints as a table.

        Example:
            >>> graph = coterie.from_edges([(1, 2), (1, 3), (2, 3), (3, 4), (4, 5), (4, 6), (5, 6)])
            >>> reasons = coterie.search(graph, 1).explain()
            >>> [(each["node"], each["inside"], each["outside"]) for each in reasons.outsiders]
            [(4, 1, 2)]
        """
        queries, rule = len(self._outcome.queries), self._outcome.rule
        return explained(_graph_of(self), member_indices(self), queries, rule, _ending_of(self))

    def enriched(self, attributes: Iterable[str] | str | None = None) -> list[dict[str, Any]]:
        """Find the values of attributes that are far more common here than in the whole graph.

        A value is listed if at least two members have it, its share is at least twice that in the
        graph, and so many members would have it by chance less than once in twenty times. That is
        the hypergeometric test, with Bonferroni's correction for the members' distinct values.

        Args:
            attributes: The attributes to look at. The default is all that are texts, words or
                booleans. Naming one of integers takes a pass over all nodes.

        Returns:
            A dictionary for each value, the most surprising first. Its keys are `attribute`,
            `value`, the number of `members` that have it, their `share`, the `graph_share` and the
            corrected `p_value`.

        Example:
            >>> import pandas
            >>> edges = [(u, v) for u in range(40) for v in range(u) if u // 5 == v // 5]
            >>> teams = pandas.DataFrame({"node": range(40), "team": list("a" * 5 + "b" * 35)})
            >>> found = coterie.search(coterie.from_edges(edges, node_table=teams), 0).enriched()
            >>> found[0]["value"], found[0]["share"], found[0]["graph_share"]
            ('a', 1.0, 0.125)
        """
        return enriched_values(_graph_of(self), attributes, member_indices(self))

    def to_dict(self) -> dict[str, Any]:
        """Return the community as plain values, as `coterie search --json` prints them.

        Returns:
            A dictionary with the keys `nodes`, `gains`, `stop`, `complete`, `strength`, `visited`,
            `seconds`, `score` and `connected`.

        Example:
            >>> graph = coterie.from_edges([(1, 2), (1, 3), (2, 3), (4, 5)])
            >>> coterie.search(graph, 1).to_dict()["nodes"]
            [1, 2, 3]
        """
        return {key: getattr(self, key) for key in _KEYS} | {"nodes": list(self.nodes)}

    def to_networkx(self) -> Any:
        """Copy the members and the edges among them into a NetworkX graph.

        Returns:
            A `networkx.Graph`, or a `DiGraph` if the graph is directed. Each node has its own
            attributes and `gain`. The edges have `probability` and `weight` if the graph has those.

        Example:
            >>> graph = coterie.from_edges([(1, 2), (1, 3), (2, 3), (4, 5)])
            >>> list(coterie.search(graph, 1).to_networkx().edges)
            [(1, 2), (1, 3), (2, 3)]
        """
        from coterie.results.community_copies import to_networkx

        return to_networkx(
            self.nodes, self._with_attributes({"gain": self.gains}, True), self._edges()
        )

    def to_scipy(self) -> Any:
        """Copy the edges among the members into a sparse adjacency matrix.

        Returns:
            A `scipy.sparse.csr_array` whose rows and columns are in the order of `nodes`. The
            entries are the weights if there are any, otherwise the probabilities, and otherwise 1.

        Example:
            >>> graph = coterie.from_edges([(1, 2), (1, 3), (2, 3), (4, 5)])
            >>> coterie.search(graph, 1).to_scipy().shape
            (3, 3)
        """
        from coterie.results.community_copies import to_scipy

        return to_scipy(len(self), self._edges())

    def to_pandas(self, *, show: Shown = None) -> Any:
        """List the members in a pandas DataFrame.

        Args:
            show: Attributes of the nodes to add as columns, or True for all of them.

        Returns:
            A DataFrame with the columns `node` and `gain`, in the order of `nodes`.

        Example:
            >>> graph = coterie.from_edges([(1, 2), (1, 3), (2, 3), (4, 5)])
            >>> coterie.search(graph, 1).to_pandas()["node"].tolist()
            [1, 2, 3]
        """
        return data_frame(self._with_attributes(self._table(), show))

    def _table(self) -> dict[str, Any]:
        return {"node": self.nodes, "gain": self.gains}

    def write_graphml(self, output: PathLike, *, overwrite: bool = False) -> None:
        """Write the members and the edges among them as GraphML, for Gephi or Cytoscape.

        Args:
            output: The path of the file.
            overwrite: Whether to replace `output` if it already exists.

        Example:
            >>> graph = coterie.from_edges([(1, 2), (1, 3), (2, 3), (4, 5)])
            >>> coterie.search(graph, 1).write_graphml("community.graphml")
        """
        from coterie.results.community_copies import write_graphml

        are_queries = [place < len(self._outcome.queries) for place in range(len(self))]
        own = {"label": list(map(str, self.nodes)), "gain": self.gains, "query": are_queries}
        write_graphml(
            output, self.nodes, self._with_attributes(own, True), self._edges(), overwrite
        )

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
        outsiders: bool = True,
        chart: bool | None = None,
    ) -> Any:
        """Draw the community among its neighbours, beside a chart that explains its size.

        A dense community is drawn with its strongest edges, and one of over 150 members as its
        sub-communities. The text under the picture says what is left out.

        Args:
            ax: The Matplotlib axes to draw on. By default a new figure is created.
            figure_size: For a new figure: its width in inches, a pair of width and height, or a
                text such as "89x80mm". The default is 7 inches wide, and a journal's column is 3.5.
            dpi: For a new figure, its dots per inch. A file gets 300 by default.
            title: The title. An empty one leaves it out.
            labels: Which nodes to label, as far as there is room: "all", "members", "query" or
                "none". The default is "all", or "query" if `label_nodes` is given.
            label_nodes: Nodes that get a label first, on a line if there is no room beside them.
            label_by: The attribute to use as a label, in place of the node's name.
            color_by: What to colour the members by: an attribute, "gain", or "community" for their
                sub-communities.
            outsiders: Whether to draw the best linked neighbours outside.
            chart: Whether to draw the chart. By default it is drawn if the figure is wide enough.

        Returns:
            The Matplotlib axes.

        Example:
            >>> graph = coterie.from_edges([(1, 2), (1, 3), (2, 3), (4, 5)])
            >>> axes = coterie.search(graph, 1).plot()
        """
        from coterie.plots.community import plot_community
        from coterie.plots.figures import axes_for

        graph, style = _graph_of(self), Style.of(title, labels, label_nodes, label_by, color_by)
        ax = axes_for(ax, figure_size, dpi)
        return plot_community(graph, growth_of(self), self._growth, ax, style, (outsiders, chart))

    def explore(self) -> Any:
        """Show an interactive picture of the community in a notebook.

        It is the explorer of `coterie serve`, with this answer inside. You can zoom, move a slider
        through the levels, and read the members' attributes and reasons. It works offline.

        Returns:
            An object that a notebook displays when it is the result of a cell.

        Example:
            >>> graph = coterie.from_edges([(1, 2), (1, 3), (2, 3), (4, 5)])
            >>> picture = coterie.search(graph, 1).explore()
        """
        from coterie.plots.pages import Page

        return Page(self._page())

    def write_plot(
        self, output: PathLike, *, overwrite: bool = False, **options: Unpack[CommunityOptions]
    ) -> None:
        """Save the picture that `plot` draws, or the page that `explore` shows.

        A picture needs Matplotlib, and a page nothing. Neither needs a display.

        Args:
            output: The path of the picture, ending in .png, .svg or .pdf, or in .html for the page.
            overwrite: Whether to replace `output` if it already exists.
            **options: For a picture, the keywords of `plot`: `figure_size`, `dpi`, `title`,
                `labels`, `label_nodes`, `label_by`, `color_by`, `outsiders` and `chart`.

        Example:
            >>> graph = coterie.from_edges([(1, 2), (1, 3), (2, 3), (4, 5)])
            >>> coterie.search(graph, 1).write_plot("community.pdf", figure_size=3.5, title="")
        """
        from coterie.plots.figures import save_plot

        save_plot(self.plot, self._page, output, options, overwrite=overwrite)

    def _page(self) -> str:
        from coterie.plots.answers import community_answer
        from coterie.plots.pages import page_of

        graph, rule = _graph_of(self), self._outcome.rule
        return page_of(community_answer(graph, self._growth(), rule, _PAGE_SECONDS))

    def _growth(self) -> "Growth":
        from coterie.plots.growth import with_levels

        return with_levels(_graph_of(self), growth_of(self), self._outcome.rule)

    def _edges(self) -> Subgraph:
        return induced(graph := _graph_of(self), member_indices(self), arcs=graph.is_directed)

    def _with_attributes(self, own: dict[str, Any], show: Shown) -> dict[str, list[Any]]:
        if show is None:
            return own
        return own | attribute_columns(
            _graph_of(self), show, member_indices(self), [*own, *COLUMNS]
        )

    def _repr_html_(self) -> str:
        caption = f"Community of {len(self):,}, {self.stop}"
        return html_table(
            caption, ("node", "gain"), zip(self.nodes, self.gains, strict=True), len(self)
        )

    def __len__(self) -> int:
        return len(self.nodes)

    def __iter__(self) -> Iterator[Name]:
        return iter(self.nodes)

    def __contains__(self, node: object) -> bool:
        return node in self.nodes

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_nodes": self.nodes, "_graph": None}

    def __repr__(self) -> str:
        return f"<Community of {len(self):,}, {self.stop}: {listed(self.nodes, _SHOWN_NODES)}>"


def _graph_of(community: Community) -> FastGraph:
    if community._graph is None:
        raise InputError("a community that has been pickled has no edges; search for it again")
    community._graph.check_unchanged()
    return community._graph


def _ending_of(community: Community) -> str:
    rule = community._outcome.rule
    chosen_by = community._outcome.cut or ("size" if rule.settings.size else rule.steps)
    return chosen_by if community.complete else community.stop


def growth_of(community: Community) -> "Growth":
    """How it grew, without a look beyond it."""
    from coterie.plots.growth import Growth

    queries = min(len(community), len(community._outcome.queries))
    members, gains = member_indices(community), np.array(community.gains)
    size, answer = len(members), community._outcome.answer or len(members)
    ending = _ending_of(community)
    return Growth(members, gains, queries, size, answer, community.stop, [size], ending)


def member_indices(community: Community) -> Array:
    members = community._outcome.joined("members")
    if len(members) < len(community._outcome.queries):
        return np.array([_graph_of(community).names.index(node) for node in community.nodes])
    return members


def prefix_of(longer: Community, size: int, like: Community, cut: str) -> Community:
    """Return the first `size` members, with the `stop`, `visited` and `seconds` of `like`."""
    parts = {part: [longer._outcome.joined(part)[:size]] for part in ("members", "gains", "scores")}
    outcome = replace(like._outcome, stop=like.stop, visited=like.visited, cut=cut, **parts)  # type: ignore[arg-type]
    outcome.pieces = 0
    return Community(_graph_of(longer), outcome, like.seconds)


class Interrupted(KeyboardInterrupt):
    """The `KeyboardInterrupt` that long computations raise when you press Ctrl-C.

    If you do not catch it, it ends the program as Ctrl-C usually does.

    Attributes:
        partial: The result so far, of the type that the interrupted function returns.
    """

    def __init__(self, partial: Any) -> None:
        super().__init__()
        self.partial = partial
