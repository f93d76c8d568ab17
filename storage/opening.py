"""From a path to a store: opened where there is one, converted where there is not."""

import hashlib
import os
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path

from coterie.storage.common import PathLike, Progress, log
from coterie.storage.errors import FileError, InputError, explain_os_errors
from coterie.storage.reading.edges import EdgeSource
from coterie.storage.reading.options import ReadOptions
from coterie.storage.resources import MIB, Budget
from coterie.storage.staging import staged, work_folder
from coterie.storage.stores.mapped import Store
from coterie.storage.stores.zarr_store import ZarrWriter, is_zarr_store, open_zarr

KEPT_FROM = 16 * MIB  # a text of this size is worth keeping a store for
SIDE_SUFFIX = ".coterie.zarr"
_COMPRESSION_RATIO = 4


def open_store(path: PathLike) -> Store:
    with explain_os_errors("read", path):
        return open_zarr(Path(path), os.fspath(path))


def file_source(sources: Sequence[PathLike], options: ReadOptions) -> EdgeSource:
    from coterie.storage.reading.files import read_files

    return partial(read_files, sources, options)


def write_store(
    source: EdgeSource,
    target: Path,
    budget: Budget,
    progress: Progress,
    *,
    overwrite: bool,
    origin: str = "",
) -> Store:
    with staged(target, overwrite=overwrite, replaceable=is_zarr_store) as draft:
        _build(source, draft, budget, progress, durable=True, origin=origin)
        return open_zarr(draft, str(target))


def temporary_store(source: EdgeSource, label: str, budget: Budget, progress: Progress) -> Store:
    """A store whose files have no name any more, and so vanish with their last user."""
    with work_folder(None) as folder, explain_os_errors("write in", folder.parent):
        _build(source, folder / "store", budget, progress, durable=False)
        return open_zarr(folder / "store", label)


def store_for_text(
    path: PathLike, options: ReadOptions, budget: Budget, progress: Progress
) -> Store:
    """A small text gets a temporary store. A large one gets a store beside it, for reuse."""
    label = os.fspath(path)
    if not _is_large(Path(path)):
        return temporary_store(file_source([path], options), label, budget, progress)
    target, origin = Path(label + SIDE_SUFFIX), _origin(Path(path), options)
    with suppress(FileError):
        store = open_store(target)
        if store.manifest.origin == origin:
            log.info("using %s, the store made from %s", target, label)
            return store
    source = file_source([path], options)
    if not os.access(target.parent, os.W_OK):
        log.warning(
            "%s is converted for this run only, as its folder is read-only;"
            " keep a store elsewhere with `coterie convert`",
            label,
        )
        return temporary_store(source, label, budget, progress)
    log.info("converting %s once, into %s", label, target)
    return write_store(source, target, budget, progress, overwrite=True, origin=origin)


def _build(
    source: EdgeSource,
    folder: Path,
    budget: Budget,
    progress: Progress,
    *,
    durable: bool,
    origin: str = "",
) -> None:
    from coterie.storage.conversion.pipeline import build_store

    with ExitStack() as stack:
        scratch = stack.enter_context(work_folder(folder.parent))
        writer = stack.enter_context(ZarrWriter(folder, durable=durable))
        try:
            manifest = build_store(source, writer, scratch, budget, progress)
        except MemoryError:
            raise InputError("the conversion ran out of memory; pass a smaller --memory") from None
        manifest.origin = origin
        writer.finish(manifest)


def _is_large(path: Path) -> bool:
    with explain_os_errors("read", path):
        if not path.is_file():
            return False
        compressed = path.suffix.lower() in (".gz", ".bz2", ".xz", ".zst")
        return path.stat().st_size * (_COMPRESSION_RATIO if compressed else 1) >= KEPT_FROM


def _origin(path: Path, options: ReadOptions) -> str:
    """Changes with the file and the options. The change time shows an edit that kept the rest."""
    status = path.stat()
    given = sorted((name, value) for name, value in options.items() if value is not None)
    facts = (status.st_size, status.st_mtime_ns, status.st_ctime_ns, given)
    return hashlib.sha256(repr(facts).encode()).hexdigest()
