"""The command that divides a whole graph into communities."""

from typing import TYPE_CHECKING, Any

import typer

import coterie
from coterie.tools.cli.common.beside import Beside
from coterie.tools.cli.common.commands import Flags, command, keywords_in
from coterie.tools.cli.common.flags import (
    PICTURE_FLAGS,
    SHOW,
    WEIGHTED,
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
    print_records,
    print_rows,
)

if TYPE_CHECKING:
    from coterie import Graph, Levels, Partition

_SHOWN_COMMUNITIES = 20
_OF_CENTERS = ("min_connection", "mean_connection", "samples", "centers")
_CHANGE_HEADINGS = ("kind", "before", "after", "size_before", "size_after")

_NODE_TABLE = text(
    "--output -o FILE",
    "Write a table of the nodes and their communities to this file: .csv, .tsv, .parquet or .xlsx.",
)


@command(
    "GRAPH",
    _NODE_TABLE,
    text(
        "--method M",
        "The method: leiden, louvain, cpm, ppm, dcppm, ilfr, ilfrs, expected_modularity, siwo,"
        " usiwo, pkwik, dbclpg, scan, mcp or acp.",
        "leiden",
    ),
    "--seed",
    number(
        "--resolution",
        "A higher value gives smaller communities.  [default: 1; for cpm, the graph's density]",
    ),
    WEIGHTED,
    integer("--iterations", "How many times to run the method, each time from its last result."),
    number(
        "--parameter",
        "Use this value instead of fitting one: the resolution of ppm or dcppm, or the mixing of"
        " ilfr or ilfrs.",
    ),
    text(
        "--strategy",
        "For ppm, dcppm, ilfr and ilfrs: how to fit the parameter. Choose iterate, or maximize,"
        " which is slower and fits better.",
    ),
    switch("--overlapping", "For siwo and usiwo: let a node be in several communities."),
    "--threshold --warmup --max-size",
    integer("--min-size N", "Merge each smaller community into its best neighbour."),
    switch(
        "--levels",
        "Keep splitting the communities that are larger than --max-size, and write the partition"
        " after each round as a column.",
    ),
    text("--tree FILE", "With --levels: write a table of the communities and their parents."),
    text("--initial FILE", "Start from this earlier partition, and keep its community numbers."),
    "--initial-format --community-column --node-order",
    text("--fixed FILE", "A file of nodes that must stay in their --initial community."),
    text(
        "--split COMMUNITY",
        "Divide this community of --initial again, and leave the rest alone; repeat it for more.",
        repeats=True,
    ),
    text(
        "--changes FILE",
        "Write a table of the communities that grew, shrank, split, merged, appeared or disappeared"
        " since --initial.",
    ),
    text(
        "--community-graph FILE",
        "Write a graph with one node for each community to this file, such as overview.graphml.",
    ),
    number(
        "--epsilon X",
        "For scan: the share of their neighbours that two nodes must have in common to be similar."
        "  [default: 0.25]",
    ),
    number(
        "--eta P",
        "For scan: two nodes must be similar with at least this probability.  [default: 0.5]",
    ),
    integer(
        "--mu N",
        "For scan: how many nodes a core node must be similar to, itself included.  [default: 3]",
    ),
    integer("--clusters N", "For mcp and acp: the number of clusters."),
    integer(
        "--samples N",
        "For mcp and acp: how many random versions of the graph to sample. Each keeps every edge"
        " with its probability.  [default: 1000]",
    ),
    SHOW,
    *PICTURE_FLAGS,
    "--timeout --memory --threads --overwrite --json",
)
def detect(flags: Flags) -> None:
    """Divide a whole graph into communities."""
    flags.check_output(flags.output, table=True)
    flags.check_output(flags.changes, table=True)
    flags.check_output(flags.tree, table=True)
    flags.check_output(flags.community_graph)
    flags.check_picture()
    if flags.changes and not flags.initial:
        raise typer.BadParameter("--changes needs --initial, the partition to compare with")
    if flags.levels:
        _check_levels(flags)
    elif flags.tree:
        raise typer.BadParameter("--tree needs --levels, which finds the communities' parents")
    graph, overwrite = flags.open(), flags.overwrite
    start, shown = {} if flags.levels else flags.communities_in(graph), _shown(flags, graph)
    if flags.split:
        start["split"] = ",".join(flags.split).split(",")
    if flags.fixed:
        start["fixed"] = [node for (node,) in flags.read_nodes(graph, flags.fixed, per_row=1)]

    def show(result: Any) -> None:
        partition = result[-1] if flags.levels else result
        if flags.tree:
            result.tree().write(flags.tree, overwrite=overwrite)
        if flags.changes and flags.levels:
            result.compare(flags.initial).write(flags.changes, overwrite=overwrite)
        elif flags.changes:  # before the output, which may overwrite the initial file
            found = partition.compare(start["initial"], format=flags.initial_format)
            rows = ((kind, *map(_spaced, (old, new)), *sizes) for kind, old, new, *sizes in found)
            coterie.write_table(flags.changes, _CHANGE_HEADINGS, rows, overwrite=overwrite)
        (_show_levels if flags.levels else _show)(result, flags, shown)
        if flags.community_graph:
            options = {"weighted": flags.weighted, "memory": flags.memory}
            small = coterie.community_graph(graph, partition, **options)
            coterie.export(small, flags.community_graph, overwrite=overwrite)
        flags.draw(partition, graph)

    function: Any = coterie.detect_levels if flags.levels else coterie.detect
    flags.show(show, function, graph=graph, **start)


