"""The command that places new nodes."""

import os
from collections import Counter
from typing import Annotated, Any

import typer

import coterie
from coterie.tools.cli.common.arguments import (
    CommunityColumn,
    GraphPath,
    Json,
    NodeOrder,
    Overwrite,
    TruthFormat,
    open_graph,
    refuse_output,
    with_communities,
    with_read_flags,
)
from coterie.tools.cli.common.output import note, print_facts


@with_read_flags
def place(
    graph: GraphPath,
    *,
    arrivals: Annotated[
        str,
        typer.Option(
            metavar="EDGES",
            help="A file of the new nodes' edges, each with the new node first.",
        ),
    ],
    output: Annotated[
        str,
        typer.Option(
            "--output",
            "-o",
            metavar="FILE",
            help="Write a table of the nodes and their communities to this file.",
        ),
    ],
    clusters: Annotated[
        str | None,
        typer.Option(
            metavar="FILE",
            help="A file of the clusters that the graph's nodes are in.",
        ),
    ] = None,
    features: Annotated[
        str | None,
        typer.Option(
            metavar="FILE",
            help="The nodes' features, as a table or in SNAP's .feat format.",
        ),
    ] = None,
    method: Annotated[
        str,
        typer.Option(
            metavar="M",
            help="How to place a node: majority goes by its neighbours' clusters,"
            " and fit by its features, following Souravlas et al. (2023).",
        ),
    ] = "majority",
    similarity: Annotated[
        str,
        typer.Option(
            metavar="NAME",
            help="How to compare the features of two nodes: agreement or jaccard.",
        ),
    ] = "agreement",
    state: Annotated[
        str | None,
        typer.Option(
            metavar="FILE",
            help="A file that keeps the clusters between runs."
            " It is read at the start if it exists, and written at the end.",
        ),
    ] = None,
    clusters_format: TruthFormat = None,
    community_column: CommunityColumn = None,
    node_order: NodeOrder = None,
    overwrite: Overwrite = False,
    as_json: Json = False,
    reading: dict[str, Any],
) -> None:
    """Place newly arriving nodes in overlapping clusters."""
    flags = dict(locals())
    for source in filter(None, (graph, arrivals, clusters, features, state)):
        refuse_output(source, output, overwrite, table=True)
    opened, encoding = open_graph(graph, reading), reading.get("encoding")
    described = coterie.read_features(features, encoding=encoding) if features else None
    if state and os.path.exists(state):
        note(f"carrying on from {state}, with its clusters, method and similarity")
        placer = coterie.Placer.load(opened, state)
    elif clusters and described:
        options: dict[str, Any] = {
            "method": method,
            "similarity": similarity,
            "clusters_format": clusters_format,
        }
        given = with_communities(opened, flags)["clusters"]
        placer = coterie.Placer(opened, given, features=described, **options)
    else:
        raise typer.BadParameter("give --clusters and --features, or a --state that exists")
    placed = placer.add_many(arrivals, features=described, encoding=encoding)
    placer.write(output, overwrite=overwrite)
    if state:
        placer.save(state)
    if output != "-":
        fits = Counter(placement.fit for placement in placed)
        counts = {fit: fits[fit] for fit in ("best", "good", "bad", "worst")}
        print_facts(
            {"placed": len(placed), "num_communities": len(placer.clusters), **counts}, as_json
        )
