"""The command that places new nodes."""

import os
from collections import Counter

import typer

import coterie
from coterie.tools.cli.common.commands import Flags, command
from coterie.tools.cli.common.flags import REQUIRED, text
from coterie.tools.cli.common.output import note, print_facts


@command(
    "GRAPH",
    text(
        "--arrivals EDGES",
        "A file of the new nodes' edges, each with the new node first.",
        REQUIRED,
    ),
    text(
        "--output -o FILE",
        "Write a table of the nodes and their communities to this file.",
        REQUIRED,
    ),
    text("--clusters FILE", "A file of the clusters that the graph's nodes are in."),
    text("--features FILE", "The nodes' features, as a table or in SNAP's .feat format."),
    text(
        "--method M",
        "How to place a node: majority goes by its neighbours' clusters, and fit by its features,"
        " following Souravlas et al. (2023).",
        "majority",
    ),
    text(
        "--similarity NAME",
        "How to compare the features of two nodes: agreement or jaccard.",
        "agreement",
    ),
    text(
        "--state FILE",
        "A file that keeps the clusters between runs. It is read at the start if it exists, and"
        " written at the end.",
    ),
    "--clusters-format --community-column --node-order --overwrite --json",
)
def place(flags: Flags) -> None:
    """Place newly arriving nodes in overlapping clusters."""
    state, output, overwrite = flags.state, flags.output, flags.overwrite
    for source in filter(
        None, (flags.graph, flags.arrivals, flags.clusters, flags.features, state)
    ):
        coterie.check_output(output, sources=[source], overwrite=overwrite, table=True)
    graph, encoding = flags.open(), flags.reading.get("encoding")
    features = coterie.read_features(flags.features, encoding=encoding) if flags.features else None
    if state and os.path.exists(state):
        note(f"carrying on from {state}, with its clusters, method and similarity")
        placer = coterie.Placer.load(graph, state)
    elif flags.clusters and features:
        options = flags.keywords_of(coterie.Placer, graph=graph, features=features)
        placer = coterie.Placer(**options | flags.communities_in(graph))
    else:
        raise typer.BadParameter("give --clusters and --features, or a --state that exists")
    placed = placer.add_many(flags.arrivals, features=features, encoding=encoding)
    placer.write(output, overwrite=overwrite)
    if state:
        placer.save(state)
    if output != "-":
        fits = Counter(placement.fit for placement in placed)
        counts = {fit: fits[fit] for fit in ("best", "good", "bad", "worst")}
        facts = {"placed": len(placed), "num_communities": len(placer.clusters), **counts}
        print_facts(facts, flags.as_json)
