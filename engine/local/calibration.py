"""Learning the scale of `auto` from a few known communities."""

from collections.abc import Iterator
from contextlib import closing
from typing import Any, NamedTuple

import numpy as np

from coterie.algorithms.core.groups import Groups
from coterie.algorithms.local.auto.levels import cohesions
from coterie.algorithms.local.auto.scale import Scale, scales_for
from coterie.algorithms.local.rule import Settings
from coterie.graphs.graph import Graph, opened
from coterie.local.evaluation import SMALLEST_COMMUNITY, best_match
from coterie.local.searching import search_many
from coterie.results.calibrations import Calibration
from coterie.results.community import Community, member_indices
from coterie.results.memberships import Communities, truth_of
from coterie.storage.runtime.checks import check_count
from coterie.storage.runtime.errors import InputError
from coterie.storage.runtime.log import Progress, counted, log, no_progress
from coterie.storage.runtime.types import Array, Integer
from coterie.storage.runtime.wording import option

_RESOLUTIONS = np.array([0.25, 0.35, 0.5, 0.7, 1, 1.4, 2, 2.8, 4, 5.6, 8])
_DEFAULT = _RESOLUTIONS.tolist().index(1)
_QUERIES_EACH = 10
# The gain in F1 that justifies doubling or halving the resolution. With n examples, divide by √n.
_CAUTION = 0.07
# In the same unit: what justifies the first of the scales, and what justifies any other.
_FIRST_SCALE, _OTHER_SCALE = 0.25, 0.5


class _Query(NamedTuple):
    node: int
    example: int  # the one that it was drawn from
    held: Array  # all the examples that hold it


def calibrate(
    graph: Graph,
    examples: Communities,
    *,
    weighted: bool = True,
    samples: Integer = 50,
    seed: Integer = 0,
    examples_format: str | None = None,
    timeout: float | None = None,
    memory: Integer | str | None = None,
    threads: Integer | None = None,
    executor: Any = None,
    progress: Progress | None = None,
) -> Calibration:
    """Learn from a few examples at which scale `search` finds communities like them.

    Up to ten nodes of each example are used as queries. They are searched at resolutions from 0.25
    to 8, and with rules that draw the answer towards the examples' typical size. The fewer examples
    there are, the more a rule must improve the F1 score to be chosen over the default search.

    Args:
        graph: The graph to search.
        examples: A few known communities, in any form that `score` accepts. Those with fewer than
            three nodes are ignored.
        weighted: Whether the searches use the edge weights.
        samples: The largest number of examples to use. If there are more, this many are chosen at
            random.
        seed: The seed for the random numbers. The same seed gives the same result.
        examples_format: The format of `examples`, if it is a file whose format cannot be detected.
            See `score` for the choices.
        timeout: The time limit in seconds for each search.
        memory: The memory limit for each search, as in `search`.
        threads: The number of threads to use. The default is one for each core.
        executor: A `concurrent.futures.Executor` or a Dask `Client` that runs the work instead of
            local threads. See docs/cluster.md.
        progress: A function that is called from time to time with the name of the current stage,
            the amount of work done, and the total amount (or None if that is not known).

    Returns:
        A `Calibration`, to pass to a search as `calibration`. Its `f1_after` is the cross-validated
        F1 score, and its `f1_before` is that of the default search.

    Example:
        >>> graph = coterie.from_edges([(1, 2), (1, 3), (2, 3), (3, 4), (4, 5), (4, 6), (5, 6)])
        >>> fit = coterie.calibrate(graph, [{1, 2, 3}, {4, 5, 6}])
        >>> coterie.search(graph, 1, calibration=fit).nodes
        [1, 2, 3]
    """
    names, report = opened(graph).names, progress or no_progress
    random = np.random.default_rng(check_count("seed", seed, 0))
    known = _usable(truth_of(names, examples, examples_format), check_count("samples", samples))
    known = [known[at] for at in random.permutation(len(known))[:samples]]
    sizes, rows = np.array(list(map(len, known))), np.arange(len(known))
    used = Groups.of(np.concatenate(known), np.repeat(rows, sizes), len(names))
    queries = [
        _Query(node, row, used.of_node(node))
        for row, each in enumerate(known)
        for node in random.permutation(each)[:_QUERIES_EACH].tolist()
    ]
    asked, scales = names.take(np.array([query.node for query in queries])), scales_for(sizes)
    limits = {"timeout": timeout, "memory": memory, "threads": threads, "executor": executor}
    searches, cut_short = len(queries) * (len(_RESOLUTIONS) + 1), list[bool]()

    def searched(**dial: Any) -> Iterator[tuple[_Query, Community]]:
        with closing(search_many(graph, asked, weighted=weighted, **dial, **limits)) as found:
            for query, community in zip(queries, found, strict=True):
                cut_short.append(not community.complete)
                report("calibrating", len(cut_short), searches)
                yield query, community

    # The mean F1 of each example, at each resolution and then at each scale that the others teach.
    table = np.zeros((len(known), len(_RESOLUTIONS) + len(scales)))
    for column, resolution in enumerate(_RESOLUTIONS.tolist()):
        for query, community in searched(resolution=resolution):
            f1 = best_match(used, query.held, member_indices(community))[2]
            table[query.example, column] += f1
    for query, order in searched(size=scales[0].reach):
        taught = scales_for(sizes[rows != query.example]) if len(known) > 1 else scales
        table[query.example, len(_RESOLUTIONS) :] += _f1_at(taught, order, used, query.held)
    table /= np.minimum(sizes, _QUERIES_EACH)[:, None]
    if any(cut_short):
        early = counted(sum(cut_short), "search was", "searches were")
        log.warning("%s stopped early; allow more time or memory", early)
    return _fitted(table, sizes, scales)


