"""Choosing the resolution of `auto` from a few known communities."""

from contextlib import closing
from typing import Any, Self

import numpy as np

from coterie.algorithms.core.groups import Groups
from coterie.graphs.graph import Graph, opened
from coterie.local.evaluation import SMALLEST_COMMUNITY, best_match
from coterie.local.searching import search_many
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


class Calibration(float):
    """The result of `calibrate`: a resolution, as a float with its F1 scores attached.

    Attributes:
        f1_before: The mean F1 score of searches from the examples, at the default resolution.
        f1_after: The mean when each example uses the resolution chosen from the other examples.
        examples: The number of examples that were used.
    """

    f1_before: float
    f1_after: float
    examples: int

    def __new__(
        cls, resolution: float, f1_before: float = 0.0, f1_after: float = 0.0, examples: int = 0
    ) -> Self:
        self = super().__new__(cls, resolution)
        self.f1_before, self.f1_after, self.examples = f1_before, f1_after, examples
        return self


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
    """Choose the `resolution` at which `search` best finds communities like your examples.

    Up to ten nodes of each example are used as queries, at resolutions from 0.25 to 8. The fewer
    examples there are, the more a resolution must improve the F1 score to be chosen over the
    default of 1.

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
        The resolution, as a float with three extra attributes. `f1_before` is the mean F1 score at
        the default resolution. `f1_after` is the mean when each example is searched at the
        resolution chosen from the other examples. `examples` is the number of examples that were
        used.

    Example:
        >>> graph = coterie.from_edges([(1, 2), (1, 3), (2, 3), (3, 4), (4, 5), (4, 6), (5, 6)])
        >>> resolution = coterie.calibrate(graph, [{1, 2, 3}, {4, 5, 6}])
        >>> coterie.search(graph, 1, resolution=resolution).nodes
        [1, 2, 3]
    """
    names, report = opened(graph).names, progress or no_progress
    random = np.random.default_rng(check_count("seed", seed, 0))
    groups = truth_of(names, examples, examples_format)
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
    if len(known) > check_count("samples", samples):
        log.info("%d of %d examples are drawn; raise samples to use more", samples, len(known))
    known = [known[at] for at in random.permutation(len(known))[:samples]]
    drawn = [random.permutation(each)[:_QUERIES_EACH] for each in known]
    queries = names.take(np.concatenate(drawn))
    used = Groups.of(
        np.concatenate(known), np.repeat(np.arange(len(known)), list(map(len, known))), len(names)
    )
    held = list(map(used.of_node, np.concatenate(drawn)))  # the examples that hold each query
    example_of = np.repeat(np.arange(len(known)), list(map(len, drawn)))
    options: dict[str, Any] = {
        "weighted": weighted,
        "timeout": timeout,
        "memory": memory,
        "threads": threads,
    }

    table, cut_short = np.zeros((len(known), len(_RESOLUTIONS))), 0
    for column, resolution in enumerate(_RESOLUTIONS.tolist()):
        found = search_many(graph, queries, resolution=resolution, executor=executor, **options)
        with closing(found):
            for row, own, community in zip(example_of, held, found, strict=True):
                table[row, column] += best_match(used, own, community)[2] / len(drawn[row])
                cut_short += not community.complete
        report("calibrating", column + 1, len(_RESOLUTIONS))
    if cut_short:
        log.warning(
            "%s stopped early; allow more time or memory",
            counted(cut_short, "search was", "searches were"),
        )

    sizes, rows = np.array(list(map(len, known))), np.arange(len(known))
    held_out = [_best(table[rows != row], sizes[rows != row]) for row in rows]
    before, after = (
        np.average(f1, weights=sizes) for f1 in (table[:, _DEFAULT], table[rows, held_out])
    )
    return Calibration(_RESOLUTIONS[_best(table, sizes)], float(before), float(after), len(known))


def _best(table: Array, sizes: Array) -> int:
    """Return the column of the best resolution, weighting each example by its size."""
    if not len(sizes):
        return int(_DEFAULT)
    caution = _CAUTION / np.sqrt(len(sizes)) * np.abs(np.log2(_RESOLUTIONS))
    return int(np.argmax(np.average(table, 0, sizes) - caution))
