"""Making a store, and putting a new one in the place of an old one, for the layers above."""

import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from copy import copy
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple, TypeAlias

from coterie.storage.graph.fastgraph import FastGraph, InStore, StoredGraph
from coterie.storage.packed.kinds import graph_in
from coterie.storage.runtime.errors import FileError, InputError
from coterie.storage.runtime.locks import exclusive
from coterie.storage.runtime.log import Progress, log, no_progress
from coterie.storage.runtime.staging import check_vacant, refuse_source_as_output
from coterie.storage.runtime.types import PathLike
from coterie.storage.runtime.wording import option
from coterie.storage.stores.columns import PROBABILITY, SIMILARITIES, SUPPORTS
from coterie.storage.stores.containers import (
    Builder,
    container_for,
    copy_of,
    is_same_place,
    is_store,
    open_store,
    rewrite_store,
    temporary_store,
    write_store,
)
from coterie.storage.stores.manifest import Manifest
from coterie.storage.stores.zarr_store import ZarrWriter as Writer
from coterie.storage.writing.endings import format_named_by

__all__ = ["Builder", "Manifest", "Writer", "container_for"]

Indexer: TypeAlias = Callable[[InStore, Writer], None]  # writes the columns of `missing_index`


def temporary_graph(build: Builder, label: str, folder: Path | None = None) -> StoredGraph:
    return StoredGraph(temporary_store(build, label, folder))


def new_graph(
    build: Builder,
    label: str,
    output: PathLike | None,
    overwrite: bool,
    progress: Progress,
    additions_from: Path | None = None,
) -> InStore:
    """Build a store at `output`, or a temporary one if that is None."""
    if output is None:
        return graph_in(temporary_store(build, label))
    is_new = not os.path.exists(output)  # a store that has the name may keep it
    if is_new and not container_for(output) and (named := format_named_by(output)):
        raise InputError(
            f"{output} has the ending of {named}, but the result is a store; use .zarr or .h5, and"
            " then `export` to write other formats"
        )
    return graph_in(
        write_store(
            build, Path(output), progress, overwrite=overwrite, additions_from=additions_from
        )
    )


def copy_graph(
    graph: FastGraph, output: PathLike, container: str, overwrite: bool, progress: Progress
) -> None:
    build = copy_of(graph.in_store(progress).store)
    write_store(build, Path(output), progress, overwrite=overwrite, container=container)


def check_new_store(source: FastGraph, output: PathLike | None, overwrite: bool) -> None:
    """Refuse an output before the work, if it would be refused afterwards."""
    if output is not None:
        refuse_source_as_output([source.label], output)
        check_vacant(Path(output), overwrite, is_store)


def locked_if_among(sources: Iterable[PathLike], target: Path) -> AbstractContextManager[object]:
    """A store that is its own source must not be updated between its reading and replacement."""
    return exclusive(target if any(is_same_place(each, target) for each in sources) else None)


class Updating(NamedTuple):
    old: InStore
    folder: Path | None  # for work files
    finish: Callable[[Builder], InStore]


@contextmanager
def updating(
    graph: FastGraph, output: PathLike | None, overwrite: bool, progress: Progress
) -> Iterator[Updating]:
    """Hold the graph's store for an update that goes to `output`, or else takes its place."""
    old = graph.in_store(progress)
    path = _store_to_replace(graph, old, output, overwrite)
    folder = Path(near).resolve().parent if (near := path or output) else None
    with exclusive(path):
        if path is not None and (output is None or is_store(path)):
            old = _as_it_is_now(old, path)
            yield Updating(old, folder, partial(_rewritten, old, progress))
        else:
            source = old.store.path or old.store.original
            yield Updating(
                old,
                folder,
                lambda new: new_graph(new, graph.label, output, overwrite, progress, source),
            )


def _store_to_replace(
    graph: FastGraph, stored: InStore, output: PathLike | None, overwrite: bool
) -> Path | None:
    """The path of the graph's own store if the update takes its place, and otherwise None."""
    store = stored.store
    if output is not None:
        own = store.path or store.original
        return Path(output) if overwrite and own and is_same_place(own, output) else None
    if store.original is not None:
        raise FileError(
            f"{graph.label} cannot be updated in place, since another program has compressed or"
            f" rechunked it; pass {option('output')} to write the changed graph as a new store"
        )
    if store.manifest.origin or (graph.opened_from and store.path is None):
        log.warning(
            "%s stays as it is, since only a store that Coterie has written can be changed;"
            " pass output= to keep the changed graph",
            graph.label,
        )
        return None
    return store.path


def _as_it_is_now(graph: InStore, path: Path) -> InStore:
    """Open a store again under its lock, since another run may have replaced it."""
    store = open_store(path)
    store.label = graph.label
    return graph_in(store)


def _rewritten(old: InStore, progress: Progress, build: Builder) -> InStore:
    return graph_in(rewrite_store(build, old.store, progress))


class StoreWatch:
    """Notices when another store has taken a store's place. Graphs from here have a `label`."""

    def __init__(self, graph: InStore, label: str) -> None:
        store, self._path = copy(graph.store), graph.store.path or graph.store.original
        store.label = label
        self.first, self._label = graph_in(store), label
        self._seen: object = None  # the store may have been replaced already

    def changed(self) -> InStore | None:
        """The new store, once for each change."""
        if self._path is None:
            return None
        try:
            status = self._path.stat()
        except OSError:  # on some file systems, a store is absent while it is being replaced
            return None
        state = status.st_ino, status.st_ctime_ns, status.st_size
        if state == self._seen:
            return None
        self._seen, store = state, open_store(self._path)
        store.label = self._label
        return graph_in(store)


def missing_index(graph: FastGraph) -> list[str]:
    """The columns of the index that the graph lacks, of those with an entry for each half-edge."""
    if graph.is_packed:
        return [] if graph.has_index else ["coded_similarity"]
    wanted = SUPPORTS[False], SUPPORTS[PROBABILITY in graph.roles], *SIMILARITIES
    return [name for name in dict.fromkeys(wanted) if name not in graph.columns]


def graph_so_far(writer: Writer, manifest: Manifest, label: str) -> StoredGraph:
    return StoredGraph(writer.so_far(manifest, label))


def with_index(build: Builder, label: str, index: Indexer) -> Builder:
    """A builder that adds the index to the arrays that `build` writes."""

    def build_both(writer: Writer) -> Manifest:
        index(graph_in(writer.so_far(manifest := build(writer), label)), writer)
        return manifest

    return build_both


def indexed(graph: InStore, index: Indexer, progress: Progress = no_progress) -> InStore:
    """Replace the graph's store by one that has the whole index."""

    def build(writer: Writer) -> Manifest:
        index(graph, writer)
        for name in graph.manifest.lengths:
            writer.adopt(graph.store, name, share=True)
        return replace(graph.manifest)

    if graph.store.original is not None:
        fault = (
            f"{graph.label} cannot keep an index, since another program has compressed or rechunked"
            " it; write a new store with `coterie export`, and index that"
        )
        if graph.store.must_keep_index:
            raise FileError(fault)
        log.warning("the index lasts for this run only: %s", fault)
        new = graph_in(temporary_store(build, graph.label))
        new.store.original = graph.store.original
        return new
    with exclusive(path := graph.store.path):
        if path is not None:  # another run may have indexed the same graph meanwhile
            now = _as_it_is_now(graph, path)
            graph = now if now.store.path and now.identity() == graph.identity() else graph
        return _rewritten(graph, progress, build) if missing_index(graph) else graph
