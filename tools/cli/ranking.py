"""The commands that rank nodes, and pairs of them."""

import math
from typing import TYPE_CHECKING, Annotated, Any

import typer

import coterie
from coterie.tools.cli.common.arguments import (
    GraphPath,
    Json,
    Memory,
    Seed,
    Threads,
    Timeout,
    call_on_graph,
    open_graph,
    with_read_flags,
)
from coterie.tools.cli.common.output import note, on_terminal, print_records, progress_bar

if TYPE_CHECKING:
    from coterie import Scores

_SHOWN_NODES = 20


@with_read_flags
def rank(
    graph: GraphPath,
    *,
    measure: Annotated[
        str,
        typer.Option(metavar="M", help="degree, pagerank, eigenvector, closeness or betweenness."),
    ],
    top: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="[default: all; on a terminal, 20]")
    ] = None,
    model: Annotated[
        str, typer.Option(metavar="M", help="ipg, nl, ml or sampling. A weight is a length.")
    ] = "ipg",
    exponent: Annotated[float, typer.Option(help="ipg's length is weight / p^exponent.")] = 0.4,
    beta: Annotated[
        float, typer.Option(help="ml's factor for each hop.  [default: 1/e]", show_default=False)
    ] = 1 / math.e,
    worlds: Annotated[int, typer.Option(metavar="N", help="For the model sampling.")] = 100,
    samples: Annotated[
        int | None, typer.Option(metavar="N", help="Estimate from N sources.")
    ] = None,
    damping: Annotated[float, typer.Option(help="For pagerank.")] = 0.85,
    weighted: Annotated[bool, typer.Option(help="Use the weights.")] = True,
    seed: Seed = 0,
    timeout: Timeout = None,
    memory: Memory = None,
    threads: Threads = None,
    as_json: Json = False,
    reading: dict[str, Any],
) -> None:
    """Rank the nodes by a centrality."""
    try:
        _show_scores(call_on_graph(coterie.rank, dict(locals()), "top"), top, as_json)
    except coterie.Interrupted as interrupted:
        _show_scores(interrupted.partial, top, as_json)
        raise


def _show_scores(scores: "Scores", top: int | None, as_json: bool) -> None:
    count = top or (_SHOWN_NODES if on_terminal() and not as_json else len(scores))
    label = {"estimated": scores.estimated} if as_json else {}
    print_records(
        ({"node": node, "score": score, **label} for node, score in scores.ranked(count)), as_json
    )
    if scores.estimated:
        sources = "" if scores.samples is None else f", from {scores.samples:,} sources"
        note(f"the scores are estimates{sources} (stop: {scores.stop})")


@with_read_flags
def links(
    graph: GraphPath,
    *,
    metric: Annotated[
        str,
        typer.Option(
            metavar="M",
            help="ura, ucn, cn, ra, aa, jaccard, wcn, wra, waa, lnb_cn, lnb_ra or srw;"
            " with --evaluate, several with commas between.",
        ),
    ] = "ura",
    top: Annotated[int, typer.Option(metavar="N", help="How many pairs.")] = 100,
    node: Annotated[str | None, typer.Option(metavar="N", help="Only this node's pairs.")] = None,
    pairs: Annotated[str | None, typer.Option(metavar="FILE", help="Score these instead.")] = None,
    steps: Annotated[int, typer.Option(metavar="N", help="Of srw's walk.")] = 3,
    evaluate: Annotated[bool, typer.Option("--evaluate", help="Report precision and AUC.")] = False,
    hide: Annotated[float, typer.Option(metavar="SHARE", help="Of the edges, to find.")] = 0.1,
    later: Annotated[
        str | None, typer.Option(metavar="GRAPH", help="Find this graph's new edges instead.")
    ] = None,
    splits: Annotated[int, typer.Option(metavar="N", help="How often to evaluate.")] = 10,
    seed: Seed = 0,
    threads: Threads = None,
    as_json: Json = False,
    reading: dict[str, Any],
) -> None:
    """Predict the edges that a graph lacks."""
    if bool(evaluate or later) + (node is not None) + (pairs is not None) > 1:
        raise typer.BadParameter("give only one of --node, --pairs and --evaluate")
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
                given = list(coterie.read_nodes(opened, pairs, encoding=reading.get("encoding")))
                scores = coterie.link_scores(opened, given, metric=metric, **shared).tolist()
                records = _link_records(
                    [(*pair, score) for pair, score in zip(given, scores, strict=True)]
                )
            else:
                name = None if node is None else opened.parse_name(node)
                records = _link_records(
                    coterie.predict_links(opened, metric=metric, top=top, node=name, **shared)
                )
    except coterie.Interrupted as interrupted:
        print_records(_link_records(interrupted.partial), as_json)
        raise
    print_records(records, as_json)


def _link_records(found: list[Any]) -> list[dict[str, Any]]:
    return [dict(zip(("source", "target", "score"), link, strict=True)) for link in found]
