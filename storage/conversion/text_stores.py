"""A store for a text: a temporary one, or one that is kept beside it."""

import hashlib
import os
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from uuid import uuid4

from coterie.storage.reading.edges import EdgeSource
from coterie.storage.reading.known_formats import format_by_ending
from coterie.storage.reading.options import ReadOptions
from coterie.storage.reading.text.compression import split_suffix
from coterie.storage.reading.text.streams import source_size
from coterie.storage.runtime.errors import FileError
from coterie.storage.runtime.locks import exclusive
from coterie.storage.runtime.log import Progress, log
from coterie.storage.runtime.resources import MIB, Budget
from coterie.storage.runtime.types import PathLike
from coterie.storage.stores.columns import COLUMNS
from coterie.storage.stores.containers import Builder, open_store, temporary_store, write_store
from coterie.storage.stores.manifest import Manifest, log_notes
from coterie.storage.stores.store import Store
from coterie.storage.stores.zarr_store import ZarrWriter

KEPT_FROM = 16 * MIB  # a text of this size is worth keeping a store for
SIDE_SUFFIX = ".coterie.zarr"
_COMPRESSION_RATIO = 4
_WITH_ATTRIBUTES = ("graphml", "gexf", "gml", "json")
_READER_VERSION = 3  # increase it whenever a change makes some text give a different graph


def file_source(sources: Sequence[PathLike], options: ReadOptions) -> EdgeSource:
    from coterie.storage.reading.files import read_files

    return partial(read_files, sources, options)


def conversion(
    source: EdgeSource,
    budget: Budget,
    progress: Progress,
    temp_dir: PathLike | None = None,
    origin: str = "",
) -> Builder:
    from coterie.storage.conversion.pipeline import build_store

    return partial(build_store, source, budget, progress, temp_dir, origin)


def kept_store(path: PathLike, options: ReadOptions) -> Store | None:
    """The store beside a text, if neither the text nor the options have changed since."""
    target = os.fspath(path) + SIDE_SUFFIX
    if os.path.isdir(target) and source_size(path) is not None:
        with suppress(FileError):
            store = open_store(target)
            if store.manifest.origin == _origin(path, options):
                log.info("using %s, the store made from %s", target, path)
                log_notes(store.manifest)
                return store
    return None


def store_for_text(
    path: PathLike, options: ReadOptions, budget: Budget, progress: Progress, *, keep: bool = False
) -> Store:
    """A small text gets a temporary store, unless `keep` is set. A large one gets one beside it."""
    if (store := kept_store(path, options)) is not None:
        return store
    label, size, source = os.fspath(path), source_size(path), file_source([path], options)
    ratio = _COMPRESSION_RATIO if split_suffix(label)[1] else 1
    if size is not None and (keep or size * ratio >= KEPT_FROM):
        target = Path(label + SIDE_SUFFIX)
        if os.access(target.parent, os.W_OK):
            with exclusive(target):
                if (store := kept_store(path, options)) is not None:  # made while we waited
                    return store
                log.info("converting %s once, into %s", label, target)
                build = conversion(source, budget, progress, origin=_origin(path, options))
                build = partial(_keeping_index, build, target)
                return write_store(build, target, progress, overwrite=True, rewrites=True)
        log.warning(
            "%s is converted for this run only, as its folder is read-only;"
            " keep a store elsewhere with `coterie convert`",
            label,
        )
    return temporary_store(conversion(source, budget, progress), label)


def _keeping_index(build: Builder, target: Path, writer: ZarrWriter) -> Manifest:
    """Run `build`, and keep the index of the store at `target` if the graph is the same."""
    manifest = build(writer)
    with suppress(FileError):
        old = open_store(target)
        index = old.manifest.lengths.keys() - writer.checksums.keys()
        is_same = writer.checksums.items() <= old.manifest.checksums.items()
        for name in (
            sorted(index) if is_same and all(COLUMNS[n].index_partner for n in index) else ()
        ):
            writer.adopt(old, name, share=True)
    return manifest


def _origin(path: PathLike, options: ReadOptions) -> str:
    """A digest of the file's size and times, and of the options.

    The change time reveals an edit that kept the size and the modification time.
    """
    status = os.stat(path)
    given = sorted((name, str(value)) for name, value in options.items() if value is not None)
    if (table := options.get("node_table")) is not None:
        is_file = isinstance(table, str | os.PathLike) and os.path.isfile(table)
        own = os.stat(table) if is_file else None  # any other table may have changed
        given.append(("", repr(own and (own.st_size, own.st_ctime_ns)) if own else uuid4().hex))
        given.append(("", "decimal commas"))  # earlier releases read those as text
    if format_by_ending(os.fspath(path)) in _WITH_ATTRIBUTES:  # earlier releases dropped those
        given.append(("", "attributes"))
    facts = (_READER_VERSION, status.st_size, status.st_mtime_ns, status.st_ctime_ns, given)
    return hashlib.sha256(repr(facts).encode()).hexdigest()
