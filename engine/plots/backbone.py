"""Which edges to draw, where all of them would make a hairball."""

import numpy as np

from coterie.storage.runtime.types import Array

EDGES_IN_PAGE = 4000  # a page can be zoomed, so it has room for more than a picture


def strongest(ends: Array, values: Array, count: int, most: int) -> Array:
    """The positions of up to `most` edges: each node's strongest, then its second, and so on.

    Among edges of equal value, the stronger is the one whose ends share more of their neighbours
    (Satuluri, Parthasarathy and Ruan 2011).
    """
    if len(ends) <= most:
        return np.arange(len(ends))
    linked = np.eye(count, dtype=np.float32)
    linked[ends[:, 0], ends[:, 1]] = linked[ends[:, 1], ends[:, 0]] = 1
    common, degrees = (linked @ linked)[ends[:, 0], ends[:, 1]], linked.sum(1)
    order = np.lexsort((-common / (degrees[ends].sum(1) - common), -values))
    owners = ends[order].reshape(-1)
    by_owner, ranks = np.argsort(owners, kind="stable"), np.empty(len(owners), np.int64)
    ranks[by_owner] = np.arange(len(owners)) - owners[by_owner].searchsorted(owners[by_owner])
    return np.sort(order[np.argsort(ranks.reshape(-1, 2).min(1), kind="stable")[:most]])


def values_of(columns: dict[str, Array], count: int) -> tuple[str, Array]:
    """What a line's width shows, and that value for each edge."""
    role = next((role for role in ("weight", "probability") if role in columns), "")
    return role, columns[role].astype(float) if role else np.ones(count)
