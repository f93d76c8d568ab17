"""The commands that make a store from a store."""

import os
from collections.abc import Iterable
from itertools import chain
from typing import TYPE_CHECKING, Annotated, Any

import typer

import coterie
from coterie.tools.cli.common.arguments import (
    GraphPath,
    Json,
    Memory,
    NewStore,
    Overwrite,
    Threads,
    call_on_graph,
    open_graph,
    with_read_flags,
)
from coterie.tools.cli.common.output import print_facts
from coterie.tools.cli.common.waiting import progress_bar

if TYPE_CHECKING:
    from coterie import Graph


def _file(purpose: str) -> Any:
    return typer.Option(metavar="FILE", help=purpose)


@with_read_flags
def update(
    store: Annotated[str, typer.Argument(metavar="STORE", help="The store to change.")],
    *,
    add: Annotated[str | None, _file("A file of edges to add, or to give new values.")] = None,
    remove: Annotated[str | None, _file("Edges to remove. Their nodes stay.")] = None,
    add_nodes: Annotated[str | None, _file("Nodes to add, one on each line.")] = None,
    remove_nodes: Annotated[str | None, _file("Nodes to remove with their edges.")] = None,
    output: Annotated[
        str | None,
        typer.Option(
            "--output",
            "-o",
            metavar="STORE",
            help="Write the result here, and leave the original store unchanged.",
        ),
    ] = None,
    overwrite: Overwrite = False,
    memory: Memory = None,
    threads: Threads = None,
    as_json: Json = False,
    reading: dict[str, Any],
) -> None:
    """Add and remove edges and nodes.

    The options for reading a file apply to the files of changes. If an added edge already exists,
    it replaces the old one, unless --duplicates says how to combine the two.
    """
    if not (add or remove or add_nodes or remove_nodes):
        raise typer.BadParameter("give --add, --remove, --add-nodes or --remove-nodes")
    if output is None and os.path.isfile(store) and not store.lower().endswith((".h5", ".hdf5")):
        raise typer.BadParameter(f"{store} is not a store; give -o STORE for the changed graph")
    graph = open_graph(store, {}, memory)
    added, removed = (_nodes_in(graph, each, reading, False) for each in (add_nodes, remove_nodes))
    with progress_bar() as progress:
        changed = coterie.update(
            graph,
            add=add,
            remove=remove,
            add_nodes=added,
            remove_nodes=removed,
            output=output,
            overwrite=overwrite,
            memory=memory,
            threads=threads,
            progress=progress,
            **reading,
        )
    _print_counts(changed, as_json, changed.last_update)


@with_read_flags
def subgraph(
    graph: GraphPath,
    output: NewStore,
    *,
    nodes: Annotated[str | None, _file("Keep only the nodes that this file lists.")] = None,
    ego: Annotated[
        str | None, typer.Option(metavar="NODE", help="Keep only this node and those near it.")
    ] = None,
    radius: Annotated[
        int, typer.Option(metavar="N", help="With --ego: keep the nodes within this many steps.")
    ] = 1,
    core: Annotated[
        int | None,
        typer.Option(
            metavar="K", help="Keep the k-core, where each node has K neighbours or more."
        ),
    ] = None,
    largest_component: Annotated[
        bool, typer.Option("--largest-component", help="Keep only the largest connected part.")
    ] = False,
    overwrite: Overwrite = False,
    memory: Memory = None,
    threads: Threads = None,
    as_json: Json = False,
    reading: dict[str, Any],
) -> None:
    """Write a part of a graph as a new store.

    The nodes are chosen first. Then --min-probability and --min-weight cut edges, and then --core
    and --largest-component apply.
    """
    if nodes and ego is not None:
        raise typer.BadParameter("give only one of --nodes and --ego")
    flags = dict(locals())
    flags |= {key: reading.pop(key) for key in ("min_probability", "min_weight") if key in reading}

    def take(graph: "Graph", **options: Any) -> "Graph":
        kept = _nodes_in(graph, nodes, reading, True) if nodes else None
        if ego is not None:
            graph = coterie.ego(graph, graph.parse_name(ego), radius=radius, memory=memory)
        return coterie.subgraph(graph, kept, **options)

    _print_counts(call_on_graph(take, flags, "nodes", "ego", "radius"), as_json, {})


@with_read_flags
def relabel(
    graph: GraphPath,
    mapping: Annotated[str, typer.Argument(metavar="TABLE", help="A file of old and new names.")],
    output: NewStore,
    *,
    old_column: Annotated[
        str,
        typer.Option(
            metavar="COLUMN",
            help="The column of the old names: its heading, or its number from 1.",
        ),
    ] = "1",
    new_column: Annotated[
        str,
        typer.Option(
            metavar="COLUMN",
            help="The column of the new names: its heading, or its number from 1.",
        ),
    ] = "2",
    merge: Annotated[
        bool, typer.Option("--merge", help="Let nodes that get the same name become one.")
    ] = False,
    overwrite: Overwrite = False,
    memory: Memory = None,
    threads: Threads = None,
    as_json: Json = False,
    reading: dict[str, Any],
) -> None:
    """Rename a graph's nodes from a table.

    For example, STRING's protein.info gives each protein its gene name.
    """
    flags = dict(locals()) | {key: reading.get(key) for key in ("duplicates", "encoding")}
    if os.path.isdir(graph) or graph.lower().endswith((".h5", ".hdf5")):
        flags["reading"] = {key: flag for key, flag in reading.items() if key not in flags}
    _print_counts(call_on_graph(coterie.relabel, flags), as_json, {})


def _nodes_in(
    graph: "Graph", path: str | None, reading: dict[str, Any], must_exist: bool
) -> Iterable[Any]:
    if path is None:
        return ()
    encoding = reading.get("encoding")
    lines = coterie.read_nodes(graph, path, encoding=encoding, must_exist=must_exist, per_row=1)
    return chain.from_iterable(lines)


def _print_counts(graph: "Graph", as_json: bool, more: dict[str, int]) -> None:
    print_facts({"num_nodes": graph.num_nodes, "num_edges": graph.num_edges, **more}, as_json)
