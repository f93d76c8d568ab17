"""Packing a graph into a smaller store."""

from coterie.algorithms.packing.building import packing
from coterie.arguments import budget_of
from coterie.graphs.graph import Graph, opened
from coterie.graphs.loading import graph_from
from coterie.storage.keeping import check_new_store
from coterie.storage.runtime.log import Progress, no_progress
from coterie.storage.runtime.types import Integer, PathLike


def pack(
    graph: Graph,
    output: PathLike | None = None,
    *,
    index: bool | None = None,
    overwrite: bool = False,
    memory: Integer | str | None = None,
    threads: Integer | None = None,
    progress: Progress | None = None,
) -> Graph:
    """Copy the graph into a packed store, whose neighbour lists take about a third of the space.

    A packed store holds the same graph, with all its values, records and attributes, and every
    function takes it. Searches give the same answers. Pack a graph whose plain store is larger than
    the available memory; docs/packing.md says what becomes faster and what slower. If the call
    fails or is interrupted, no partial store is left behind.

    Args:
        graph: The graph, or a view of it.
        output: The path of the new store. It is an HDF5 file if the path ends in .h5, and otherwise
            a Zarr folder. By default the store is temporary.
        index: Whether to add the search index. By default the new store has one if the graph has.
        overwrite: Whether to replace `output` if it already exists.
        memory: The memory budget for edges, as in `convert`. Packing needs about 90 bytes for each
            node in addition.
        threads: The number of threads to use. The default is one for each core.
        progress: A function that is called from time to time with the name of the current stage,
            the amount of work done, and the total amount (or None if that is not known).

    Returns:
        The graph in the new store.

    Example:
        >>> graph = coterie.pack(coterie.from_edges([(1, 2), (2, 3)]), "small.zarr", index=True)
        >>> graph.neighbors(2), graph.info()["packed"]
        ([1, 3], True)
    """
    source, report, budget = opened(graph), progress or no_progress, budget_of(memory, threads)
    check_new_store(source, output, overwrite)
    has_index = source.has_index if index is None else bool(index)
    build = packing(source.stored(report), source.label, has_index, budget, report)
    return graph_from(build, source.label, output, overwrite, report)
