"""Writing a graph in another format."""

from numbers import Integral
from typing import Any

import numpy as np

from coterie.arguments import plain
from coterie.graphs.graph import CommunityGraph, Graph, opened
from coterie.graphs.nodes import attribute_columns
from coterie.results.levels import Levels
from coterie.results.memberships import Communities, known_memberships_of
from coterie.storage.graph.fastgraph import FastGraph
from coterie.storage.keeping import container_for, copy_graph
from coterie.storage.reading.grammar import Shape
from coterie.storage.reading.known_formats import format_by_ending
from coterie.storage.runtime.checks import check_choice
from coterie.storage.runtime.errors import InputError
from coterie.storage.runtime.log import Progress, log, no_progress
from coterie.storage.runtime.resources import count_threads
from coterie.storage.runtime.staging import refuse_source_as_output
from coterie.storage.runtime.types import Integer, PathLike
from coterie.storage.runtime.wording import option
from coterie.storage.writing.endings import TEXT, format_named_by
from coterie.storage.writing.exchange import WRITERS, Output
from coterie.storage.writing.graph_text import write_adjacency, write_edge_list
from coterie.storage.writing.text_file import delimiter_for, text_output

_FORMATS = (
    "edges",
    "adjacency",
    "adjacency-plain",
    "adjacency-probability",
    "zarr",
    "hdf5",
    *WRITERS,
)
_WITH_NODE_VALUES = ("graphml", "gexf")
_WITH_ATTRIBUTES = (*_WITH_NODE_VALUES, "gml")


def export(
    graph: Graph,
    output: PathLike,
    *,
    format: str | None = None,
    partition: Communities | None = None,
    partition_format: str | None = None,
    overwrite: bool = False,
    threads: Integer | None = None,
    progress: Progress | None = None,
) -> None:
    """Write the graph to a file in another format.

    If the format cannot hold something that the graph has, such as its weights, a warning says so.
    A directed graph is written as its arcs. Edge lists and Parquet have a row for each record if
    the graph has times or kinds. GraphML, GEXF and GML have the nodes' attributes.

    Args:
        graph: The graph.
        output: The path of the file, or "-" for standard output. Its extension chooses the format:
            .csv, .tsv, .adj, .graphml, .gexf, .gml, .mtx, .net, .sif, .parquet, .zarr or .h5. An
            unknown extension gives an edge list. A further extension such as .gz compresses a text
            file.
        format: The format to use regardless of the extension: "edges", "adjacency", "graphml",
            "gexf", "gml", "mtx", "pajek", "sif", "parquet", "zarr" or "hdf5". "adjacency" includes
            probabilities if the graph has them, whereas "adjacency-plain" never does and
            "adjacency-probability" always does.
        partition: Communities in any form that `score` accepts, for GraphML and GEXF only. Each
            node gets the attribute `community`, by which Gephi and Cytoscape can colour it. The
            result of `detect_levels` gives one attribute for each level.
        partition_format: The format of `partition`, if it is a file whose format cannot be
            detected. See `score` for the choices.
        overwrite: Whether to replace `output` if it already exists.
        threads: The number of threads to use. The default is one for each core.
        progress: A function that is called from time to time with the name of the current stage,
            the amount of work done, and the total amount (or None if that is not known).

    Example:
        >>> graph = coterie.from_edges([(1, 2), (2, 3)])
        >>> coterie.export(graph, "graph.csv")
        >>> coterie.open("graph.csv").num_edges
        2
    """
    report, cores = progress or no_progress, count_threads(plain(threads))
    format = format or format_for(output)
    check_choice("format", format, _FORMATS)
    refuse_source_as_output([opened(graph).label], output)
    stored = opened(graph).in_order(report)
    if partition is not None and format not in _WITH_NODE_VALUES:
        raise InputError(
            f"the format {format} cannot store a node's community; export to .graphml or .gexf"
        )
    columns = _node_columns(graph, partition, partition_format)
    if columns and format not in _WITH_NODE_VALUES:
        log.warning(
            "the format %s cannot store the sizes of the communities; use GraphML or GEXF to keep"
            " them",
            format,
        )
    if format in ("zarr", "hdf5"):
        copy_graph(stored, output, format, overwrite, report)
        return
    _note_losses(stored, format)
    if format in _WITH_ATTRIBUTES:
        columns = columns if format in _WITH_NODE_VALUES else {}
        columns |= attribute_columns(stored, True, np.arange(len(stored.names)), columns)
    with text_output(output, overwrite=overwrite) as file:
        if format in WRITERS:
            WRITERS[format](Output(stored, file, cores, report, columns))
            return
        if format == "edges":
            write_edge_list(stored, file, delimiter_for(output), cores, report)
            return
        uncertain = "probability" in stored.roles
        braced = uncertain if format == "adjacency" else format == "adjacency-probability"
        if "weight" in stored.roles or (uncertain and not braced):
            left_out = "weights" if "weight" in stored.roles else "probabilities"
            log.warning(
                "the format %s cannot store the %s; export an edge list to keep them",
                format,
                left_out,
            )
        write_adjacency(stored, file, Shape.BRACED_ROW if braced else Shape.ROW, cores, report)


def _note_losses(graph: FastGraph, format: str) -> None:
    is_table = format in ("edges", "parquet")
    losses = {
        "the nodes' attributes": bool(graph.attributes) and format not in _WITH_ATTRIBUTES,
        "times or kinds": graph.has_details and not is_table,
        "directions": graph.is_directed and format.startswith("adjacency"),
    }
    cures = ("GraphML, GEXF or GML", "CSV or Parquet", "CSV, Parquet or GraphML")
    for (lost, is_lost), cure in zip(losses.items(), cures, strict=True):
        if is_lost:
            log.warning("the format %s cannot store %s; use %s to keep them", format, lost, cure)


def _node_columns(graph: Graph, partition: Any, format: str | None) -> dict[str, list[Any]]:
    columns: dict[str, list[Any]] = {}
    if isinstance(graph, CommunityGraph):
        columns["size"] = [graph.sizes[node] for node in graph]
    partitions = {} if partition is None else {"community": partition}
    if isinstance(partition, Levels):
        partitions = partition._by_heading()
    for heading, each in partitions.items():
        given = known_memberships_of(opened(graph).names, each, format)
        given.refuse_overlap("an attribute")
        labels = [*(int(x) if isinstance(x, Integral) else str(x) for x in given.labels), None]
        numbers = np.full(len(graph), -1)
        numbers[given.nodes] = given.numbers
        columns[heading] = [labels[number] for number in numbers.tolist()]
    return columns


def format_for(output: PathLike) -> str:
    """Return the format that the file's extension stands for."""
    named = container_for(output) or format_by_ending(str(output)) or "edges"
    title = format_named_by(output)
    if named not in _FORMATS or (named == "edges" and title not in (None, TEXT)):
        raise InputError(
            f"{output} has the extension of {title}, which Coterie does not write; use .csv,"
            f" .graphml, .gexf, .gml, .mtx, .net, .sif or .parquet, or pass {option('format')}"
        )
    return named
