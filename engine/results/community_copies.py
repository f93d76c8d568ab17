"""Exporting a community's subgraph to NetworkX, SciPy and GraphML."""

from typing import Any

import numpy as np

from coterie.storage.graph.induced import Subgraph
from coterie.storage.runtime.errors import import_optional
from coterie.storage.runtime.types import Name, PathLike
from coterie.storage.writing.exchange import GRAPHML_START, XML_START, in_xml
from coterie.storage.writing.text_file import text_output

_BOOLEANS = ("false", "true")


def to_networkx(nodes: list[Name], gains: list[float], edges: Subgraph) -> Any:
    graph = import_optional("networkx", "a NetworkX graph", "networkx").Graph()
    graph.add_nodes_from((node, {"gain": gain}) for node, gain in zip(nodes, gains, strict=True))
    ends, values = edges.once()
    rows = zip(ends.tolist(), *(each.tolist() for each in values.values()), strict=True)
    graph.add_edges_from(
        (nodes[u], nodes[v], dict(zip(values, row, strict=True))) for (u, v), *row in rows
    )
    return graph


def to_scipy(count: int, edges: Subgraph) -> Any:
    sparse = import_optional("scipy.sparse", "a SciPy matrix", "scipy")
    values = edges.values.get("weight", edges.values.get("probability", np.ones(len(edges.ends))))
    return sparse.csr_array((values.astype(np.float64), tuple(edges.ends.T)), shape=(count, count))


def write_graphml(
    path: PathLike,
    nodes: list[Name],
    gains: list[float],
    queries: int,
    edges: Subgraph,
    overwrite: bool,
) -> None:
    ids, (ends, values) = [f'"{in_xml(node)}"' for node in nodes], edges.once()
    keys = [("node", "label", "string"), ("node", "gain", "double"), ("node", "query", "boolean")]
    keys += [("edge", role, "double") for role in values]

    def data(**fields: object) -> str:
        return "".join(f'<data key="{key}">{value}</data>' for key, value in fields.items())

    head = [XML_START, GRAPHML_START]
    head += [
        f'<key id="{key}" for="{owner}" attr.name="{key}" attr.type="{kind}"/>'
        for owner, key, kind in keys
    ]
    node_lines = (
        f"<node id={name}>{data(label=name[1:-1], gain=gain, query=_BOOLEANS[at < queries])}</node>"
        for at, (name, gain) in enumerate(zip(ids, gains, strict=True))
    )
    rows = zip(ends.tolist(), *(each.astype(str) for each in values.values()), strict=True)
    edge_lines = (
        f"<edge source={ids[u]} target={ids[v]}>{data(**dict(zip(values, on, strict=True)))}</edge>"
        for (u, v), *on in rows
    )
    with text_output(path, overwrite=overwrite) as file:
        for lines in (
            head,
            ['<graph edgedefault="undirected">'],
            node_lines,
            edge_lines,
            ["</graph></graphml>"],
        ):
            file.writelines(f"{line}\n".encode() for line in lines)
