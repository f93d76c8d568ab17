"""The commands that make and describe stores."""

import os
import tempfile
from collections.abc import Callable
from functools import partial

import typer

import coterie
from coterie.tools.cli.common.commands import Flags, command, open_graph
from coterie.tools.cli.common.flags import NEW_STORE, REQUIRED, argument, switch, text
from coterie.tools.cli.common.output import on_terminal, print_facts, print_text
from coterie.tools.filters import filtered

_MEANINGS = {
    "names": "whether the nodes' names are integers or strings",
    "entropy_ratio": "0 if all edges are certain, 1 if all have probability 0.5",
    "bytes": "the size of the store",
    "bits_per_neighbor": "in the packed neighbour lists; a plain store takes 32",
    "lines": "in the source",
    "lines_without_edges": "headers, comments and empty lines",
    "bad_lines": "lines that could not be parsed, and were skipped",
    "edges_read": "before any were dropped or merged",
    "loops": "dropped, since they join a node to itself",
    "zeros": "dropped, since their value is not above 0",
    "duplicates": "merged with an edge between the same two nodes",
    "conflicts": "edges whose duplicates had different values",
    "summed": "1 if the values of duplicates were added up",
    "num_records": "the lines that are kept with their direction, time and kind",
    "below_minimum": "dropped by --min-probability or --min-weight",
}


@command(
    argument(
        "SOURCE...",
        "The files or stores that make up the graph, or - for standard input.",
        name="sources",
    ),
    NEW_STORE,
    "--memory --threads --temp-dir",
    switch("--index", "Also build the index, which makes searches faster."),
    switch("--packed", "Write a packed store, as the command pack does."),
    "--scheduler --overwrite --json",
)
def convert(flags: Flags) -> None:
    """Convert files into a store, Coterie's graph format on disk."""
    with flags.cluster() as client:
        convert = partial(flags.call, coterie.convert, source=flags.sources, executor=client)
        if flags.filters:
            graph = _filtered_store(flags, partial(convert, **flags.reading))
        else:
            graph = convert(**flags.reading)
    _print_info(graph, flags.as_json)


def _filtered_store(flags: Flags, convert: Callable[..., "coterie.Graph"]) -> "coterie.Graph":
    """Convert everything into a temporary folder, and keep only the view."""
    if os.path.lexists(flags.output) and not flags.overwrite:
        raise typer.BadParameter(f"{flags.output} already exists; pass --overwrite to replace it")
    parent = flags.temp_dir or os.path.dirname(os.path.abspath(flags.output))
    with tempfile.TemporaryDirectory(dir=parent, prefix=".whole-") as folder:
        whole = convert(output=os.path.join(folder, "whole.zarr"), index=False, packed=False)
        view = filtered(whole, flags.filters, flags.reading.get("encoding"))
        part = flags.call(coterie.pack if flags.packed else coterie.subgraph, graph=view)
    return flags.call(coterie.index, graph=part) if flags.index and not flags.packed else part


@command("GRAPH --json")
def info(flags: Flags) -> None:
    """Show a graph's counts, and what its conversion dropped."""
    _print_info(flags.open(), flags.as_json)


@command(
    argument("STORE", "The store to index. Given a text file, it makes a store beside it."),
    "--memory --threads --json",
    filters=False,
)
def index(flags: Flags) -> None:
    """Build or update a store's index, which makes searches faster."""
    graph = flags.call(coterie.open, path=flags.store, keep=True, **flags.reading)
    flags.call(coterie.index, graph=graph)
    _print_info(graph, flags.as_json)


@command(
    "GRAPH",
    NEW_STORE,
    switch("--index", "Also build the index. A graph that has one keeps it anyway."),
    "--memory --threads --overwrite --json",
)
def pack(flags: Flags) -> None:
    """Copy a graph into a packed store, which takes less disk and memory."""
    packed = flags.call(coterie.pack, graph=flags.open(), index=flags.index or None)
    _print_info(packed, flags.as_json)


@command(
    "GRAPH",
    text("--output -o FILE", "The file to write, or - for standard output.", REQUIRED),
    text(
        "--format NAME",
        "The output's format: edges, graphml, gexf, gml, mtx, pajek, sif, parquet, adjacency,"
        " adjacency-plain, adjacency-probability, zarr or hdf5.  [default: by the file's"
        " extension]",
        name="output_format",
    ),
    text(
        "--partition FILE",
        "A file of communities, to write as a node attribute in GraphML or GEXF.",
    ),
    "--partition-format --community-column --node-order --threads --overwrite",
)
def export(flags: Flags) -> None:
    """Write a graph in the format of the output's extension."""
    graph = flags.open()
    partition = flags.communities_in(graph)
    flags.call(coterie.export, graph=graph, format=flags.output_format, **partition)


@command(argument("STORE", "The store to check."), "--threads --json", filters=False)
def verify(flags: Flags) -> None:
    """Check a store for damage.

    This compares every array with its checksum. It also checks that each neighbour list is sorted,
    and that each edge is listed at both ends.
    """
    graph = open_graph(flags.store, flags.reading)
    flags.call(coterie.verify, graph=graph)
    counts = {"num_nodes": graph.num_nodes, "num_edges": graph.num_edges}
    print_facts({"ok": True, **counts}, flags.as_json)


def _print_info(graph: "coterie.Graph", as_json: bool) -> None:
    facts = graph.info()
    notes = facts.pop("notes", []) if on_terminal() and not as_json else []
    if "attributes" in facts and not as_json:  # an attribute may have the name of another fact
        facts["attributes"] = [f"{name} ({type})" for name, type in facts["attributes"].items()]
    advice = facts.pop("advice", None) if on_terminal() and not as_json else None
    print_facts(facts, as_json, _MEANINGS)
    if advice:
        print_text(advice)
    for noted in notes:  # too long for a column
        print_text(f"noted at conversion: {noted}")
