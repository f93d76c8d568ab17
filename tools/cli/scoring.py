"""The commands that score a partition, or a set of nodes."""

import coterie
from coterie.tools.cli.common.commands import Flags, command
from coterie.tools.cli.common.flags import WEIGHTED, WORLDS, argument, number, switch, text
from coterie.tools.cli.common.output import on_terminal, print_facts, print_json, print_rows

_MODELS = {
    "ppm": "the planted partition model",
    "dcppm": "that model with each node's degree kept",
    "ilfr": "a model of the LFR benchmark",
    "ilfrs": "a simpler form of that model",
}
_OF_MATCHES = ("match", "precision", "recall", "f1")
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


@command(
    "GRAPH",
    argument(
        "PARTITION", "A file with one community on each line, or a table of nodes and their labels."
    ),
    text("--truth FILE", "A file of known communities to compare the partition with."),
    switch("--communities", "List each community's size and conductance instead of the totals."),
    number("--resolution", "The resolution at which modularity is computed.", 1.0),
    WEIGHTED,
    text(
        "--method M",
        "How to compute expected modularity: exact, brute_force, pwp, apwp, sampling, threshold or"
        " weighted.",
        "exact",
    ),
    number(
        "--threshold", "For --method threshold: keep the edges with at least this probability.", 0.5
    ),
    switch(
        "--reliability",
        "Also estimate the chance that a whole community is connected (acr), and that two nodes are"
        " (inner_avpr, outer_avpr).",
    ),
    WORLDS,
    "--seed --partition-format --truth-format --community-column --node-order --threads --json",
)
def score(flags: Flags) -> None:
    """Score a partition, and compare it with known communities."""
    graph = flags.open()
    given = flags.communities_in(graph)
    scores = flags.call(coterie.score, graph=graph, **given)
    if flags.method != "exact":
        value = flags.call(coterie.expected_modularity, graph=graph, partition=given["partition"])
        scores["expected_modularity"] = value
        if isinstance(value, coterie.Estimate):
            scores["expected_modularity_error"] = value.standard_error
    if flags.as_json:
        print_json(scores)
        return
    columns = [scores.pop(key) for key in ("labels", "sizes", "conductance")]
    density = scores.pop("density")
    matches = {key: scores.pop(key) for key in _OF_MATCHES if key in scores}
    has_no_total = scores.keys() == {"num_communities"}
    # For several communities, programs that read a pipe expect the keys and values.
    is_table = len(density) == 1 or on_terminal()
    if (matches and (is_table or flags.communities)) or (
        has_no_total and is_table and not flags.communities
    ):
        own = {} if flags.communities else {"density": density}
        headings = ("community", "size", "conductance", *own, *matches)
        print_rows(headings, zip(*columns, *own.values(), *matches.values(), strict=True))
    elif flags.communities:
        print_rows(("community", "size", "conductance"), zip(*columns, strict=True))
    else:
        print_facts(
            scores | matches, False, {key: _MEANINGS.get(key, _meaning(key)) for key in scores}
        )


def _meaning(key: str) -> str:
    if key.endswith("_error"):
        return "the standard error of that estimate"
    return f"the log-likelihood under {_MODELS[key]}; higher is better" if key in _MODELS else ""


@command(
    "GRAPH",
    argument("NODE...", "The nodes to test.", name="nodes"),
    WORLDS,
    "--seed --threads --json",
)
def reliability(flags: Flags) -> None:
    """Estimate the chance that some nodes are all connected."""
    graph = flags.open()
    nodes = list(map(graph.parse_name, flags.nodes))
    chance = flags.call(coterie.reliability, graph=graph, nodes=nodes)
    print_facts({"reliability": chance, "standard_error": chance.standard_error}, flags.as_json)
