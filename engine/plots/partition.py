"""The picture of a partition."""

from typing import Any

import numpy as np

from coterie.plots.figures import MEMBER_COLOUR, axes_for
from coterie.storage.runtime.types import Array


def plot_sizes(sizes: Array, ax: Any) -> Any:
    ax = axes_for(ax)
    if len(sizes) <= 60:
        ax.bar(np.arange(len(sizes)), sizes, color=MEMBER_COLOUR)
        ax.locator_params(integer=True)
        ax.set_xlabel("community")
    else:
        changes = np.flatnonzero(np.diff(sizes, prepend=0))
        ax.stairs(
            sizes[changes],
            np.append(changes, len(sizes)) + 1,
            color=MEMBER_COLOUR,
            fill=True,
            baseline=0.8,
        )
        ax.set(xscale="log", yscale="log", xlabel="communities, largest first")
    ax.set(ylabel="nodes", title=f"{len(sizes):,} communities")
    ax.spines[["top", "right"]].set_visible(False)
    return ax
