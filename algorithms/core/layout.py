"""Places in the plane for a small graph's nodes, by stress majorization (Gansner et al. 2004)."""

import numpy as np

from coterie.storage.runtime.types import Array

_STEPS = 150


def layout(count: int, ends: Array, lengths: Array) -> Array:
    """Coordinates whose distances approximate the graph's. Meant for a few hundred nodes."""
    if count < 2:
        return np.zeros((count, 2))
    distances = np.full((count, count), np.inf)
    distances[ends[:, 0], ends[:, 1]] = distances[ends[:, 1], ends[:, 0]] = lengths
    np.fill_diagonal(distances, 0)
    for middle in range(count):
        np.minimum(distances, distances[:, middle, None] + distances[middle], out=distances)
    apart = np.isinf(distances)
    distances[apart] = distances[~apart].max() + 1

    squares = distances**2
    centred = squares - squares.mean(0) - squares.mean(1)[:, None] + squares.mean()
    values, vectors = np.linalg.eigh(-centred / 2)
    places = vectors[:, :-3:-1] * np.sqrt(np.abs(values[:-3:-1]))
    places = places + np.random.default_rng(0).normal(0, 0.05, (count, 2))  # separates equal points
    weights = np.divide(1, squares, np.zeros_like(squares), where=squares > 0)
    inverse = np.linalg.pinv(np.diag(weights.sum(1)) - weights, hermitian=True)
    for _ in range(_STEPS):
        drawn = np.hypot(*(axis[:, None] - axis for axis in places.T))
        pulls = weights * distances / np.maximum(drawn, 1e-9)
        places = inverse @ (pulls.sum(1)[:, None] * places - pulls @ places)
    # Longest axis horizontal.
    turned: Array = places @ np.linalg.svd(places, full_matrices=False)[2].T
    return turned
