"""Learning the scale of `auto` from a few known communities."""

from collections.abc import Iterable, Iterator
from contextlib import closing
from typing import Any, NamedTuple

import numpy as np

from coterie.algorithms.core.groups import Groups
from coterie.algorithms.local.auto.levels import cohesions
from coterie.algorithms.local.auto.scale import scales_for
from coterie.algorithms.local.rule import DEFAULT_METHOD, Rule
from coterie.arguments import plain
from coterie.graphs.graph import Graph, opened
from coterie.local.batches import run_many
from coterie.local.evaluation import SMALLEST_COMMUNITY, best_match
from coterie.local.plans import attribute_names, plan_for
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
_AFFINITIES = (0.5, 1.0, 2.0, 4.0)
_ANY_AFFINITY = 0.25


class _Choice(NamedTuple):
    """A way to search, and a column of the table of F1 scores."""

    doubt: float  # in units of `_CAUTION`
    resolution: float = 1.0
    scale: int | None = None  # its place among `scales_for`; without one, the default's size
    affinity: float = 0.0


class _Query(NamedTuple):
    node: int
    example: int  # the one that it was drawn from
    held: Array  # all the examples that hold it


def calibrate(
    graph: Graph,
    examples: Communities,
    *,
    attributes: Iterable[str] | str | None = None,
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
        attributes: Attributes of the nodes that may tell who belongs. The calibration learns how
            much weight to give them, which may be none, and searches that get it use them.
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
    tried = () if attributes is None else attribute_names(opened(graph), attributes)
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
    plan = plan_for(graph, DEFAULT_METHOD, timeout, None, memory, weighted)
    weights, choices = (0.0, *_AFFINITIES * bool(tried)), _choices(len(scales), bool(tried))
    searches, cut_short = len(queries) * (len(_RESOLUTIONS) + len(weights)), list[bool]()

    def searched(rule: Rule) -> Iterator[tuple[_Query, Community]]:
        found = run_many(graph, iter(asked), plan._replace(rule=rule), plain(threads), executor)
        with closing(found):
            for query, (community,) in zip(queries, found, strict=True):
                cut_short.append(not community.complete)
                report("calibrating", len(cut_short), searches)
                yield query, community

    # The mean F1 of each example with each choice, at the scales that the other examples teach.
    table, own_sizes = np.zeros((len(known), len(choices))), dict[int, int]()
    for column, resolution in enumerate(_RESOLUTIONS.tolist()):
        settings = plan.rule.settings._replace(resolution=resolution)
        for query, community in searched(plan.rule._replace(settings=settings)):
            table[query.example, column] += best_match(used, query.held, member_indices(community))[
                2
            ]
            own_sizes |= {query.node: len(community)} if column == _DEFAULT else {}
    reach = max(scales[0].reach, *own_sizes.values())
    for weight in weights:
        for query, order in searched(plan.rule.with_affinity(tried, weight).up_to(reach)):
            taught = scales_for(sizes[rows != query.example]) if len(known) > 1 else scales
            curve, members = (
                cohesions(order._outcome.joined("scores"), plan.rule.settings),
                member_indices(order),
            )
            for column, (_, _, scale, affinity) in enumerate(choices):
                if column >= len(_RESOLUTIONS) and affinity == weight:
                    size = (
                        own_sizes[query.node] if scale is None else taught[scale].best_size(*curve)
                    )
                    table[query.example, column] += best_match(
                        used, query.held, members[: size or None]
                    )[2]
    table /= np.minimum(sizes, _QUERIES_EACH)[:, None]
    if any(cut_short):
        early = counted(sum(cut_short), "search was", "searches were")
        log.warning("%s stopped early; allow more time or memory", early)
    fit = _fitted(table, sizes, choices)
    fit.attributes = tried
    return fit


def _choices(scales: int, has_attributes: bool) -> list[_Choice]:
    choices = [_Choice(abs(np.log2(each)), each) for each in _RESOLUTIONS.tolist()]
    for affinity in (0.0, *_AFFINITIES * has_attributes):
        doubt = _ANY_AFFINITY * bool(affinity)
        choices += [_Choice(doubt, affinity=affinity)] * bool(affinity)
        choices += [
            _Choice(doubt + (_OTHER_SCALE if scale else _FIRST_SCALE), 1.0, scale, affinity)
            for scale in range(scales)
        ]
    return choices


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


def _fitted(table: Array, sizes: Array, choices: list[_Choice]) -> Calibration:
    # A large example holds more of the nodes that will be asked for, but must not outvote the rest.
    rows, weights = np.arange(len(sizes)), np.sqrt(sizes)
    held_out = [_best(table[rows != row], weights[rows != row], choices) for row in rows]
    before, after = (
        float(np.average(f1, weights=weights)) for f1 in (table[:, _DEFAULT], table[rows, held_out])
    )
    if after < before:
        return Calibration(1.0, before, after, len(sizes))
    resolution = _RESOLUTIONS[_best(table, weights, choices[: len(_RESOLUTIONS)])]
    choice = choices[_best(table, weights, choices)]
    scale = None if choice.scale is None else scales_for(sizes)[choice.scale]
    fit = Calibration(resolution, before, after, len(sizes), scale)
    fit.affinity = choice.affinity
    return fit


def _best(table: Array, weights: Array, choices: list[_Choice]) -> int:
    if not len(weights):
        return int(_DEFAULT)
    caution = _CAUTION / np.sqrt(len(weights)) * np.array([choice.doubt for choice in choices])
    return int(np.argmax(np.average(table[:, : len(choices)], 0, weights) - caution))
