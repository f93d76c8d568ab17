"""The commands of local search."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

import coterie
from coterie.tools.cli.arguments import (
    GraphPath,
    Json,
    Memory,
    Threads,
    open_graph,
    with_read_flags,
)
from coterie.tools.cli.output import note, on_terminal, print_json, print_line, print_rows

if TYPE_CHECKING:
    from coterie import Community


@with_read_flags
def search(
    graph: GraphPath,
    nodes: Annotated[
        list[str] | None,
        typer.Argument(metavar="NODE...", help="The node, or several of one community."),
    ] = None,
    *,
    method: Annotated[str, typer.Option(metavar="M", help="usiwo or siwo.")] = "usiwo",
    timeout: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="Then print the community so far.")
    ] = None,
    max_size: Annotated[int | None, typer.Option(metavar="N", help="The most nodes.")] = None,
    threshold: Annotated[
        float | None,
        typer.Option(metavar="GAIN", help="What a node must exceed.  [usiwo: 0.82; siwo: 0]"),
    ] = None,
    warmup: Annotated[
        int | None,
        typer.Option(metavar="N", help="Up to this size any gain will do.  [default: 4]"),
    ] = None,
    queries: Annotated[
        str | None, typer.Option(metavar="FILE", help="Search for each line's nodes instead.")
    ] = None,
    memory: Memory = None,
    threads: Threads = None,
    as_json: Json = False,
    reading: dict[str, Any],
) -> None:
    """Find the community of a node."""
    from coterie.node_files import read_node_lists
    from coterie.storage.names import from_text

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
    opened = open_graph(graph, reading, memory)
    show = _print_one if nodes else _print_among_many
    try:
        if nodes:
            query = [from_text(node, opened.name_type) for node in nodes]
            show(coterie.search(opened, query, **options), as_json)
        elif queries:
            lines = read_node_lists(opened, queries)
            for community in coterie.search_many(opened, lines, threads=threads, **options):
                show(community, as_json)
    except coterie.Interrupted as interrupted:
        show(interrupted.partial, as_json)
        raise


def _print_one(community: "Community", as_json: bool) -> None:
    if as_json:
        print_json(_document(community))
        return
    if on_terminal():
        print_rows(("order", "node"), enumerate(community.nodes, 1))
    else:
        print_rows(("node",), ([node] for node in community.nodes))
    note(
        f"{len(community):,} nodes, stop: {community.stop}, strength {community.strength:.4g},"
        f" {community.visited:,} visited in {1000 * community.seconds:,.1f} ms",
        "community",
    )


def _print_among_many(community: "Community", as_json: bool) -> None:
    if as_json:
        print_json(_document(community))
        return
    print_line(community.nodes)
    if not community.complete:
        note(f"the search from {community.nodes[0]} ended early, with stop: {community.stop}")


def _document(community: "Community") -> dict[str, Any]:
    keys = ("nodes", "stop", "complete", "strength", "visited", "seconds")
    return {key: getattr(community, key) for key in keys}
