"""The types and the logger that every layer shares."""

import logging
import os
from collections.abc import Callable
from typing import Any, TypeAlias

from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Record: TypeAlias = Any  # one element of a structured array, as a kernel sees it
Name: TypeAlias = int | str
PathLike: TypeAlias = str | os.PathLike[str]
Progress: TypeAlias = Callable[[str, int, int | None], None]  # stage, done, total if known

log = logging.getLogger("coterie")


def no_progress(stage: str, done: int, total: int | None) -> None:
    """The default progress callback."""
