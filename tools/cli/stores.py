"""The commands that make and describe stores."""

from typing import Annotated, Any

import typer

import coterie
from coterie.tools.cli.common.arguments import (
    CommunityColumn,
    GraphPath,
    Json,
    Memory,
    NewStore,
    NodeOrder,
    Overwrite,
    Scheduler,
    TempDir,
    Threads,
    TruthFormat,
    cluster_at,
    open_graph,
    with_communities,
    with_read_flags,
)
from coterie.tools.cli.common.output import on_terminal, print_facts, print_text
from coterie.tools.cli.common.waiting import progress_bar

_MEANINGS = {
    "names": "whether the nodes' names are integers or strings",
    "entropy_ratio": "0 if all edges are certain, 1 if all have probability 0.5",
    "bytes": "the size of the store",
    "lines": "in the source",
    "lines_without_edges": "headers, comments and empty lines",
    "bad_lines": "lines that could not be parsed, and were skipped",
    "edges_read": "before any were dropped or merged",
    "loops": "dropped, since they join a node to itself",
    "zeros": "dropped, since their value is not above 0",
    "duplicates": "merged with an edge between the same two nodes",
    "conflicts": "edges whose duplicates had different values",
    "summed": "1 if the values of duplicates were added up",
    "below_minimum": "dropped by --min-probability or --min-weight",
}


@with_read_flags
def convert(
    sources: Annotated[
        list[str],
        typer.Argument(
            metavar="SOURCE...",
            help="The files or stores that make up the graph, or - for standard input.",
        ),
    ],
    output: NewStore,
    *,
    memory: Memory = None,
    threads: Threads = None,
    temp_dir: TempDir = None,
    index: Annotated[
        bool, typer.Option("--index", help="Also build the index, which makes searches faster.")
    ] = False,
    scheduler: Scheduler = None,
    overwrite: Overwrite = False,
    as_json: Json = False,
    reading: dict[str, Any],
) -> None:
    """Convert files into a store, Coterie's graph format on disk."""
    with cluster_at(scheduler) as client, progress_bar() as progress:
        graph = coterie.convert(
            sources,
            output,
            memory=memory,
            threads=threads,
            temp_dir=temp_dir,
            executor=client,
            index=index,
            overwrite=overwrite,
            progress=progress,
            **reading,
        )
    _print_info(graph, as_json)


@with_read_flags
def info(graph: GraphPath, *, as_json: Json = False, reading: dict[str, Any]) -> None:
    """Show a graph's counts, and what its conversion dropped."""
    _print_info(open_graph(graph, reading), as_json)


@with_read_flags
def index(
    store: Annotated[
        str,
        typer.Argument(
            metavar="STORE",
            help="The store to index. Given a text file, it makes a store beside it.",
        ),
    ],
    *,
    memory: Memory = None,
    threads: Threads = None,
    as_json: Json = False,
    reading: Any,
) -> None:
    """Build or update a store's index, which makes searches faster."""
    with progress_bar() as progress:
        graph = coterie.open(store, keep=True, memory=memory, progress=progress, **reading)
        coterie.index(graph, memory=memory, threads=threads, progress=progress)
    _print_info(graph, as_json)


@with_read_flags
def export(
    graph: GraphPath,
    output: Annotated[
        str,
        typer.Option(
            "--output",
            "-o",
            metavar="FILE",
            help="The file to write, or - for standard output.",
        ),
    ],
    *,
    output_format: Annotated[
        str | None,
        typer.Option(
            "--format",
            metavar="NAME",
            help="The output's format: edges, graphml, gexf, gml, mtx, pajek, sif, parquet,"
            " adjacency, adjacency-plain, adjacency-probability, zarr or hdf5."
            "  [default: by the file's extension]",
        ),
    ] = None,
    partition: Annotated[
        str | None,
        typer.Option(
            metavar="FILE",
            help="A file of communities, to write as a node attribute in GraphML or GEXF.",
        ),
    ] = None,
    partition_format: TruthFormat = None,
    community_column: CommunityColumn = None,
    node_order: NodeOrder = None,
    threads: Threads = None,
    overwrite: Overwrite = False,
    reading: dict[str, Any],
) -> None:
    """Write a graph in the format of the output's extension."""
    flags = dict(locals())
    opened = open_graph(graph, reading)
    with progress_bar() as progress:
        coterie.export(
            opened,
            output,
            format=output_format,
            partition=with_communities(opened, flags)["partition"],
            partition_format=partition_format,
            threads=threads,
            overwrite=overwrite,
            progress=progress,
        )


@with_read_flags
def verify(
    store: Annotated[str, typer.Argument(metavar="STORE", help="The store to check.")],
    *,
    threads: Threads = None,
    as_json: Json = False,
    reading: dict[str, Any],
) -> None:
    """Check a store for damage.

    This compares every array with its checksum. It also checks that each neighbour list is sorted,
    and that each edge is listed at both ends.
    """
    graph = open_graph(store, reading)
    with progress_bar() as progress:
        coterie.verify(graph, threads=threads, progress=progress)
    print_facts({"ok": True, "num_nodes": graph.num_nodes, "num_edges": graph.num_edges}, as_json)


def _print_info(graph: "coterie.Graph", as_json: bool) -> None:
    facts = graph.info()
    notes = facts.pop("notes", []) if on_terminal() and not as_json else []
    print_facts(facts, as_json, _MEANINGS)
    for text in notes:  # too long for a column
        print_text(f"noted at conversion: {text}")
