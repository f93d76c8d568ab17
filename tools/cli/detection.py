"""The command that divides a whole graph into communities."""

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
    Seed,
    Threads,
    Threshold,
    Timeout,
    Warmup,
    Weighted,
    call_on_graph,
    refuse_output,
    with_read_flags,
)
from coterie.tools.cli.common.output import note, on_terminal, print_facts, print_json, print_rows

if TYPE_CHECKING:
    from coterie import Partition

_SHOWN_COMMUNITIES = 20

NodeTable = Annotated[
    str | None, typer.Option("--output", "-o", metavar="FILE", help="For the table of nodes.")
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
            help="leiden, louvain, ppm, dcppm, ilfr, ilfrs, expected_modularity, siwo, usiwo"
            " or pkwik.",
        ),
    ] = "leiden",
    seed: Seed = 0,
    resolution: Annotated[float | None, typer.Option(help="Above 1 gives smaller ones.")] = None,
    weighted: Weighted = True,
    iterations: Annotated[int | None, typer.Option(help="[default: 2; louvain: 1]")] = None,
    parameter: Annotated[float | None, typer.Option(help="A model's resolution or mixing.")] = None,
    strategy: Annotated[str | None, typer.Option(help="iterate or maximize, to fit it.")] = None,
    overlapping: Annotated[bool, typer.Option("--overlapping", help="For siwo and usiwo.")] = False,
    threshold: Threshold = None,
    warmup: Warmup = None,
    max_size: MaxSize = None,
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
    refuse_output(graph, output, overwrite)
    refuse_output(graph, plot, overwrite, plot=True)

    def show(partition: "Partition") -> None:
        _show(partition, output, overwrite, as_json)
        if plot is not None:
            partition.write_plot(plot, overwrite=overwrite)

    try:
        show(call_on_graph(coterie.detect, flags, "output", "plot", "overwrite"))
    except coterie.Interrupted as interrupted:
        show(interrupted.partial)
        raise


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
    refuse_output(graph, output, overwrite)
    _show(
        call_on_graph(coterie.components, flags, "output", "overwrite"), output, overwrite, as_json
    )


def _show(partition: "Partition", output: str | None, overwrite: bool, as_json: bool) -> None:
    keys = ("num_communities", "stop", "complete", "parameter", "log_likelihood")
    facts = {key: value for key in keys if (value := getattr(partition, key)) is not None}
    if output not in (None, "-"):
        partition.write(str(output), overwrite=overwrite)
        print_facts(facts, as_json)
        return
    if as_json:
        print_json({**facts, "communities": list(map(sorted, partition.communities()))})
        return
    if on_terminal():
        print_rows(("community", "size", "members"), partition.summary(_SHOWN_COMMUNITIES))
        note("-o FILE, or a pipe, gets every node")
    else:
        partition.write("-")
    note(", ".join(f"{key}: {value}" for key, value in facts.items()), "partition")
