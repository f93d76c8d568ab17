"""The types that every layer shares."""

import os
from typing import Any, TypeAlias

from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Record: TypeAlias = Any  # one element of a structured array, as a kernel sees it
Name: TypeAlias = int | str
PathLike: TypeAlias = str | os.PathLike[str]
