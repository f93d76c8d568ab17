"""The commands of local search."""

import math
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Annotated, Any

import typer

import coterie
from coterie.tools.cli.common.arguments import (
    CommunityColumn,
    GraphPath,
    Json,
    MaxSize,
    Memory,
    NodeOrder,
    Overwrite,
    Plot,
    Scheduler,
    Seed,
    TableOutput,
    Threads,
    Threshold,
    Timeout,
    TruthFormat,
    Warmup,
    Worlds,
    call_on_graph,
    cluster_at,
    open_graph,
    refuse_output,
    with_communities,
    with_read_flags,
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
from coterie.tools.cli.common.waiting import progress_bar
from coterie.tools.cli.compiling import compiling_meanwhile

if TYPE_CHECKING:
    from coterie import Community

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

Resolution = Annotated[
    float | None,
    typer.Option(
        metavar="X",
        help="For auto: a value above 1 gives smaller communities, and one below 1 larger ones."
        "  [default: 1]",
    ),
]
Size = Annotated[
    int | None,
    typer.Option(
        metavar="N",
        help="For auto: return exactly this many nodes.",
    ),
]
UsesWeights = Annotated[
    bool, typer.Option(help="Whether auto and pagerank use the graph's weights.")
]
Alpha = Annotated[
    float | None,
    typer.Option(
        metavar="P",
        help="For pagerank: the chance that the random walk returns to the query at each step."
        "  [default: 0.1]",
    ),
]
Epsilon = Annotated[
    float | None,
    typer.Option(
        metavar="X",
        help="For pagerank: the error allowed in the scores."
        " A smaller value explores more of the graph.  [default: 0.0001]",
    ),
]
MaxRegion = Annotated[
    int | None,
    typer.Option(metavar="N", help="For truss: the most nodes to explore.  [default: 1000]"),
]


@with_read_flags
def search(
    graph: GraphPath,
    nodes: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="NODE...",
            help="The node to start from, or several that belong together.",
        ),
    ] = None,
    *,
    method: Annotated[str, typer.Option(metavar="M", help=f"The method: {_METHODS}.")] = "auto",
    resolution: Resolution = None,
    size: Size = None,
    levels: Annotated[
        bool,
        typer.Option(
            "--levels",
            help="Return up to four nested communities, at the sizes where the score peaks.",
        ),
    ] = False,
    weighted: UsesWeights = True,
    timeout: Timeout = None,
    max_size: MaxSize = None,
    threshold: Threshold = None,
    warmup: Warmup = None,
    alpha: Alpha = None,
    epsilon: Epsilon = None,
    max_region: MaxRegion = None,
    queries: Annotated[
        str | None,
        typer.Option(
            metavar="FILE",
            help="Run one search for each line of this file, in place of NODE.",
        ),
    ] = None,
    reliability: Annotated[
        bool,
        typer.Option(
            "--reliability",
            help="Also estimate each member's chance of being connected to the query,"
            " when each edge exists with its probability.",
        ),
    ] = False,
    samples: Worlds = 1000,
    plot: Plot = None,
    graphml: Annotated[
        str | None,
        typer.Option(
            metavar="FILE",
            help="Write the community as GraphML, for Gephi or Cytoscape.",
        ),
    ] = None,
    output: TableOutput = None,
    overwrite: Overwrite = False,
    seed: Seed = 0,
    memory: Memory = None,
    threads: Threads = None,
    scheduler: Scheduler = None,
    as_json: Json = False,
    reading: dict[str, Any],
) -> None:
    """Find the community of a node."""
    if bool(nodes) == bool(queries):
        raise typer.BadParameter("give either nodes or --queries FILE", param_hint="NODE")
    options: dict[str, Any] = {
        "method": method,
        "timeout": timeout,
        "max_size": max_size,
        "threshold": threshold,
        "warmup": warmup,
        "memory": memory,
        "weighted": weighted,
        "resolution": resolution,
        "size": size,
        "alpha": alpha,
        "epsilon": epsilon,
        "max_region": max_region,
        "levels": levels,
    }
    if (queries or levels) and (plot or graphml):
        raise typer.BadParameter(
            "--plot and --graphml are for one community, not for --queries or --levels"
        )
    refuse_output(graph, plot, overwrite, plot=True)
    refuse_output(graph, graphml, overwrite)
    refuse_output(graph, output, overwrite, table=True)
    with compiling_meanwhile(method, threads):
        opened = open_graph(graph, reading, memory)
    if reliability and (queries or levels) and not (as_json or output):
        raise typer.BadParameter("--reliability with --queries or --levels needs --json or -o")

    def with_chances(community: "Community") -> dict[str, list[float]]:
        if not reliability:
            return {}
        if interruptions:
            return dict.fromkeys(_CHANCES, [math.nan] * len(community)) if output else {}
        found = coterie.member_reliability(
            opened, community, samples=samples, seed=seed, threads=threads
        )
        errors = [chance.standard_error for chance in found.values()]
        return dict(zip(_CHANCES, (list(found.values()), errors), strict=True))

    def results() -> "Iterator[list[Community]]":
        """Yield each query's community or levels. After Ctrl-C, the last result is partial."""
        lines: Iterable[list[Any]] = [[opened.parse_name(node) for node in nodes or ()]]
        if queries:
            lines = coterie.read_nodes(opened, queries, encoding=reading.get("encoding"))
        try:
            with cluster_at(scheduler) as client:
                where = {"threads": 1 if nodes else threads, "executor": client}
                for result in coterie.search_many(opened, lines, **where, **options):
                    yield from with_pictures(result)
        except coterie.Interrupted as interrupted:
            interruptions.append(interrupted)
            yield from with_pictures(interrupted.partial)

    def with_pictures(result: Any) -> "Iterator[list[Community]]":
        yield result if levels else [result]
        if plot is not None:
            result.write_plot(plot, overwrite=overwrite)
        if graphml:
            result.write_graphml(graphml, overwrite=overwrite)

    def show(community: "Community", **label: int) -> None:
        more = with_chances(community)
        if as_json:
            print_json({key: getattr(community, key) for key in _KEYS} | more | label)
        elif nodes and not levels:
            _print_one(community, more)
            if len(community) == 1 and not opened.degree(community.nodes[0]):
                note(f"{community.nodes[0]} has no edges, so it is a community by itself")
        else:
            _print_among_many(community)

    def table_rows() -> Iterator[tuple[object, ...]]:
        for found in results():
            for level, community in enumerate(found, 1):
                keys = [community.nodes[0]] * bool(queries) + [level] * levels
                columns = community.nodes, community.gains, *with_chances(community).values()
                yield from ((*keys, *row) for row in zip(*columns, strict=True))
                _note_if_early(community)

    interruptions: list[BaseException] = []
    if output is not None:
        headings = [*["query"] * bool(queries), *["level"] * levels, "node", "gain"]
        headings += _CHANCES * reliability
        coterie.write_table(output, headings, table_rows(), overwrite=overwrite)
    else:
        for found in results():
            if levels and on_terminal() and not as_json:
                _print_levels(found)
                continue
            for level, community in enumerate(found, 1):
                show(community, **({"level": level} if levels else {}))
    if interruptions:
        raise interruptions[0]


