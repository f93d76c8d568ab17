"""Writing a graph in another format."""

from dataclasses import replace
from pathlib import Path

from coterie.graphs.graph import Graph, opened
from coterie.storage.reading.grammar import Shape
from coterie.storage.reading.text.compression import split_suffix
from coterie.storage.runtime.checks import check_choice
from coterie.storage.runtime.log import Progress, log, no_progress
from coterie.storage.runtime.resources import count_threads
from coterie.storage.runtime.types import PathLike
from coterie.storage.stores.containers import container_for, write_store
from coterie.storage.stores.manifest import Manifest
from coterie.storage.stores.work.staging import refuse_source_as_output
from coterie.storage.stores.zarr_store import ZarrWriter
from coterie.storage.writing.graph_text import write_adjacency, write_edge_list
from coterie.storage.writing.text_file import delimiter_for, text_output

_FORMATS = ("edges", "adjacency", "adjacency-plain", "adjacency-probability", "zarr", "hdf5")


def export(
    graph: Graph,
    output: PathLike,
    *,
    format: str | None = None,
    overwrite: bool = False,
    threads: int | None = None,
    progress: Progress | None = None,
) -> None:
    """Write the graph so that it reads back exactly. The output "-" is standard output.

    `format` is "edges", "adjacency", "zarr" or "hdf5"; by default the output's suffix decides
    (.adj, .zarr, .h5, or else an edge list). An adjacency text has probabilities if the graph has;
    "adjacency-plain" and "adjacency-probability" choose. A text is compressed by its suffix.
    """
    report, cores = progress or no_progress, count_threads(threads)
    is_adjacency = split_suffix(str(output))[0].endswith(".adj")
    format = format or container_for(output) or ("adjacency" if is_adjacency else "edges")
    check_choice("format", format, _FORMATS)
    refuse_source_as_output([opened(graph).label], output)
    stored = opened(graph).stored(report)
    store = stored.store

    def copy(writer: ZarrWriter) -> Manifest:
        for name in store.manifest.lengths:
            writer.adopt(store, name, share=False)
        return replace(store.manifest, origin="")

    if format in ("zarr", "hdf5"):
        write_store(copy, Path(output), report, overwrite=overwrite, container=format)
        return
    with text_output(output, overwrite=overwrite) as file:
        if format == "edges":
            write_edge_list(stored, file, delimiter_for(output), cores, report)
            return
        uncertain = "probability" in store
        braced = uncertain if format == "adjacency" else format == "adjacency-probability"
        if "weight" in store or (uncertain and not braced):
            left_out = "weights" if "weight" in store else "probabilities"
            log.warning("%s has no place for the %s; an edge list keeps all", format, left_out)
        write_adjacency(stored, file, Shape.BRACED_ROW if braced else Shape.ROW, cores, report)
