"""Where a community's nodes stand in its picture: members in a disc, and outsiders at its rim."""

import numpy as np

from coterie.algorithms.core.layout import layout
from coterie.plots.scenes import degrees_in
from coterie.storage.runtime.types import Array

_MOST_BY_STRESS = 150  # that layout takes cubic time
_SMOOTHING_STEPS = 60
_CLUMPING = 0.55  # how far nodes finally leave their even places, so that dense parts show
_RIM = 1.2


def members_in_disc(count: int, ends: Array) -> Array:
    degrees = degrees_in(ends, count)
    if count > _MOST_BY_STRESS:
        return _near_neighbors(count, ends, degrees)
    lengths = 1 + np.sqrt(degrees[ends].min(1)) / 4  # well-linked members get room
    places = layout(count, ends, lengths)
    places = places - places.mean(0)
    radii = np.hypot(*places.T)
    even = np.sqrt((radii.argsort().argsort() + 0.5) / count)  # or a dense core is a knot
    spread: Array = places * ((even + radii / (radii.max() or 1)) / 2 / radii.clip(1e-9))[:, None]
    return spread


def outsiders_at_rim(members: Array, links: Array, count: int) -> Array:
    """They stand evenly around the disc, in the order of the members that they are linked to."""
    pulls = np.zeros((count, 2))
    np.add.at(pulls, links[:, 1] - len(members), members[links[:, 0]])
    return _RIM * _around(np.arctan2(pulls[:, 1], pulls[:, 0]))


def _near_neighbors(count: int, ends: Array, degrees: Array) -> Array:
    """Move each node toward the mean of its neighbours and spread all evenly, again and again."""
    places = _in_rings(np.random.default_rng(0).normal(size=(count, 2)))
    sources, targets = ends.reshape(-1), ends[:, ::-1].reshape(-1)
    for _step in range(_SMOOTHING_STEPS):
        sums = np.stack([np.bincount(sources, axis[targets], count) for axis in places.T], 1)
        moved = (sums + places) / (degrees + 1)[:, None]
        # Without equal spread in all directions, the nodes would end up along a line.
        left, _, right = np.linalg.svd(moved - moved.mean(0), full_matrices=False)
        moved = left @ right
        places = _in_rings(moved)
    mixed: Array = (1 - _CLUMPING) * places + _CLUMPING * moved / np.hypot(*moved.T).max()
    return mixed


def _in_rings(places: Array) -> Array:
    """Evenly spaced points in rings, in the order of these places' radii and angles."""
    rings = int(np.sqrt(len(places) / np.pi)) + 1
    cuts = np.rint(len(places) * (np.arange(1, rings) / rings) ** 2).astype(int)
    angles, spread = np.arctan2(places[:, 1], places[:, 0]), np.empty_like(places)
    for ring, nodes in enumerate(np.split(np.argsort(np.hypot(*places.T), kind="stable"), cuts)):
        spread[nodes] = (ring + 0.5) / rings * _around(angles[nodes])
    return spread


def _around(wanted: Array) -> Array:
    """Evenly spaced points on the unit circle, as near to the wanted angles as that allows."""
    angles = wanted.argsort(kind="stable").argsort() * 2 * np.pi / max(len(wanted), 1)
    angles += np.angle(np.exp(1j * (wanted - angles)).sum())
    return np.stack([np.cos(angles), np.sin(angles)], 1)