@with_read_flags
def evaluate(
    graph: GraphPath,
    truth: Annotated[
        str,
        typer.Argument(
            metavar="TRUTH",
            help="A file with one community on each line, or a table of nodes and their labels.",
        ),
    ],
    *,
    method: Annotated[
        list[str] | None, typer.Option(metavar="M", help=f"The methods to compare: {_METHODS}.")
    ] = None,
    queries: Annotated[
        str | None,
        typer.Option(
            metavar="FILE",
            help="A file with one query on each line.",
        ),
    ] = None,
    samples: Annotated[
        int,
        typer.Option(
            metavar="N",
            help="Without --queries, how many nodes of the known communities to search from.",
        ),
    ] = 200,
    seed: Seed = 0,
    resolution: Resolution = None,
    size: Size = None,
    levels: Annotated[
        bool,
        typer.Option(
            "--levels",
            help="Find nested communities for each query, and score the best of them.",
        ),
    ] = False,
    weighted: UsesWeights = True,
    timeout: Timeout = None,
    max_size: MaxSize = None,
    threshold: Threshold = None,
    warmup: Warmup = None,
    alpha: Alpha = None,
    epsilon: Epsilon = None,
    max_region: MaxRegion = None,
    truth_format: TruthFormat = None,
    community_column: CommunityColumn = None,
    node_order: NodeOrder = None,
    memory: Memory = None,
    threads: Threads = None,
    scheduler: Scheduler = None,
    as_json: Json = False,
    reading: dict[str, Any],
) -> None:
    """Measure how well searches find known communities."""
    flags = dict(locals())
    flags["method"] = ",".join(method or ["auto"]).split(",")
    with compiling_meanwhile(flags["method"][0], threads):
        opened = flags["graph"] = open_graph(graph, reading, memory)
    if queries:
        flags["queries"] = coterie.read_nodes(opened, queries, encoding=reading.get("encoding"))
    flags = with_communities(opened, flags)
    del flags["as_json"], flags["reading"], flags["scheduler"]
    with cluster_at(scheduler) as client, progress_bar() as progress:
        results = coterie.evaluate(**flags, executor=client, progress=progress)
    print_records([{"method": name, **result} for name, result in results.items()], as_json)


@with_read_flags
def calibrate(
    graph: GraphPath,
    examples: Annotated[
        str,
        typer.Argument(
            metavar="EXAMPLES",
            help="A file of a few known communities, with one on each line,"
            " or a table of nodes and their labels.",
        ),
    ],
    *,
    weighted: UsesWeights = True,
    samples: Annotated[
        int,
        typer.Option(
            metavar="N",
            help="Use at most this many of the known communities.",
        ),
    ] = 50,
    seed: Seed = 0,
    examples_format: TruthFormat = None,
    community_column: CommunityColumn = None,
    node_order: NodeOrder = None,
    timeout: Timeout = None,
    memory: Memory = None,
    threads: Threads = None,
    scheduler: Scheduler = None,
    as_json: Json = False,
    reading: dict[str, Any],
) -> None:
    """Find the --resolution that best matches known communities."""
    flags = dict(locals())
    with cluster_at(scheduler) as client:
        found = call_on_graph(coterie.calibrate, {**flags, "executor": client}, "scheduler")
    facts = {key: getattr(found, key) for key in ("f1_before", "f1_after", "examples")}
    print_facts({"resolution": float(found), **facts}, as_json, _CALIBRATION_MEANINGS)
    if found != 1 and found.f1_after > found.f1_before:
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


def _print_among_many(community: "Community") -> None:
    print_line(community.nodes)
    _note_if_early(community)


def _note_if_early(community: "Community") -> None:
    if not community.complete:
        note(f"the search from {community.nodes[0]} ended early, with stop: {community.stop}")
