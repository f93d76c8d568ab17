"""The commands of local search."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import typer

import coterie
from coterie.tools.cli.common.commands import Flags, command
from coterie.tools.cli.common.flags import (
    SEARCH_SETTINGS,
    TABLE_OUTPUT,
    WORLDS,
    argument,
    integer,
    number,
    switch,
    text,
)
from coterie.tools.cli.common.output import (
    note,
    on_terminal,
    print_facts,
    print_json,
    print_line,
    print_records,
    print_rows,
)
from coterie.tools.cli.compiling import compiling_meanwhile

if TYPE_CHECKING:
    from coterie import Community, Graph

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
_CHANCES = ("reliability", "standard_error")
_METHODS = "auto, siwo, usiwo, r, ur, urk, pagerank or truss"
_CALIBRATION_MEANINGS = {
    "resolution": "the one that fits the examples best",
    "f1_before": "how well searches find the examples at the default resolution, from 0 to 1",
    "f1_after": "the same, with each example searched at the resolution that the others choose",
    "examples": "the number of known communities that were used",
}
_SHOWN_MEMBERS = 12

_RESOLUTION = number(
    "--resolution X",
    "For auto: a value above 1 gives smaller communities, and one below 1 larger ones.  [default:"
    " 1]",
)
_SIZE = integer("--size N", "For auto: return exactly this many nodes.")
_USES_WEIGHTS = switch(
    "--weighted/--no-weighted", "Whether auto and pagerank use the graph's weights.", True
)


@command(
    "GRAPH",
    argument(
        "NODE...",
        "The node to start from, or several that belong together.",
        name="nodes",
        default=None,
    ),
    text("--method M", f"The method: {_METHODS}.", "auto"),
    _RESOLUTION,
    _SIZE,
    switch("--levels", "Return up to four nested communities, at the sizes where the score peaks."),
    _USES_WEIGHTS,
    "--timeout --max-size",
    *SEARCH_SETTINGS,
    text("--queries FILE", "Run one search for each line of this file, in place of NODE."),
    switch(
        "--reliability",
        "Also estimate each member's chance of being connected to the query, when each edge exists"
        " with its probability.",
    ),
    WORLDS,
    "--plot",
    text("--graphml FILE", "Write the community as GraphML, for Gephi or Cytoscape."),
    TABLE_OUTPUT,
    "--overwrite --seed --memory --threads --scheduler --json",
)
def search(flags: Flags) -> None:
    """Find the community of a node."""
    if bool(flags.nodes) == bool(flags.queries):
        raise typer.BadParameter("give either nodes or --queries FILE", param_hint="NODE")
    is_many = flags.queries or flags.levels
    if is_many and (flags.plot or flags.graphml):
        raise typer.BadParameter(
            "--plot and --graphml are for one community, not for --queries or --levels"
        )
    flags.check_output(flags.plot, plot=True)
    flags.check_output(flags.graphml)
    flags.check_output(flags.output, table=True)
    with compiling_meanwhile(flags.method, flags.threads):
        searches = _Searches(flags, flags.open())
    if flags.reliability and is_many and not (flags.as_json or flags.output):
        raise typer.BadParameter("--reliability with --queries or --levels needs --json or -o")
    if flags.output is None:
        searches.print()
    else:
        headings = [*["query"] * bool(flags.queries), *["level"] * flags.levels, "node", "gain"]
        headings += _CHANCES * flags.reliability
        coterie.write_table(flags.output, headings, searches.rows(), overwrite=flags.overwrite)
    if searches.interruption is not None:
        raise searches.interruption


class _Searches:
    """The searches of one command, which run while their results are shown."""

    def __init__(self, flags: Flags, graph: "Graph") -> None:
        self._flags, self._graph = flags, graph
        self.interruption: BaseException | None = None

    def print(self) -> None:
        flags = self._flags
        for found in self._results():
            if flags.levels and on_terminal() and not flags.as_json:
                _print_levels(found)
                continue
            for level, community in enumerate(found, 1):
                self._show(community, {"level": level} if flags.levels else {})

    def rows(self) -> Iterator[tuple[object, ...]]:
        flags = self._flags
        for found in self._results():
            for level, community in enumerate(found, 1):
                keys = [community.nodes[0]] * bool(flags.queries) + [level] * flags.levels
                columns = community.nodes, community.gains, *self._chances(community).values()
                yield from ((*keys, *row) for row in zip(*columns, strict=True))
                _note_if_early(community)

    def _results(self) -> "Iterator[list[Community]]":
        """Yield each query's community or levels. After Ctrl-C, the last result is partial."""
        flags, graph = self._flags, self._graph
        options = flags.keywords_of(coterie.search_many, graph=graph)
        if flags.queries:
            options["queries"] = flags.read_nodes(graph, flags.queries)
        else:
            options |= {"queries": [list(map(graph.parse_name, flags.nodes))], "threads": 1}
        try:
            with flags.cluster() as client:
                for result in coterie.search_many(**options, executor=client):
                    yield from self._with_pictures(result)
        except coterie.Interrupted as interrupted:
            self.interruption = interrupted
            yield from self._with_pictures(interrupted.partial)

    def _with_pictures(self, result: Any) -> "Iterator[list[Community]]":
        flags = self._flags
        yield result if flags.levels else [result]
        if flags.plot is not None:
            result.write_plot(flags.plot, overwrite=flags.overwrite)
        if flags.graphml:
            result.write_graphml(flags.graphml, overwrite=flags.overwrite)

    def _chances(self, community: "Community") -> dict[str, list[float]]:
        flags = self._flags
        if not flags.reliability:
            return {}
        if self.interruption is not None:
            return dict.fromkeys(_CHANCES, [math.nan] * len(community)) if flags.output else {}
        options = flags.keywords_of(coterie.member_reliability, graph=self._graph)
        found = coterie.member_reliability(**options, community=community)
        errors = [chance.standard_error for chance in found.values()]
        return dict(zip(_CHANCES, (list(found.values()), errors), strict=True))

    def _show(self, community: "Community", label: dict[str, int]) -> None:
        flags, more = self._flags, self._chances(community)
        if flags.as_json:
            print_json({key: getattr(community, key) for key in _KEYS} | more | label)
        elif flags.nodes and not flags.levels:
            _print_one(community, more)
            if len(community) == 1 and not self._graph.degree(community.nodes[0]):
                note(f"{community.nodes[0]} has no edges, so it is a community by itself")
        else:
            print_line(community.nodes)
            _note_if_early(community)


