"""Random access to a graph's rows, as kernels see it."""

from typing import NamedTuple

from coterie.storage.common import Array
from coterie.storage.stores.mapped import nothing


class Rows(NamedTuple):
    """Read-only arrays. Those that a graph lacks are empty."""

    num_nodes: int
    indptr: Array
    indices: Array
    probability: Array = nothing("float32")