def _usable(groups: Groups, samples: int) -> list[Array]:
    """The nodes of each example that is large enough, in an order that the file does not affect."""
    by_label = groups.owners()[np.argsort(groups.labels, kind="stable")]
    known = np.split(by_label, np.cumsum(groups.sizes)[:-1])
    known = sorted(
        (each for each in known if len(each) >= SMALLEST_COMMUNITY), key=np.ndarray.tolist
    )
    if not known:
        raise InputError(
            f"no example has {SMALLEST_COMMUNITY} nodes or more; check the examples, and"
            f" {option('examples_format')}"
        )
    if small := len(groups.sizes) - len(known):
        text = "%d of the %d examples have fewer than %d nodes in the graph, and are not used"
        log.info(text, small, len(groups.sizes), SMALLEST_COMMUNITY)
    if len(known) > samples:
        log.info("%d of %d examples are drawn; raise samples to use more", samples, len(known))
    return known


def _f1_at(scales: list[Scale], order: Community, used: Groups, held: Array) -> list[float]:
    curve = cohesions(order._outcome.joined("scores"), Settings(resolution=1.0))
    members = member_indices(order)
    cuts = (scale.best_size(*curve) or len(members) for scale in scales)
    return [best_match(used, held, members[:size])[2] for size in cuts]


def _fitted(table: Array, sizes: Array, scales: list[Scale]) -> Calibration:
    # A large example holds more of the nodes that will be asked for, but must not outvote the rest.
    rows, weights = np.arange(len(sizes)), np.sqrt(sizes)
    held_out = [_best(table[rows != row], weights[rows != row]) for row in rows]
    before, after = (
        float(np.average(f1, weights=weights)) for f1 in (table[:, _DEFAULT], table[rows, held_out])
    )
    if after < before:
        return Calibration(1.0, before, after, len(sizes))
    resolution = _RESOLUTIONS[_best(table[:, : len(_RESOLUTIONS)], weights)]
    scale = _best(table, weights) - len(_RESOLUTIONS)
    return Calibration(resolution, before, after, len(sizes), scales[scale] if scale >= 0 else None)


def _best(table: Array, weights: Array) -> int:
    """Return the column of the best rule."""
    if not len(weights):
        return int(_DEFAULT)
    steps = np.full(table.shape[1] + 1, _OTHER_SCALE)
    steps[: len(_RESOLUTIONS) + 1] = *np.abs(np.log2(_RESOLUTIONS)), _FIRST_SCALE
    caution = _CAUTION / np.sqrt(len(weights)) * steps[:-1]
    return int(np.argmax(np.average(table, 0, weights) - caution))