@command(
    "GRAPH",
    argument(
        "TRUTH", "A file with one community on each line, or a table of nodes and their labels."
    ),
    text("--method M", f"The methods to compare: {_METHODS}.", repeats=True),
    text("--queries FILE", "A file with one query on each line."),
    integer(
        "--samples N",
        "Without --queries, how many nodes of the known communities to search from.",
        200,
    ),
    "--seed",
    _RESOLUTION,
    _SIZE,
    switch("--levels", "Find nested communities for each query, and score the best of them."),
    _USES_WEIGHTS,
    "--timeout --max-size",
    *SEARCH_SETTINGS,
    "--truth-format --community-column --node-order --memory --threads --scheduler --json",
)
def evaluate(flags: Flags) -> None:
    """Measure how well searches find known communities."""
    methods = ",".join(flags.method or ["auto"]).split(",")
    with compiling_meanwhile(methods[0], flags.threads):
        graph = flags.open()
    options = flags.keywords_of(coterie.search_many, graph=graph, method=methods)
    if flags.queries:
        options["queries"] = flags.read_nodes(graph, flags.queries)
    options |= flags.communities_in(graph)
    with flags.cluster() as client:
        results = flags.call(coterie.evaluate, **options, executor=client)
    print_records([{"method": name, **result} for name, result in results.items()], flags.as_json)


@command(
    "GRAPH",
    argument(
        "EXAMPLES",
        "A file of a few known communities, with one on each line, or a table of nodes and their"
        " labels.",
    ),
    _USES_WEIGHTS,
    integer("--samples N", "Use at most this many of the known communities.", 50),
    "--seed --examples-format --community-column --node-order --timeout --memory --threads"
    " --scheduler --json",
)
def calibrate(flags: Flags) -> None:
    """Find the --resolution that best matches known communities."""
    with flags.cluster() as client:
        graph = flags.open()
        examples = flags.communities_in(graph)
        found = flags.call(coterie.calibrate, graph=graph, **examples, executor=client)
    facts = {key: getattr(found, key) for key in ("f1_before", "f1_after", "examples")}
    print_facts({"resolution": float(found), **facts}, flags.as_json, _CALIBRATION_MEANINGS)
    if float(found) != 1 and found.f1_after > found.f1_before:
        note(f"search with --resolution {found:g}")
    else:
        note(
            "keep the default resolution, since no other did better on examples that were held out"
        )


def _print_one(community: "Community", more: dict[str, list[float]]) -> None:
    columns = {
        "node": community.nodes,
        **({"gain": community.gains} if on_terminal() else {}),
        **more,
    }
    print_rows(list(columns), zip(*columns.values(), strict=True))
    score = "" if community.score is None else f" score {community.score:.3g},"
    note(
        f"{len(community):,} node{'s' * (len(community) != 1)}, stop: {community.stop},{score}"
        f" strength {community.strength:.4g},"
        f" {community.visited:,} visited in {1000 * community.seconds:,.1f} ms",
        "community",
    )


def _print_levels(levels: "list[Community]") -> None:
    rows, before = [], 0
    for level, community in enumerate(levels, 1):
        added = community.nodes[before:]
        shown = ", ".join(map(str, added[:_SHOWN_MEMBERS])) + ", ..." * (
            len(added) > _SHOWN_MEMBERS
        )
        score = None if community.score is None else round(community.score, 3)
        rows.append((level, before := len(community), score, shown))
    print_rows(("level", "size", "score", "adds"), rows)
    note(f"stop: {levels[-1].stop}; to list every member, use --json or a pipe")


def _note_if_early(community: "Community") -> None:
    if not community.complete:
        note(f"the search from {community.nodes[0]} ended early, with stop: {community.stop}")
