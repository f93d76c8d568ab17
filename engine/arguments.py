"""Converting the NumPy integers that the public API accepts into Python integers."""

from typing import Any, TypeVar

import numpy as np

from coterie.storage.runtime.resources import Budget
from coterie.storage.runtime.types import Integer

T = TypeVar("T")


def plain(value: np.integer[Any] | T) -> int | T:
    """Return a NumPy integer as an `int`, and any other value unchanged."""
    return int(value) if isinstance(value, np.integer) else value


def budget_of(memory: Integer | str | None, threads: Integer | None) -> Budget:
    return Budget.of(plain(memory), plain(threads))
