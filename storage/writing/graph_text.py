"""A whole graph as an edge list or an adjacency text."""

from collections.abc import Callable, Iterator
from contextlib import closing
from itertools import chain
from typing import IO

import numpy as np

from coterie.storage.graph.arcs import links_of
from coterie.storage.graph.fastgraph import FastGraph
from coterie.storage.graph.stretches import Stretch, Stretches
from coterie.storage.reading.cells import Cells
from coterie.storage.reading.grammar import Shape
from coterie.storage.runtime.errors import InputError
from coterie.storage.runtime.log import Progress
from coterie.storage.runtime.resources import ordered_map
from coterie.storage.runtime.types import Array
from coterie.storage.stores.columns import PROBABILITY
from coterie.storage.writing.lines import Spelling, edge_lines, row_lines
from coterie.storage.writing.records import record_blocks, record_headings
from coterie.storage.writing.tables import write_lines


def header_line(roles: tuple[str, ...], delimiter: str) -> bytes:
    """The header of an edge list. Outside CSV it is a comment, which other programs skip."""
    mark = "" if delimiter == "," else "# "
    return (mark + delimiter.join(("source", "target", *roles)) + "\n").encode()


def write_edge_list(
    graph: FastGraph, file: IO[bytes], delimiter: str, threads: int, progress: Progress
) -> None:
    """Each edge, arc or record once. A node without edges is a loop, and reads back as a node."""
    if graph.has_details:
        headings = [Cells.of([each]) for each in record_headings(graph).values()]
        file.write(b"" if delimiter == "," else b"# ")
        for columns in chain([headings], record_blocks(graph, True, progress)):
            write_lines(file, columns, delimiter, False)
        return
    roles, spelling = graph.roles, Spelling.of(graph)

    def lines(stretch: Stretch) -> Array | None:
        return edge_lines(*stretch.once(loops=True), spelling, delimiter)

    file.write(header_line(roles, delimiter))
    file.writelines(texts_of(links_of(graph, roles), lines, threads, progress))


def write_adjacency(
    graph: FastGraph, file: IO[bytes], shape: Shape, threads: int, progress: Progress
) -> None:
    spelling = Spelling.of(graph)

    def lines(stretch: Stretch) -> Array | None:
        ends, values, opens, closes, _ = stretch
        probability = values.reshape(-1) if values.size else np.ones(len(ends), np.float32)
        return row_lines(ends, probability, spelling, shape, opens, closes)

    roles = (PROBABILITY,) if PROBABILITY in graph.roles else ()
    file.writelines(texts_of(Stretches(graph, roles), lines, threads, progress))


def texts_of(
    stretches: Stretches, lines: Callable[[Stretch], Array | None], threads: int, progress: Progress
) -> Iterator[memoryview]:
    spans = stretches.spans
    with closing(ordered_map(lambda span: lines(stretches.load(span)), spans, threads)) as texts:
        for done, text in enumerate(texts, 1):
            if text is None:
                raise InputError(
                    f"a name in {stretches.graph.label} holds a line break, or is damaged, and so"
                    " cannot be written as text; export to .zarr or .h5"
                )
            progress("writing", done, len(spans))
            yield text.data
