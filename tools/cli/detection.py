"""The command that divides a whole graph into communities."""

import inspect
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
    Seed,
    Threads,
    Threshold,
    Timeout,
    TruthFormat,
    Warmup,
    Weighted,
    call_on_graph,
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
    print_records,
    print_rows,
)
from coterie.tools.cli.common.waiting import progress_bar

if TYPE_CHECKING:
    from coterie import Levels, Partition

_SHOWN_COMMUNITIES = 20
_OF_CENTERS = ("min_connection", "mean_connection", "samples", "centers")
_CHANGE_HEADINGS = ("kind", "before", "after", "size_before", "size_after")
_OWN_FLAGS = {
    "graph",
    "output",
    "levels",
    "community_column",
    "node_order",
    "changes",
    "community_graph",
    "plot",
    "overwrite",
    "as_json",
    "reading",
}

NodeTable = Annotated[
    str | None,
    typer.Option(
        "--output",
        "-o",
        metavar="FILE",
        help="Write a table of the nodes and their communities to this file:"
        " .csv, .tsv, .parquet or .xlsx.",
    ),
]


@with_read_flags
def detect(
    graph: GraphPath,
    *,
    output: NodeTable = None,
    method: Annotated[
        str,
        typer.Option(
            metavar="M",
            help="The method: leiden, louvain, cpm, ppm, dcppm, ilfr, ilfrs, expected_modularity,"
            " siwo, usiwo, pkwik, dbclpg, scan, mcp or acp.",
        ),
    ] = "leiden",
    seed: Seed = 0,
    resolution: Annotated[
        float | None,
        typer.Option(
            help="A higher value gives smaller communities."
            "  [default: 1; for cpm, the graph's density]",
        ),
    ] = None,
    weighted: Weighted = True,
    iterations: Annotated[
        int | None,
        typer.Option(help="How many times to run the method, each time from its last result."),
    ] = None,
    parameter: Annotated[
        float | None,
        typer.Option(
            help="Use this value instead of fitting one:"
            " the resolution of ppm or dcppm, or the mixing of ilfr or ilfrs.",
        ),
    ] = None,
    strategy: Annotated[
        str | None,
        typer.Option(
            help="For ppm, dcppm, ilfr and ilfrs: how to fit the parameter."
            " Choose iterate, or maximize, which is slower and fits better.",
        ),
    ] = None,
    overlapping: Annotated[
        bool,
        typer.Option(
            "--overlapping",
            help="For siwo and usiwo: let a node be in several communities.",
        ),
    ] = False,
    threshold: Threshold = None,
    warmup: Warmup = None,
    max_size: MaxSize = None,
    levels: Annotated[
        bool,
        typer.Option(
            "--levels",
            help="Keep splitting the communities that are larger than --max-size,"
            " and write the partition after each round as a column.",
        ),
    ] = False,
    initial: Annotated[
        str | None,
        typer.Option(
            metavar="FILE",
            help="Start from this earlier partition, and keep its community numbers.",
        ),
    ] = None,
    initial_format: TruthFormat = None,
    community_column: CommunityColumn = None,
    node_order: NodeOrder = None,
    fixed: Annotated[
        str | None,
        typer.Option(
            metavar="FILE", help="A file of nodes that must stay in their --initial community."
        ),
    ] = None,
    changes: Annotated[
        str | None,
        typer.Option(
            metavar="FILE",
            help="Write a table of the communities that grew, shrank, split, merged,"
            " appeared or disappeared since --initial.",
        ),
    ] = None,
    community_graph: Annotated[
        str | None,
        typer.Option(
            metavar="FILE",
            help="Write a graph with one node for each community to this file,"
            " such as overview.graphml.",
        ),
    ] = None,
    epsilon: Annotated[
        float | None,
        typer.Option(
            metavar="X",
            help="For scan: the share of their neighbours that two nodes must have in common"
            " to be similar.  [default: 0.25]",
        ),
    ] = None,
    eta: Annotated[
        float | None,
        typer.Option(
            metavar="P",
            help="For scan: two nodes must be similar with at least this probability."
            "  [default: 0.5]",
        ),
    ] = None,
    mu: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            help="For scan: how many nodes a core node must be similar to, itself included."
            "  [default: 3]",
        ),
    ] = None,
    clusters: Annotated[
        int | None, typer.Option(metavar="N", help="For mcp and acp: the number of clusters.")
    ] = None,
    samples: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            help="For mcp and acp: how many random versions of the graph to sample."
            " Each keeps every edge with its probability.  [default: 1000]",
        ),
    ] = None,
    timeout: Timeout = None,
    memory: Memory = None,
    threads: Threads = None,
    plot: Plot = None,
    overwrite: Overwrite = False,
    as_json: Json = False,
    reading: dict[str, Any],
) -> None:
    """Divide a whole graph into communities."""
    flags = dict(locals())
    keywords = {key: flag for key, flag in flags.items() if key not in _OWN_FLAGS}
    for path in (output, changes):
        refuse_output(graph, path, overwrite, table=True)
    refuse_output(graph, community_graph, overwrite)
    refuse_output(graph, plot, overwrite, plot=True)
    if changes and not initial:
        raise typer.BadParameter("--changes needs --initial, the partition to compare with")
    if levels:
        keywords = _for_levels(keywords)
    opened = open_graph(graph, reading, memory)
    if (earlier := with_communities(opened, flags)["initial"]) is not None:
        keywords["initial"] = earlier
    if fixed:
        lines = coterie.read_nodes(opened, fixed, encoding=reading.get("encoding"), per_row=1)
        keywords["fixed"] = [node for (node,) in lines]

    def show(result: Any) -> None:
        partition = result[-1] if levels else result
        if changes and initial:  # before the output, which may overwrite the initial file
            found = partition.compare(earlier, format=initial_format)
            rows = ((kind, *map(_spaced, (old, new)), *sizes) for kind, old, new, *sizes in found)
            coterie.write_table(changes, _CHANGE_HEADINGS, rows, overwrite=overwrite)
        (_show_levels if levels else _show)(result, output, overwrite, as_json)
        if community_graph:
            small = coterie.community_graph(opened, partition, weighted=weighted, memory=memory)
            coterie.export(small, community_graph, overwrite=overwrite)
        if plot is not None:
            partition.write_plot(plot, overwrite=overwrite)

    try:
        with progress_bar() as progress:
            call: Any = coterie.detect_levels if levels else coterie.detect
            result = call(opened, **keywords, progress=progress)
    except coterie.Interrupted as interrupted:
        show(interrupted.partial)
        raise
    show(result)


