"""The commands that score a partition, or a set of nodes."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

import coterie
from coterie.tools.cli.common.arguments import (
    GraphPath,
    Json,
    Seed,
    Threads,
    TruthFormat,
    Weighted,
    Worlds,
    call_on_graph,
    with_read_flags,
)
from coterie.tools.cli.common.output import on_terminal, print_facts, print_json, print_rows

if TYPE_CHECKING:
    from coterie import Estimate, Graph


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
    density = scores.pop("density")
    has_no_total = scores.keys() == {"num_communities"}
    # For several communities, programs that read a pipe expect the keys and values.
    if has_no_total and not communities and (len(density) == 1 or on_terminal()):
        headings = ("community", "size", "conductance", "density")
        print_rows(headings, zip(*columns, density, strict=True))
    elif communities:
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
