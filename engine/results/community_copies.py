"""Exporting a community's subgraph to NetworkX, SciPy and GraphML."""

from typing import Any

import numpy as np

from coterie.graphs.nodes import by_node
from coterie.storage.graph.induced import Subgraph
from coterie.storage.runtime.errors import import_optional
from coterie.storage.runtime.types import Name, PathLike
from coterie.storage.writing.exchange import GRAPHML_START, XML_START, in_xml, xml_type
from coterie.storage.writing.tables import as_text
from coterie.storage.writing.text_file import text_output


def to_networkx(nodes: list[Name], columns: dict[str, list[Any]], edges: Subgraph) -> Any:
    networkx = import_optional("networkx", "a NetworkX graph", "networkx")
    graph = networkx.DiGraph() if edges.has_arcs else networkx.Graph()
    graph.add_nodes_from(zip(nodes, by_node(columns, len(nodes)), strict=True))
    ends, values, _ = edges.once()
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
    columns: dict[str, list[Any]],
    edges: Subgraph,
    overwrite: bool,
) -> None:
    ids, (ends, values, _) = [f'"{in_xml(node)}"' for node in nodes], edges.once()
    keys = [("node", in_xml(name), xml_type(column)) for name, column in columns.items()]
    keys += [("edge", role, "double") for role in values]

    def data(fields: dict[str, Any]) -> str:
        texts = ((in_xml(key), in_xml(as_text(value))) for key, value in fields.items())
        return "".join(f'<data key="{key}">{text}</data>' for key, text in texts)

    head = [XML_START, GRAPHML_START]
    head += [
        f'<key id="{key}" for="{owner}" attr.name="{key}" attr.type="{kind}"/>'
        for owner, key, kind in keys
    ]
    held = map(data, by_node(columns, len(nodes)))
    node_lines = (f"<node id={name}>{own}</node>" for name, own in zip(ids, held, strict=True))
    rows = zip(ends.tolist(), *(each.astype(str) for each in values.values()), strict=True)
    edge_lines = (
        f"<edge source={ids[u]} target={ids[v]}>{data(dict(zip(values, on, strict=True)))}</edge>"
        for (u, v), *on in rows
    )
    with text_output(path, overwrite=overwrite) as file:
        for lines in (
            head,
            [f'<graph edgedefault="{"directed" if edges.has_arcs else "undirected"}">'],
            node_lines,
            edge_lines,
            ["</graph></graphml>"],
        ):
            file.writelines(f"{line}\n".encode() for line in lines)
