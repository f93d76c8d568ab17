"""The types that every layer shares."""

import os
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Record: TypeAlias = Any  # one element of a structured array, as a kernel sees it
Name: TypeAlias = int | str  # a node's name, as results hold it
PathLike: TypeAlias = str | os.PathLike[str]

# For the arguments of public functions, which take NumPy's integers too.
Integer: TypeAlias = int | np.integer[Any]
NameLike: TypeAlias = Integer | str
