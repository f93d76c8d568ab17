"""The command that predicts links."""

from typing import Annotated, Any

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
    open_graph,
    refuse_output,
    with_read_flags,
)
from coterie.tools.cli.common.output import print_records
from coterie.tools.cli.common.waiting import progress_bar

_HEADINGS = ("source", "target", "score")


@with_read_flags
def links(
    graph: GraphPath,
    *,
    metric: Annotated[
        str,
        typer.Option(
            metavar="M",
            help="How to score a pair of nodes:"
            " ura, ucn, cn, ra, aa, jaccard, wcn, wra, waa, lnb_cn, lnb_ra or srw."
            " With --evaluate, you can give several, separated by commas.",
        ),
    ] = "ura",
    top: Annotated[
        int,
        typer.Option(
            metavar="N",
            help="How many of the best pairs to list.",
        ),
    ] = 100,
    node: Annotated[
        str | None,
        typer.Option(
            metavar="NODE",
            help="Predict only the links of this node.",
        ),
    ] = None,
    pairs: Annotated[
        str | None,
        typer.Option(
            metavar="FILE",
            help="Score the pairs in this file, one on each line.",
        ),
    ] = None,
    steps: Annotated[
        int,
        typer.Option(
            metavar="N",
            help="For srw: the number of steps of the random walk.",
        ),
    ] = 3,
    evaluate: Annotated[
        bool,
        typer.Option(
            "--evaluate",
            help="Hide some edges, and report how well they are predicted (precision and AUC).",
        ),
    ] = False,
    hide: Annotated[
        float,
        typer.Option(
            metavar="SHARE",
            help="With --evaluate: the share of the edges to hide.",
        ),
    ] = 0.1,
    later: Annotated[
        str | None,
        typer.Option(
            metavar="GRAPH",
            help="With --evaluate: predict the new edges of this later graph, and hide none.",
        ),
    ] = None,
    splits: Annotated[
        int,
        typer.Option(
            metavar="N",
            help="With --evaluate: how many times to repeat the test with other hidden edges.",
        ),
    ] = 10,
    seed: Seed = 0,
    output: TableOutput = None,
    overwrite: Overwrite = False,
    memory: Memory = None,
    threads: Threads = None,
    as_json: Json = False,
    reading: dict[str, Any],
) -> None:
    """Predict the edges that a graph lacks."""
    if bool(evaluate or later) + (node is not None) + (pairs is not None) > 1:
        raise typer.BadParameter("give only one of --node, --pairs and --evaluate")
    refuse_output(graph, output, overwrite, table=True)

    def show(records: list[dict[str, Any]]) -> None:
        if output is None:
            print_records(records, as_json)
        else:
            headings, rows = records[0] if records else _HEADINGS, map(dict.values, records)
            coterie.write_table(output, list(headings), map(list, rows), overwrite=overwrite)

    opened = open_graph(graph, reading)
    future = open_graph(later, reading) if later else None
    records: list[dict[str, Any]]
    try:
        with progress_bar() as progress:
            shared: dict[str, Any] = {"steps": steps, "threads": threads, "progress": progress}
            if evaluate or later:
                split: dict[str, Any] = {
                    "hide": hide,
                    "later": future,
                    "splits": splits,
                    "seed": seed,
                }
                results = coterie.evaluate_links(
                    opened, metric=metric.split(","), top=top, **split, **shared
                )
                records = [{"metric": name, **result} for name, result in results.items()]
            elif pairs:
                encoding = reading.get("encoding")
                given = list(coterie.read_nodes(opened, pairs, encoding=encoding, per_row=2))
                scores = coterie.link_scores(opened, given, metric=metric, **shared).tolist()
                records = _link_records(
                    [(*pair, score) for pair, score in zip(given, scores, strict=True)]
                )
            else:
                name = None if node is None else opened.parse_name(node)
                records = _link_records(
                    coterie.predict_links(
                        opened, metric=metric, top=top, node=name, memory=memory, **shared
                    )
                )
    except coterie.Interrupted as interrupted:
        show(_link_records(interrupted.partial))
        raise
    show(records)


def _link_records(found: list[Any]) -> list[dict[str, Any]]:
    return [dict(zip(_HEADINGS, link, strict=True)) for link in found]