def _for_levels(keywords: dict[str, Any]) -> dict[str, Any]:
    taken = inspect.signature(coterie.detect_levels).parameters
    for key, flag in keywords.items():
        if key not in taken and flag is not None and flag is not False:
            raise typer.BadParameter(f"--levels cannot be combined with --{key.replace('_', '-')}")
    if keywords["max_size"] is None:
        raise typer.BadParameter("--levels needs --max-size, the size at which splitting stops")
    return {key: flag for key, flag in keywords.items() if key in taken}


def _spaced(labels: list[object]) -> str:
    return " ".join(map(str, labels))


@with_read_flags
def components(
    graph: GraphPath,
    *,
    output: NodeTable = None,
    overwrite: Overwrite = False,
    as_json: Json = False,
    reading: dict[str, Any],
) -> None:
    """Find the connected components."""
    flags = dict(locals())
    refuse_output(graph, output, overwrite, table=True)
    _show(
        call_on_graph(coterie.components, flags, "output", "overwrite"), output, overwrite, as_json
    )


def _show(partition: "Partition", output: str | None, overwrite: bool, as_json: bool) -> None:
    keys = ("num_communities", "stop", "complete", "parameter", "log_likelihood", *_OF_CENTERS)
    facts = {key: value for key in keys if (value := getattr(partition, key)) is not None}
    if on_terminal() and (alone := sum(size == 1 for size in partition.sizes.values())):
        note(f"{alone:,} of the {partition.num_communities:,} communities are single nodes")
    if output not in (None, "-"):
        partition.write(str(output), overwrite=overwrite)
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
        partition.write("-")
    note(", ".join(f"{key}: {value}" for key, value in facts.items()), "partition")


def _show_levels(levels: "Levels", output: str | None, overwrite: bool, as_json: bool) -> None:
    """With --json, there is a line for each level."""
    to_file = output not in (None, "-")
    if to_file or not (as_json or on_terminal()):
        levels.write(output or "-", overwrite=overwrite)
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
