"""The ways to get a graph."""

import os
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import Any, Unpack

from coterie.graph import Graph
from coterie.storage.common import Name, PathLike, Progress, no_progress
from coterie.storage.errors import InputError
from coterie.storage.fastgraph import FastGraph
from coterie.storage.opening import (
    file_source,
    open_store,
    store_for_text,
    temporary_store,
    write_store,
)
from coterie.storage.reading.edges import PROBABILITY, WEIGHT
from coterie.storage.reading.options import ReadOptions, check_options
from coterie.storage.resources import Budget


def convert(
    source: PathLike | Iterable[PathLike],
    output: PathLike,
    *,
    memory: int | str | None = None,
    overwrite: bool = False,
    threads: int | None = None,
    progress: Progress | None = None,
    **options: Unpack[ReadOptions],
) -> Graph:
    """Convert one edge list or several into a store at `output`, and open it.

    The source "-" is standard input. The store appears whole or not at all. `memory`, such as
    "2GiB", bounds what is used for edges; 24 bytes a node come on top. `progress` is called with
    a stage's name, the work done, and the total or None. `options` are in docs/input.md.
    """
    check_options(options)
    sources = [source] if isinstance(source, str | os.PathLike) else list(source)
    if not sources:
        raise InputError("there is no source to convert; name at least one file")
    store = write_store(
        file_source(sources, options),
        Path(output),
        Budget.of(memory, threads),
        progress or no_progress,
        overwrite=overwrite,
    )
    return Graph(FastGraph(store))


def open(
    path: PathLike,
    *,
    memory: int | str | None = None,
    progress: Progress | None = None,
    **options: Unpack[ReadOptions],
) -> Graph:
    """Open a store, or an edge list.

    A small edge list goes through a temporary store. A large one is converted once, into a store
    beside it that is reused until the file or the options change. The keywords are `convert`'s.
    """
    check_options(options)
    if os.path.isdir(path):
        return Graph(FastGraph(open_store(path)))
    store = store_for_text(path, options, Budget.of(memory), progress or no_progress)
    return Graph(FastGraph(store))


def from_edges(
    sources: Iterable[Name],
    targets: Iterable[Name],
    probability: Iterable[float] | None = None,
    weight: Iterable[float] | None = None,
    *,
    nodes: Iterable[Name] = (),
) -> Graph:
    """A graph with an edge from each source to its target, in a temporary store.

    `nodes` names further nodes, which need have no edge.

    >>> from_edges(["a", "b"], ["b", "c"], probability=[0.9, 0.5]).neighbors("b")
    ['a', 'c']
    """
    from coterie.storage.reading.arrays import read_arrays

    given: dict[str, Any] = {PROBABILITY: probability, WEIGHT: weight}
    values = {role: column for role, column in given.items() if column is not None}
    source = partial(read_arrays, sources, targets, values, nodes)
    return Graph(FastGraph(temporary_store(source, "from_edges", Budget.of(), no_progress)))
