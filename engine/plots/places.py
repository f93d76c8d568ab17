"""Where nodes stand in a picture. A community's members fill a disc, with outsiders at its rim."""

import numpy as np

from coterie.algorithms.core.layout import layout
from coterie.plots.scenes import degrees_in
from coterie.storage.runtime.types import Array

_MOST_BY_STRESS = 150  # that layout takes cubic time
_SMOOTHING_STEPS = 60
_CLUMPING = 0.55  # how far nodes finally leave their even places, so that dense parts show
_RIM = 1.2
_A_ROW, _ROW_GAP = 8, 0.16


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


def places_for(count: int, ends: Array, lengths: Array) -> Array:
    """Nodes without an edge stand in rows below the others, where they take little room."""
    is_linked, places = degrees_in(ends, count) > 0, np.zeros((count, 2))
    ranks, alone = np.cumsum(is_linked) - 1, np.arange(np.count_nonzero(~is_linked))
    places[is_linked] = layout(int(is_linked.sum()), ranks[ends], lengths)
    (left, bottom), (width, height) = places.min(0), np.maximum(np.ptp(places, axis=0), 1)
    across = min(len(alone), max(_A_ROW, int(np.sqrt(len(alone)))))
    if len(alone):
        places[~is_linked, 0] = left + width * (alone % across + 0.5) / across
        places[~is_linked, 1] = bottom - height * _ROW_GAP * (1 + alone // across)
    return places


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
