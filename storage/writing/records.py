"""A graph's records as a table, with a row for each."""

from collections.abc import Iterator

import numpy as np

from coterie.storage.graph.fastgraph import FastGraph
from coterie.storage.graph.records import Batch, each_once, ends_of
from coterie.storage.graph.schema import KIND, TIME
from coterie.storage.reading.cells import Cells
from coterie.storage.runtime.log import Progress
from coterie.storage.runtime.types import Array
from coterie.storage.writing.tables import name_cells

_SECOND = 10**6


def record_headings(graph: FastGraph) -> dict[str, str]:
    """By column. Times and kinds keep the heading that they came with, which updates look for."""
    schema, headings = graph.schema, {name: name for name in ("source", "target", *graph.roles)}
    for name in (TIME, KIND):
        if (own := getattr(schema, f"{name}_column", None)) is not None:
            headings[name] = own if isinstance(own, str) and own not in headings.values() else name
    return headings


def record_batches(graph: FastGraph, progress: Progress) -> Iterator[tuple[Array, Array, Batch]]:
    """Yield the sources, targets and other columns of the records, each once."""
    rows = graph.record_rows(streaming=True)
    for nodes in rows.batches():
        batch = each_once(rows.listed(nodes))
        if KIND in batch and graph.schema is not None:
            rows.check(batch[KIND].max(initial=0) < max(1, len(graph.schema.kinds)))
        if len(batch["keys"]):
            yield *ends_of(batch), batch
        progress("writing", int(nodes[-1]) + 1, rows.count)


def record_blocks(graph: FastGraph, as_text: bool, progress: Progress) -> Iterator[list[Cells]]:
    """As in an edge list, a node without edges is written as a loop."""
    assert graph.schema is not None
    names, columns = graph.names, list(record_headings(graph))[2:]
    kinds = Cells.of(graph.schema.kinds or ["none"])

    def block(sources: Array, targets: Array, batch: Batch) -> list[Cells]:
        cells = [name_cells(names, sources), name_cells(names, targets)]
        for name in columns:
            values = batch[name].view("datetime64[us]") if name == TIME else batch[name]
            cells.append(
                kinds.take(values) if name == KIND else _spelt(values) if as_text else Cells(values)
            )
        return cells

    yield from (block(*each) for each in record_batches(graph, progress))
    alone = np.flatnonzero(np.diff(graph.starts()) == 0)
    fillers = {TIME: np.int64(min(graph.schema.span, default=0)), KIND: np.uint16(0)}
    batch = {name: np.full(len(alone), fillers.get(name, np.float32(1))) for name in columns}
    if len(alone) or not as_text:
        yield block(alone, alone, batch)


def _spelt(values: Array) -> Cells:
    if values.dtype.kind == "M":
        unit = "us" if (values.view(np.int64) % _SECOND).any() else "s"
        values = np.datetime_as_string(values, unit, "UTC")  # type: ignore[call-overload]
    texts = values.astype("S32")
    data = texts.view(np.uint8)
    return Cells(32 * np.arange(len(texts)), np.count_nonzero(data.reshape(-1, 32), 1), data)
