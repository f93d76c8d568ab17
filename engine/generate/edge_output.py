"""Writing generated edges to a store, or to a text file in random order."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from coterie.algorithms.core.randomness import key_for, shuffle_edges
from coterie.exporting import export, format_for
from coterie.graphs.graph import Graph
from coterie.storage.conversion.text_stores import conversion
from coterie.storage.keeping import container_for, new_graph, temporary_graph
from coterie.storage.reading.arrays import declare_range
from coterie.storage.reading.edges import EdgeBlock, EdgeSink, EdgeSource, Reading
from coterie.storage.runtime.errors import explain_os_errors
from coterie.storage.runtime.log import Progress
from coterie.storage.runtime.resources import Budget, ordered_map
from coterie.storage.runtime.staging import check_disk, work_folder
from coterie.storage.runtime.types import Array, PathLike
from coterie.storage.writing.lines import Spelling, edge_lines
from coterie.storage.writing.text_file import STANDARD_OUTPUT, delimiter_for, text_output

_PILE_EDGES = 1 << 22  # the number of edges that are shuffled in memory at once
_LINES_AT_ONCE = 1 << 16


class Destination(NamedTuple):
    path: PathLike
    overwrite: bool
    budget: Budget
    temp_dir: PathLike | None
    progress: Progress

    @property
    def work_parent(self) -> Path | None:
        if self.temp_dir:
            return Path(self.temp_dir)
        return None if str(self.path) == STANDARD_OUTPUT else Path(self.path).parent


def write_converted(source: EdgeSource, to: Destination) -> None:
    """Write a store, or write another format by exporting from a temporary store."""
    build, format = conversion(source, to.budget, to.progress, to.temp_dir), format_for(to.path)
    if container_for(to.path):
        new_graph(build, "", to.path, to.overwrite, to.progress)
        return
    made = Graph(temporary_graph(build, "the generated graph", to.work_parent))
    options: dict[str, Any] = {"overwrite": to.overwrite, "threads": to.budget.threads}
    export(made, to.path, format=format, progress=to.progress, **options)


def write_edges(
    batches: Sequence[Callable[[], Array]], nodes: int, edges: int, seed: int, to: Destination
) -> None:
    """Write the edges that `batches` generate: about `edges`, among nodes 0 to `nodes - 1`."""
    if format_for(to.path) != "edges":
        write_converted(partial(_feed, batches, nodes), to)
        return
    delimiter, piped = delimiter_for(to.path), str(to.path) == STANDARD_OUTPUT
    with (
        text_output(to.path, overwrite=to.overwrite) as file,
        work_folder(to.work_parent) as folder,
    ):
        # Only a third of the text's size is required, since it may be compressed.
        text_bytes = 0 if piped else edges * len(f"{nodes // 2} {nodes // 2}\n") // 3
        check_disk({folder: max(8 * edges, text_bytes)})
        piles = [folder / f"pile-{number}" for number in range(edges // _PILE_EDGES + 1)]
        with explain_os_errors("write in", folder.parent):
            _deal(batches, nodes, piles, seed, to)

        def lines(number: int) -> list[Array]:
            ends = np.fromfile(piles[number], np.uint32).astype(np.int64).reshape(-1, 2)
            piles[number].unlink()
            shuffle_edges(key_for(seed, 4, number), ends)
            parts = np.split(ends, range(_LINES_AT_ONCE, len(ends), _LINES_AT_ONCE))
            texts = (
                edge_lines(p, np.empty((len(p), 0), "f4"), Spelling(), delimiter) for p in parts
            )
            return [text.copy() for text in texts if text is not None]

        with closing(ordered_map(lines, range(len(piles)), to.budget.threads)) as results:
            for done, texts in enumerate(results, 1):
                file.writelines(text.data for text in texts)
                to.progress("writing", done, len(piles))


def _made(
    batches: Sequence[Callable[[], Array]],
    use: Callable[[int, Array], Array],
    threads: int,
    progress: Progress,
) -> Iterator[Array]:
    numbers = range(len(batches))
    with closing(ordered_map(lambda n: use(n, batches[n]()), numbers, threads)) as results:
        for done, result in enumerate(results, 1):
            yield result
            progress("generating", done, len(batches))


def _feed(
    batches: Sequence[Callable[[], Array]],
    nodes: int,
    sink: EdgeSink,
    budget: Budget,
    progress: Progress,
) -> Reading:
    for ends in _made(batches, lambda _, ends: ends, budget.threads, progress):
        sink(EdgeBlock(ends, np.empty((len(ends), 0), np.float32)))
    declare_range(0, nodes, 0, sink)
    return Reading(())


def _deal(
    batches: Sequence[Callable[[], Array]],
    nodes: int,
    piles: list[Path],
    seed: int,
    to: Destination,
) -> None:
    """Distribute the edges at random over the files in `piles`, which are shuffled later.

    A node without edges is written as a self-loop, so that it appears in the edge list.
    """
    rng, linked = np.random.default_rng(key_for(seed, 5)), np.zeros(nodes, bool)

    def shuffled(number: int, ends: Array) -> Array:
        shuffle_edges(key_for(seed, 3, number), ends)
        linked[ends] = True
        return ends.astype(np.uint32)

    def spread(ends: Array) -> None:
        shares = rng.multinomial(len(ends), np.full(len(piles), 1 / len(piles)))
        for pile, part in zip(piles, np.split(ends, np.cumsum(shares)[:-1]), strict=True):
            with pile.open("ab") as file:
                file.write(part.reshape(-1).data)

    for ends in _made(batches, shuffled, to.budget.threads, to.progress):
        spread(ends)
    spread(np.repeat(np.flatnonzero(~linked), 2).astype(np.uint32).reshape(-1, 2))
