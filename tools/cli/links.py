"""The command that predicts links."""

from collections.abc import Iterable
from typing import Any

import typer

import coterie
from coterie.tools.cli.common.beside import Beside
from coterie.tools.cli.common.commands import Flags, command, open_graph
from coterie.tools.cli.common.flags import SHOW, TABLE_OUTPUT, integer, number, switch, text
from coterie.tools.cli.common.output import print_records

_HEADINGS = ("source", "target", "score")


@command(
    "GRAPH",
    text(
        "--metric M",
        "How to score a pair of nodes: ura, ucn, cn, ra, aa, jaccard, wcn, wra, waa, lnb_cn, lnb_ra"
        " or srw. With --evaluate, you can give several, separated by commas.",
        "ura",
    ),
    integer("--top N", "How many of the best pairs to list.", 100),
    text("--node NODE", "Predict only the links of this node."),
    text("--pairs FILE", "Score the pairs in this file, one on each line."),
    integer("--steps N", "For srw: the number of steps of the random walk.", 3),
    switch(
        "--evaluate", "Hide some edges, and report how well they are predicted (precision and AUC)."
    ),
    number("--hide SHARE", "With --evaluate: the share of the edges to hide.", 0.1),
    text(
        "--later GRAPH",
        "With --evaluate: predict the new edges of this later graph, and hide none.",
    ),
    integer(
        "--splits N",
        "With --evaluate: how many times to repeat the test with other hidden edges.",
        10,
    ),
    "--seed",
    SHOW,
    TABLE_OUTPUT,
    "--overwrite --memory --threads --json",
)
def links(flags: Flags) -> None:
    """Predict the edges that a graph lacks."""
    evaluates = bool(flags.evaluate or flags.later)
    if evaluates + (flags.node is not None) + (flags.pairs is not None) > 1:
        raise typer.BadParameter("give only one of --node, --pairs and --evaluate")
    flags.check_output(flags.output, table=True)

    graph = flags.open()
    beside = Beside(graph, flags.shown)

    def show(records: list[dict[str, Any]]) -> None:
        if flags.output is None:
            print_records(records, flags.as_json)
        else:
            headings, rows = list(records[0] if records else _HEADINGS), map(dict.values, records)
            coterie.write_table(flags.output, headings, map(list, rows), overwrite=flags.overwrite)

    def show_links(found: Iterable[Any]) -> None:
        keys = *_HEADINGS, *(f"{end}_{name}" for end in _HEADINGS[:2] for name in beside.names)
        rows = ((*link, *beside.of(link[0]), *beside.of(link[1])) for link in found)
        show([dict(zip(keys, row, strict=True)) for row in rows])

    if evaluates:
        later = open_graph(flags.later, flags.reading) if flags.later else None
        metrics = flags.metric.split(",")
        results = flags.call(coterie.evaluate_links, graph=graph, metric=metrics, later=later)
        show([{"metric": name, **result} for name, result in results.items()])
    elif flags.pairs:
        pairs = list(flags.read_nodes(graph, flags.pairs, per_row=2))
        scores = flags.call(coterie.link_scores, graph=graph, pairs=pairs).tolist()
        show_links((*pair, score) for pair, score in zip(pairs, scores, strict=True))
    else:
        node = None if flags.node is None else graph.parse_name(flags.node)
        flags.show(show_links, coterie.predict_links, graph=graph, node=node)
