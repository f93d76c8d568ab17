"""The commands that make a store from a store."""

import os
from collections.abc import Iterable
from itertools import chain
from typing import TYPE_CHECKING, Any

import typer

import coterie
from coterie.tools.cli.common.commands import MINIMA, Flags, command, is_store, open_graph
from coterie.tools.cli.common.flags import NEW_STORE, argument, column, integer, switch, text
from coterie.tools.cli.common.output import print_facts
from coterie.tools.filters import filtered

if TYPE_CHECKING:
    from coterie import Graph


@command(
    argument("STORE", "The store to change."),
    text("--add FILE", "A file of edges to add, or to give new values."),
    text("--remove FILE", "Edges to remove. Their nodes stay."),
    text("--add-nodes FILE", "Nodes to add, one on each line."),
    text("--remove-nodes FILE", "Nodes to remove with their edges."),
    text(
        "--drop-before TIME",
        "Drop the records before this time. A span such as 30d counts back from the latest record.",
    ),
    text("--output -o STORE", "Write the result here, and leave the original store unchanged."),
    "--overwrite --memory --threads --json",
)
def update(flags: Flags) -> None:
    """Add and remove edges, records and nodes, or change attributes.

    The options for reading a file apply to the files of changes. If an added edge already exists,
    it replaces the old one, unless --duplicates says how to combine the two. In a store with
    times or kinds, added records join the old ones.
    """
    store = flags.store
    changes = flags.add, flags.remove, flags.add_nodes, flags.remove_nodes, flags.drop_before
    if not any(changes) and "node_table" not in flags.reading:
        raise typer.BadParameter(
            "give --add, --remove, --add-nodes, --remove-nodes, --node-table or --drop-before"
        )
    if flags.output is None and os.path.isfile(store) and not is_store(store):
        raise typer.BadParameter(f"{store} is not a store; give -o STORE for the changed graph")
    graph = filtered(
        open_graph(store, {}, flags.memory), flags.filters, flags.reading.get("encoding")
    )
    changed = flags.call(
        coterie.update,
        graph=graph,
        add_nodes=_nodes_in(graph, flags.add_nodes, flags, False),
        remove_nodes=_nodes_in(graph, flags.remove_nodes, flags, False),
        **flags.reading,
    )
    _print_counts(changed, flags.as_json, changed.last_update)


@command(
    "GRAPH",
    NEW_STORE,
    text("--nodes FILE", "Keep only the nodes that this file lists."),
    text("--ego NODE", "Keep only this node and those near it."),
    integer("--radius N", "With --ego: keep the nodes within this many steps.", 1),
    integer("--core K", "Keep the k-core, where each node has K neighbours or more."),
    switch("--largest-component", "Keep only the largest connected part."),
    "--overwrite --memory --threads --json",
)
def subgraph(flags: Flags) -> None:
    """Write a part of a graph as a new store.

    The nodes are chosen first. Then --min-probability and --min-weight cut edges, and then --core
    and --largest-component apply.
    """
    if flags.nodes and flags.ego is not None:
        raise typer.BadParameter("give only one of --nodes and --ego")
    minima = {key: flags.reading.pop(key, None) for key in MINIMA}
    graph = flags.open()
    kept = _nodes_in(graph, flags.nodes, flags, True) if flags.nodes else None
    if flags.ego is not None:
        graph = coterie.ego(
            graph, graph.parse_name(flags.ego), radius=flags.radius, memory=flags.memory
        )
    part = flags.call(coterie.subgraph, graph=graph, nodes=kept, **minima)
    _print_counts(part, flags.as_json, {})


@command(
    "GRAPH",
    argument("TABLE", "A file of old and new names.", name="mapping"),
    NEW_STORE,
    column("old", "the old names", "1"),
    column("new", "the new names", "2"),
    switch("--merge", "Let nodes that get the same name become one."),
    "--overwrite --memory --threads --json",
)
def relabel(flags: Flags) -> None:
    """Rename a graph's nodes from a table.

    For example, STRING's protein.info gives each protein its gene name.
    """
    own = {key: flags.reading.get(key) for key in ("duplicates", "encoding")}
    if is_store(flags.graph):
        flags.reading = {key: flag for key, flag in flags.reading.items() if key not in own}
    _print_counts(flags.call(coterie.relabel, graph=flags.open(), **own), flags.as_json, {})


def _nodes_in(graph: "Graph", path: str | None, flags: Flags, must_exist: bool) -> Iterable[Any]:
    if path is None:
        return ()
    return chain.from_iterable(flags.read_nodes(graph, path, must_exist=must_exist, per_row=1))


def _print_counts(graph: "Graph", as_json: bool, more: dict[str, int]) -> None:
    print_facts({"num_nodes": graph.num_nodes, "num_edges": graph.num_edges, **more}, as_json)
