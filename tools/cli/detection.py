"""The commands that find and score partitions of a whole graph."""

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
    TruthFormat,
    Warmup,
    Worlds,
    call_on_graph,
    refuse_output,
    with_read_flags,
)
from coterie.tools.cli.common.output import note, on_terminal, print_facts, print_json, print_rows

if TYPE_CHECKING:
    from coterie import Estimate, Graph, Partition

Weighted = Annotated[bool, typer.Option(help="Use the weights, or else the probabilities.")]
_SHOWN_COMMUNITIES = 20


@with_read_flags
def detect(
    graph: GraphPath,
    *,
    output: Annotated[
        str | None, typer.Option("--output", "-o", metavar="FILE", help="For the table of nodes.")
    ] = None,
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


@with_read_flags
def score(
    graph: GraphPath,
    partition: Annotated[
        str, typer.Argument(metavar="PARTITION", help="One community a line, or nodes and labels.")
    ],
    *,
    truth: Annotated[str | None, typer.Option(metavar="FILE", help="To compare with.")] = None,
    communities: Annotated[
        bool, typer.Option("--communities", help="List each one's size and conductance instead.")
    ] = False,
    resolution: Annotated[float, typer.Option(help="For the modularity.")] = 1.0,
    weighted: Weighted = True,
    method: Annotated[
        str,
        typer.Option(
            metavar="M",
            help="For expected modularity: exact, brute_force, pwp, apwp, sampling, threshold"
            " or weighted.",
        ),
    ] = "exact",
    threshold: Annotated[float, typer.Option(help="For the method threshold.")] = 0.5,
    reliability: Annotated[bool, typer.Option("--reliability", help="Add ACR and AVPR.")] = False,
    samples: Worlds = 1000,
    seed: Seed = 0,
    partition_format: TruthFormat = None,
    truth_format: TruthFormat = None,
    threads: Threads = None,
    as_json: Json = False,
    reading: dict[str, Any],
) -> None:
    """Score a partition, and compare it with the truth."""
    scores = call_on_graph(_scores, dict(locals()), "communities")
    if as_json:
        print_json(scores)
        return
    columns = [scores.pop(key) for key in ("labels", "sizes", "conductance")]
    if communities:
        print_rows(("community", "size", "conductance"), zip(*columns, strict=True))
    else:
        print_facts(scores, False)


def _scores(method: str, threshold: float, **flags: Any) -> dict[str, Any]:
    scores = coterie.score(**flags)
    if method != "exact":
        shared = (
            "graph",
            "partition",
            "samples",
            "seed",
            "partition_format",
            "threads",
            "progress",
        )
        value = coterie.expected_modularity(
            method=method, threshold=threshold, **{key: flags[key] for key in shared}
        )
        scores["expected_modularity"] = value
        if isinstance(value, coterie.Estimate):
            scores["expected_modularity_error"] = value.standard_error
    return scores


@with_read_flags
def reliability(
    graph: GraphPath,
    nodes: Annotated[list[str], typer.Argument(metavar="NODE...")],
    *,
    samples: Worlds = 1000,
    seed: Seed = 0,
    threads: Threads = None,
    as_json: Json = False,
    reading: dict[str, Any],
) -> None:
    """Estimate the chance that some nodes are all connected."""
    flags = dict(locals())

    def estimate(graph: "Graph", nodes: list[str], **options: Any) -> "Estimate":
        return coterie.reliability(graph, [graph.parse_name(n) for n in nodes], **options)

    chance = call_on_graph(estimate, flags)
    print_facts({"reliability": chance, "standard_error": chance.standard_error}, as_json)
