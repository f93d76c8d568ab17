"""The command that ranks nodes."""

import math
from itertools import repeat
from typing import TYPE_CHECKING, Annotated, Any

import typer

import coterie
from coterie.tools.cli.common.arguments import (
    GraphPath,
    Json,
    Memory,
    Overwrite,
    Seed,
    TableOutput,
    Threads,
    Timeout,
    call_on_graph,
    refuse_output,
    with_read_flags,
)
from coterie.tools.cli.common.output import note, on_terminal, print_records

if TYPE_CHECKING:
    from coterie import Graph, Scores

_SHOWN_NODES = 20


@with_read_flags
def rank(
    graph: GraphPath,
    *,
    measure: Annotated[
        str,
        typer.Option(
            metavar="M",
            help="What to rank by:"
            " degree, strength, core, pagerank, eigenvector, closeness or betweenness.",
        ),
    ],
    top: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            min=1,
            help="How many of the best nodes to list.  [default: all; on a terminal, 20]",
        ),
    ] = None,
    model: Annotated[
        str,
        typer.Option(
            metavar="M",
            help="For closeness and betweenness: how an edge's probability p becomes a length."
            " Choose ipg (weight / p^exponent), nl (-ln p), ml (-ln p - ln beta)"
            " or sampling (average over random versions of the graph).",
        ),
    ] = "ipg",
    exponent: Annotated[
        float,
        typer.Option(
            help="For the model ipg, in which an edge's length is weight / p^exponent.",
        ),
    ] = 0.4,
    beta: Annotated[
        float,
        typer.Option(
            help="For the model ml: each step multiplies a path's chance by this.  [default: 1/e]",
            show_default=False,
        ),
    ] = 1 / math.e,
    worlds: Annotated[
        int,
        typer.Option(
            metavar="N",
            help="For the model sampling: how many random versions of the graph to average over.",
        ),
    ] = 100,
    samples: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            help="Estimate closeness or betweenness from this many random nodes.",
        ),
    ] = None,
    damping: Annotated[
        float,
        typer.Option(help="For pagerank: the chance that the random walk continues at each step."),
    ] = 0.85,
    seeds: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NODE",
            help="For pagerank: a node at which the walk starts. Repeat it for more.",
        ),
    ] = None,
    seed_weights: Annotated[
        list[float] | None,
        typer.Option(metavar="W", help="The weight of each of --seeds, in the same order."),
    ] = None,
    tolerance: Annotated[
        float | None,
        typer.Option(
            metavar="X",
            help="With --seeds: read only the part of the graph near them,"
            " and allow each score an error of X times the node's degree.",
        ),
    ] = None,
    weighted: Annotated[
        bool,
        typer.Option(
            help="Whether to use the edge weights.",
        ),
    ] = True,
    invert_weights: Annotated[
        bool | None,
        typer.Option(
            "--invert-weights/--no-invert-weights",
            help="Use 1 / weight as an edge's length, so that a heavy edge is a short one.",
        ),
    ] = None,
    output: TableOutput = None,
    overwrite: Overwrite = False,
    seed: Seed = 0,
    timeout: Timeout = None,
    memory: Memory = None,
    threads: Threads = None,
    as_json: Json = False,
    reading: dict[str, Any],
) -> None:
    """Rank the nodes by a centrality."""
    flags = dict(locals())
    refuse_output(graph, output, overwrite, table=True)
    if seed_weights and len(seed_weights) != len(seeds or ()):
        raise typer.BadParameter("give --seed-weights once for each of --seeds")
    try:
        scores = call_on_graph(_rank, flags, "top", "output", "overwrite")
    except coterie.Interrupted as interrupted:
        _show_scores(interrupted.partial, top, output, overwrite, as_json)
        raise
    _show_scores(scores, top, output, overwrite, as_json)


def _rank(
    graph: "Graph", seeds: list[str] | None, seed_weights: list[float] | None, **options: Any
) -> "Scores":
    nodes = [graph.parse_name(node) for node in seeds or ()]
    weights = dict(zip(nodes, seed_weights or repeat(1.0), strict=False))
    return coterie.rank(graph, seeds=weights or None, **options)


def _show_scores(
    scores: "Scores", top: int | None, output: str | None, overwrite: bool, as_json: bool
) -> None:
    if output is not None:
        coterie.write_table(output, ("node", "score"), scores.ranked(top), overwrite=overwrite)
    else:
        count = top or (_SHOWN_NODES if on_terminal() and not as_json else len(scores))
        label = {"estimated": scores.estimated} if as_json else {}
        ranked = scores.ranked(count)
        print_records(({"node": node, "score": score, **label} for node, score in ranked), as_json)
    if scores.estimated:
        sources = "" if scores.samples is None else f", from {scores.samples:,} sources"
        note(f"the scores are estimates{sources} (stop: {scores.stop})")