def _check_levels(flags: Flags) -> None:
    taken = keywords_in(coterie.detect_levels)
    for key, flag in flags.keywords_of(coterie.detect).items():
        if key not in taken and flag is not None and flag is not False:
            raise typer.BadParameter(f"--levels cannot be combined with --{key.replace('_', '-')}")
    if flags.community_column or flags.node_order:
        raise typer.BadParameter("with --levels, --initial is read as --levels -o has written it")
    if flags.max_size is None:
        raise typer.BadParameter("--levels needs --max-size, the size at which splitting stops")


def _spaced(labels: list[object]) -> str:
    return " ".join(map(str, labels))


@command("GRAPH", _NODE_TABLE, SHOW, "--overwrite --json")
def components(flags: Flags) -> None:
    """Find the connected components."""
    flags.check_output(flags.output, table=True)
    shown = _shown(flags, graph := flags.open())
    _show(flags.call(coterie.components, graph=graph), flags, shown)


def _shown(flags: Flags, graph: "Graph") -> list[str]:
    if flags.shown and flags.output is None and (flags.as_json or on_terminal()):
        raise typer.BadParameter("--show adds columns to the table of nodes, so give -o FILE too")
    return Beside(graph, flags.shown).names


def _show(partition: "Partition", flags: Flags, shown: list[str]) -> None:
    output, overwrite, as_json = flags.output, flags.overwrite, flags.as_json
    keys: tuple[str, ...] = (
        "num_communities",
        "stop",
        "complete",
        "parameter",
        "log_likelihood",
        *_OF_CENTERS,
    )
    keys += ("unmerged", "changed") * as_json
    facts = {key: value for key in keys if (value := getattr(partition, key)) is not None}
    if on_terminal() and (alone := sum(size == 1 for size in partition.sizes.values())):
        note(f"{alone:,} of the {partition.num_communities:,} communities are single nodes")
    if output not in (None, "-"):
        partition.write(str(output), overwrite=overwrite, show=shown)
        print_facts(facts, as_json)
        return
    if as_json:
        communities = list(map(sorted, partition.communities()))
        print_json({**facts, "communities": communities, "numbers": list(partition.sizes)})
        return
    if on_terminal():
        print_rows(("community", "size", "members"), partition.summary(_SHOWN_COMMUNITIES))
        note("to list every node, use -o FILE or a pipe")
    else:
        partition.write("-", show=shown)
    note(", ".join(f"{key}: {value}" for key, value in facts.items()), "partition")


def _show_levels(levels: "Levels", flags: Flags, shown: list[str]) -> None:
    """With --json, there is a line for each level."""
    output, overwrite, as_json = flags.output, flags.overwrite, flags.as_json
    to_file = output not in (None, "-")
    if to_file or not (as_json or on_terminal()):
        levels.write(output or "-", overwrite=overwrite, show=shown)
    if levels[-1].stop != "converged":
        note("the work was cut short, so the last level may exceed --max-size")
    if not (to_file or as_json or on_terminal()):
        return
    records = (
        {
            "level": number,
            "num_communities": level.num_communities,
            "largest": max(level.sizes.values(), default=0),
            "complete": level.complete,
            **(
                {"communities": list(map(sorted, level.communities()))}
                if as_json and not to_file
                else {}
            ),
        }
        for number, level in enumerate(levels, 1)
    )
    print_records(records, as_json)
    if not (to_file or as_json):
        note("to list every node, use -o FILE or a pipe")
