"""Gives a rewritten store the permissions of the store that it replaces."""

import os
import shutil
from contextlib import suppress
from pathlib import Path

from coterie.storage.runtime.log import log


def keep_permissions(old: Path, draft: Path) -> None:
    """Copy the mode of each file and folder, and its owner and group where the system allows."""
    has_lost_group = False
    for path in [*sorted(draft.rglob("*"), reverse=True), draft]:  # a folder after its contents
        model = _counterpart(old, path.relative_to(draft), path.is_dir())
        if path.is_symlink() or model is None or path.samefile(model):
            continue
        wanted, made = model.stat(), path.stat()
        with suppress(OSError):
            os.chown(path, -1, wanted.st_gid)
        with suppress(OSError):  # some file systems have no permissions
            shutil.copystat(model, path)  # on Linux, this includes access control lists
            os.utime(path, ns=(made.st_atime_ns, made.st_mtime_ns))
            os.chown(path, wanted.st_uid, -1)  # only root may give a file away
        has_lost_group |= path.stat().st_gid != wanted.st_gid
    if has_lost_group:
        log.warning(
            "%s could not keep its group, since you are not a member; restore it with chgrp", old
        )


def _counterpart(old: Path, name: Path, is_folder: bool) -> Path | None:
    """The old store's file or folder of that name. A new array follows the array `indptr`."""
    choices = (old / name, old.joinpath("indptr", *name.parts[1:]))
    return next((path for path in choices if path.exists() and path.is_dir() == is_folder), None)
