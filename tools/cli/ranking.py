"""The command that ranks nodes."""

import math
from collections.abc import Iterator
from functools import partial
from itertools import repeat
from typing import TYPE_CHECKING

import typer

import coterie
from coterie.tools.cli.common.beside import Beside
from coterie.tools.cli.common.commands import Flags, command
from coterie.tools.cli.common.flags import (
    REQUIRED,
    SHOW,
    TABLE_OUTPUT,
    integer,
    number,
    switch,
    text,
)
from coterie.tools.cli.common.output import note, on_terminal, print_records

if TYPE_CHECKING:
    from coterie import Scores

_SHOWN_NODES = 20


@command(
    "GRAPH",
    text(
        "--measure M",
        "What to rank by: degree, in_degree, out_degree, strength, core, pagerank, eigenvector,"
        " closeness or betweenness.",
        REQUIRED,
    ),
    integer(
        "--top N", "How many of the best nodes to list.  [default: all; on a terminal, 20]", min=1
    ),
    text(
        "--model M",
        "For closeness and betweenness: how an edge's probability p becomes a length. Choose ipg"
        " (weight / p^exponent), nl (-ln p), ml (-ln p - ln beta) or sampling (average over random"
        " versions of the graph).",
        "ipg",
    ),
    number(
        "--exponent", "For the model ipg, in which an edge's length is weight / p^exponent.", 0.4
    ),
    number(
        "--beta",
        "For the model ml: each step multiplies a path's chance by this.  [default: 1/e]",
        1 / math.e,
        show_default=False,
    ),
    integer(
        "--worlds N",
        "For the model sampling: how many random versions of the graph to average over.",
        100,
    ),
    integer("--samples N", "Estimate closeness or betweenness from this many random nodes."),
    number(
        "--damping", "For pagerank: the chance that the random walk continues at each step.", 0.85
    ),
    text(
        "--seeds NODE",
        "For pagerank: a node at which the walk starts. Repeat it for more.",
        repeats=True,
    ),
    number("--seed-weights W", "The weight of each of --seeds, in the same order.", repeats=True),
    number(
        "--tolerance X",
        "With --seeds: read only the part of the graph near them, and allow each score an error of"
        " X times the node's degree.",
    ),
    switch("--weighted/--no-weighted", "Whether to use the edge weights.", True),
    switch(
        "--invert-weights/--no-invert-weights",
        "Use 1 / weight as an edge's length, so that a heavy edge is a short one.",
        None,
    ),
    SHOW,
    TABLE_OUTPUT,
    "--overwrite --seed --timeout --memory --threads --json",
)
def rank(flags: Flags) -> None:
    """Rank the nodes by a centrality."""
    flags.check_output(flags.output, table=True)
    if flags.seed_weights and len(flags.seed_weights) != len(flags.seeds or ()):
        raise typer.BadParameter("give --seed-weights once for each of --seeds")
    graph = flags.open()
    nodes = map(graph.parse_name, flags.seeds or ())
    seeds = dict(zip(nodes, flags.seed_weights or repeat(1.0), strict=False))
    flags.show(
        partial(_show_scores, flags, Beside(graph, flags.shown)),
        coterie.rank,
        graph=graph,
        seeds=seeds or None,
    )


def _show_scores(flags: Flags, beside: Beside, scores: "Scores") -> None:
    top, output, overwrite, as_json = flags.top, flags.output, flags.overwrite, flags.as_json
    headings = ["node", "score", *beside.headings(("node", "score", "estimated"))]

    def rows(count: int | None) -> Iterator[tuple[object, ...]]:
        return ((node, score, *beside.of(node)) for node, score in scores.ranked(count))

    if output is not None:
        coterie.write_table(output, headings, rows(top), overwrite=overwrite)
    else:
        count = top or (_SHOWN_NODES if on_terminal() and not as_json else len(scores))
        label = {"estimated": scores.estimated} if as_json else {}
        print_records(
            (dict(zip(headings, row, strict=True)) | label for row in rows(count)), as_json
        )
    if scores.estimated:
        sources = "" if scores.samples is None else f", from {scores.samples:,} sources"
        note(f"the scores are estimates{sources} (stop: {scores.stop})")
