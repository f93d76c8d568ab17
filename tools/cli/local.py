"""The commands of local search."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Annotated, Any

import typer

import coterie
from coterie.tools.cli.common.arguments import (
    GraphPath,
    Json,
    MaxSize,
    Memory,
    Overwrite,
    Plot,
    Scheduler,
    Seed,
    Threads,
    Threshold,
    Timeout,
    TruthFormat,
    Warmup,
    Worlds,
    cluster_at,
    open_graph,
    refuse_output,
    with_read_flags,
)
from coterie.tools.cli.common.output import (
    note,
    on_terminal,
    print_json,
    print_line,
    print_records,
    print_rows,
    progress_bar,
)

if TYPE_CHECKING:
    from coterie import Community

_KEYS = ("nodes", "gains", "stop", "complete", "strength", "visited", "seconds")
_METHODS = "auto, siwo, usiwo, r, ur or urk"


@with_read_flags
def search(
    graph: GraphPath,
    nodes: Annotated[
        list[str] | None,
        typer.Argument(metavar="NODE...", help="The node, or several of one community."),
    ] = None,
    *,
    method: Annotated[str, typer.Option(metavar="M", help=f"{_METHODS}.")] = "auto",
    timeout: Timeout = None,
    max_size: MaxSize = None,
    threshold: Threshold = None,
    warmup: Warmup = None,
    queries: Annotated[
        str | None, typer.Option(metavar="FILE", help="Search for each line's nodes instead.")
    ] = None,
    reliability: Annotated[
        bool, typer.Option("--reliability", help="Add each member's chance of reaching the query.")
    ] = False,
    samples: Worlds = 1000,
    plot: Plot = None,
    graphml: Annotated[
        str | None, typer.Option(metavar="FILE", help="Save it for Gephi or Cytoscape.")
    ] = None,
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
    }
    if queries and (plot or graphml):
        raise typer.BadParameter("--plot and --graphml are for one community, not for --queries")
    refuse_output(graph, plot, overwrite, plot=True)
    refuse_output(graph, graphml, overwrite)
    opened = open_graph(graph, reading, memory)
    if reliability and queries and not as_json:
        raise typer.BadParameter("--reliability with --queries needs --json")

    def show(community: "Community", with_chances: bool = reliability) -> None:
        more: dict[str, list[float]] = {}
        if with_chances:
            found = coterie.member_reliability(
                opened, community, samples=samples, seed=seed, threads=threads
            )
            more["reliability"] = list(found.values())
            more["standard_error"] = [chance.standard_error for chance in found.values()]
        if as_json:
            print_json({key: getattr(community, key) for key in _KEYS} | more)
        elif nodes:
            _print_one(community, more)
        else:
            _print_among_many(community)
        if plot is not None:
            community.write_plot(plot, overwrite=overwrite)
        if graphml:
            community.write_graphml(graphml, overwrite=overwrite)

    lines: Iterable[list[Any]] = [[opened.parse_name(node) for node in nodes or ()]]
    if queries:
        lines = coterie.read_nodes(opened, queries, encoding=reading.get("encoding"))
    try:
        with cluster_at(scheduler) as client:
            where = {"threads": 1 if nodes else threads, "executor": client}
            for community in coterie.search_many(opened, lines, **where, **options):
                show(community)
    except coterie.Interrupted as interrupted:
        show(interrupted.partial, with_chances=False)
        raise


@with_read_flags
def evaluate(
    graph: GraphPath,
    truth: Annotated[
        str, typer.Argument(metavar="TRUTH", help="One community a line, or nodes and labels.")
    ],
    *,
    method: Annotated[
        list[str] | None, typer.Option(metavar="M", help=f"{_METHODS}; repeat it to compare.")
    ] = None,
    queries: Annotated[str | None, typer.Option(metavar="FILE", help="A query a line.")] = None,
    samples: Annotated[int, typer.Option(metavar="N", help="Else, how many to draw.")] = 200,
    seed: Seed = 0,
    timeout: Timeout = None,
    max_size: MaxSize = None,
    threshold: Threshold = None,
    warmup: Warmup = None,
    truth_format: TruthFormat = None,
    memory: Memory = None,
    threads: Threads = None,
    scheduler: Scheduler = None,
    as_json: Json = False,
    reading: dict[str, Any],
) -> None:
    """Measure how well searches find known communities."""
    flags = {
        name: value
        for name, value in locals().items()
        if name not in ("as_json", "reading", "scheduler")
    }

    flags["graph"] = open_graph(graph, reading, memory)
    flags["method"] = ",".join(method or ["auto"]).split(",")
    if queries:
        flags["queries"] = coterie.read_nodes(
            flags["graph"], queries, encoding=reading.get("encoding")
        )
    with cluster_at(scheduler) as client, progress_bar() as progress:
        results = coterie.evaluate(**flags, executor=client, progress=progress)
    print_records([{"method": name, **result} for name, result in results.items()], as_json)


def _print_one(community: "Community", more: dict[str, list[float]]) -> None:
    columns = {
        "node": community.nodes,
        **({"gain": community.gains} if on_terminal() else {}),
        **more,
    }
    print_rows(list(columns), zip(*columns.values(), strict=True))
    note(
        f"{len(community):,} nodes, stop: {community.stop}, strength {community.strength:.4g},"
        f" {community.visited:,} visited in {1000 * community.seconds:,.1f} ms",
        "community",
    )


def _print_among_many(community: "Community") -> None:
    print_line(community.nodes)
    if not community.complete:
        note(f"the search from {community.nodes[0]} ended early, with stop: {community.stop}")
