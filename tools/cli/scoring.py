"""The commands that score a partition, or a set of nodes."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

import coterie
from coterie.tools.cli.common.arguments import (
    CommunityColumn,
    GraphPath,
    Json,
    NodeOrder,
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

_MODELS = {
    "ppm": "the planted partition model",
    "dcppm": "that model with each node's degree kept",
    "ilfr": "a model of the LFR benchmark",
    "ilfrs": "a simpler form of that model",
}
_MEANINGS = {
    "modularity": "the share of edges inside communities, less what chance would give",
    "coverage": "the share of edges inside communities",
    "expected_modularity": "the mean modularity, when each edge exists with its probability",
    "acr": "the chance that a node's community is connected",
    "inner_avpr": "the chance that two nodes of one community are connected",
    "outer_avpr": "the same for nodes of different communities; lower is better",
    "nmi": "normalised mutual information with the truth, from 0 to 1",
    "overlapping_nmi": "normalised mutual information that allows for overlap, from 0 to 1",
    "rand": "the share of node pairs on which the partition and the truth agree",
    "adjusted_rand": "the same, corrected so that chance gives 0",
    "jaccard": "of the pairs that are together in either, the share together in both",
    "pairwise_f1": "the F1 score of the pairs that are together",
    "best_match_f1": "each community's F1 with its best match in the other set, averaged both ways",
}


@with_read_flags
def score(
    graph: GraphPath,
    partition: Annotated[
        str,
        typer.Argument(
            metavar="PARTITION",
            help="A file with one community on each line, or a table of nodes and their labels.",
        ),
    ],
    *,
    truth: Annotated[
        str | None,
        typer.Option(
            metavar="FILE",
            help="A file of known communities to compare the partition with.",
        ),
    ] = None,
    communities: Annotated[
        bool,
        typer.Option(
            "--communities",
            help="List each community's size and conductance instead of the totals.",
        ),
    ] = False,
    resolution: Annotated[
        float,
        typer.Option(
            help="The resolution at which modularity is computed.",
        ),
    ] = 1.0,
    weighted: Weighted = True,
    method: Annotated[
        str,
        typer.Option(
            metavar="M",
            help="How to compute expected modularity:"
            " exact, brute_force, pwp, apwp, sampling, threshold or weighted.",
        ),
    ] = "exact",
    threshold: Annotated[
        float,
        typer.Option(
            help="For --method threshold: keep the edges with at least this probability.",
        ),
    ] = 0.5,
    reliability: Annotated[
        bool,
        typer.Option(
            "--reliability",
            help="Also estimate the chance that a whole community is connected (acr),"
            " and that two nodes are (inner_avpr, outer_avpr).",
        ),
    ] = False,
    samples: Worlds = 1000,
    seed: Seed = 0,
    partition_format: TruthFormat = None,
    truth_format: TruthFormat = None,
    community_column: CommunityColumn = None,
    node_order: NodeOrder = None,
    threads: Threads = None,
    as_json: Json = False,
    reading: dict[str, Any],
) -> None:
    """Score a partition, and compare it with known communities."""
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
        print_facts(scores, False, {key: _MEANINGS.get(key, _meaning(key)) for key in scores})


def _meaning(key: str) -> str:
    if key.endswith("_error"):
        return "the standard error of that estimate"
    return f"the log-likelihood under {_MODELS[key]}; higher is better" if key in _MODELS else ""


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
    nodes: Annotated[list[str], typer.Argument(metavar="NODE...", help="The nodes to test.")],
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
