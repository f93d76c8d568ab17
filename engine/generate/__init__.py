"""Random graphs with known communities, for tests and benchmarks.

The edges are streamed to disk, so the memory needed depends only on the number of nodes. The nodes
are named 0 to n - 1 at random, and the lines of an edge list are in random order.
"""

import math
import os
from collections.abc import Sequence
from itertools import pairwise
from typing import TypedDict, Unpack

import numpy as np

from coterie.algorithms.generate.lfr import Settings, plant_lfr
from coterie.algorithms.generate.planted import Planted
from coterie.algorithms.generate.sbm import plant_blocks
from coterie.algorithms.generate.uncertain import by_complexity, with_noise
from coterie.arguments import budget_of, plain
from coterie.generate.edge_output import Destination, write_edges
from coterie.generate.uncertain_graphs import write_uncertain
from coterie.graphs.graph import Graph, opened
from coterie.results.memberships import Communities, truth_of
from coterie.storage.reading.cells import Cells
from coterie.storage.reading.text_names import check_node_count
from coterie.storage.runtime.checks import check_count, check_keywords, check_number
from coterie.storage.runtime.errors import InputError
from coterie.storage.runtime.log import Progress, log, no_progress
from coterie.storage.runtime.staging import refuse_source_as_output
from coterie.storage.runtime.types import Array, Integer, PathLike
from coterie.storage.runtime.wording import option
from coterie.storage.writing.tables import table_format, write_node_table
from coterie.storage.writing.text_file import (
    STANDARD_OUTPUT,
    check_text_output,
    delimiter_for,
    text_output,
)

__all__ = ["lfr", "sbm", "uncertain"]

_TRUTH_SUFFIX = ".communities.txt"
_NOTABLE_MIXING = 0.02


class _Output(TypedDict, total=False):
    overwrite: bool
    memory: Integer | str | None
    temp_dir: PathLike | None
    threads: Integer | None
    progress: Progress | None


def lfr(
    output: PathLike,
    *,
    nodes: Integer,
    degree: float = 10,
    max_degree: Integer | None = None,
    mixing: float = 0.2,
    degree_exponent: float = 2,
    community_exponent: float = 1,
    min_community: Integer | None = None,
    max_community: Integer | None = None,
    seed: Integer = 0,
    truth: PathLike | None = None,
    **options: Unpack[_Output],
) -> None:
    """Generate an LFR benchmark graph (Lancichinetti, Fortunato and Radicchi 2008).

    Its degrees and its community sizes both follow power laws. The graph and its true communities
    are written to two files.

    Args:
        output: The path of the graph, or "-" for standard output. The extension chooses the format,
            as in `export`; .zarr and .h5 give a store.
        nodes: The number of nodes.
        degree: The mean degree.
        max_degree: The largest degree. The default is three times `degree`.
        mixing: The fraction of each node's edges that lead out of its community.
        degree_exponent: The exponent of the power law of the degrees.
        community_exponent: The exponent of the power law of the community sizes.
        min_community: The smallest community size. The default is the mean degree.
        max_community: The largest community size. The default is `max_degree`, or `min_community`
            if that is larger.
        seed: The seed for the random numbers. The same seed gives the same result.
        truth: The path of the file of true communities, which has one on each line. The default is
            `output` followed by ".communities.txt", or no file if `output` is "-".
        **options: `overwrite`, `memory`, `temp_dir`, `threads` and `progress`, as in `convert`.

    Example:
        >>> coterie.generate.lfr("lfr.txt", nodes=200, mixing=0.1, truth="truth.txt")
        >>> coterie.open("lfr.txt").num_nodes
        200
    """
    nodes, degree = check_count("nodes", nodes, 2), check_number("degree", degree, 1, math.inf)
    check_node_count(nodes)
    top = min(nodes - 1, math.ceil(3 * degree)) if max_degree is None else plain(max_degree)
    if check_count("max_degree", top) >= nodes:
        raise InputError(
            f"{option('max_degree', top)} is too large for {nodes} nodes; it must be less than the"
            " number of nodes"
        )
    low = min(math.ceil(degree), max_community or nodes) if min_community is None else min_community
    low = plain(low)
    high = max(top, low) if max_community is None else max_community
    settings = Settings(
        nodes,
        degree,
        top,
        check_number("mixing", mixing, 0, 1),
        check_number("degree_exponent", degree_exponent, 0, 20),
        check_number("community_exponent", community_exponent, 0, 20),
        check_count("min_community", low),
        min(nodes, check_count("max_community", high, low)),
    )
    planted = plant_lfr(settings, check_count("seed", seed, 0))
    if planted.mixing > mixing + _NOTABLE_MIXING:
        log.warning(
            "the mixing is %.2f, which is higher than requested, because the communities are too"
            " small for the degrees; raise max_community or min_community",
            planted.mixing,
        )
    _write(planted, output, truth, seed, options)


def sbm(
    output: PathLike,
    *,
    p_in: float,
    p_out: float,
    nodes: Integer | None = None,
    communities: Integer | None = None,
    sizes: Sequence[Integer] | Array | None = None,
    seed: Integer = 0,
    truth: PathLike | None = None,
    **options: Unpack[_Output],
) -> None:
    """Generate a graph from a stochastic block model.

    Give either `nodes` and `communities`, or `sizes`. The graph and its true communities are
    written to two files.

    Args:
        output: The path of the graph, as in `lfr`.
        p_in: The probability that two nodes of the same community are linked.
        p_out: The probability that two nodes of different communities are linked.
        nodes: The number of nodes.
        communities: The number of communities, whose sizes are as equal as possible.
        sizes: The size of each community.
        seed: The seed for the random numbers. The same seed gives the same result.
        truth: The path of the file of true communities, as in `lfr`.
        **options: `overwrite`, `memory`, `temp_dir`, `threads` and `progress`, as in `convert`.

    Example:
        >>> coterie.generate.sbm("blocks.txt", sizes=[4, 3], p_in=1, p_out=0)
        >>> coterie.components(coterie.open("blocks.txt")).sizes
        {0: 4, 1: 3}
    """
    if sizes is None and nodes is not None and communities is not None:
        count = check_count("communities", communities)
        size, larger = divmod(check_count("nodes", nodes, count), count)
        blocks = size + (np.arange(count) < larger)
    elif sizes is not None and len(sizes) and nodes is None and communities is None:
        blocks = np.array([check_count("sizes", size) for size in sizes])
    else:
        raise InputError(
            "the community sizes are missing or given twice; give either nodes and communities,"
            " or sizes"
        )
    check_node_count(int(blocks.sum()))
    chances = check_number("p_in", p_in, 0, 1), check_number("p_out", p_out, 0, 1)
    _write(
        plant_blocks(blocks, *chances, check_count("seed", seed, 0)), output, truth, seed, options
    )


def uncertain(
    graph: Graph,
    output: PathLike,
    *,
    complexity: Integer | None = None,
    truth: Communities | None = None,
    truth_format: str | None = None,
    chance: float = 0.01,
    noise: float | None = None,
    spread: float = 0.1,
    seed: Integer = 0,
    **options: Unpack[_Output],
) -> None:
    """Write a copy of a graph whose edges have random probabilities.

    Give either `complexity` and `truth`, or `noise`. Any probabilities and weights that the graph
    already has are not copied.

    Args:
        graph: The graph to copy.
        output: The path of the new graph, as in `lfr`.
        complexity: How hard the true communities are to find, from 1 to 4, as in Talebirad (2024).
            At 1, every edge inside a community is more likely than any edge between communities. At
            2, edges inside get probabilities from 0.6 to 1, and the others from 0 to 1. At 3, all
            edges get 0.6 to 1. Level 4 is like 3, but also adds false edges between communities.
        truth: The true communities, in any form that `score` accepts.
        truth_format: The format of `truth`, if it is a file whose format cannot be detected. See
            `score` for the choices.
        chance: At complexity 4, the probability that a false edge is added between any two unlinked
            nodes of different communities.
        noise: The number of false edges to add for each true edge, as in Zhang (2018). True edges
            get probabilities around 0.8, and false edges around 0.2.
        spread: With `noise`, the standard deviation of the probabilities.
        seed: The seed for the random numbers. The same seed gives the same result.
        **options: `overwrite`, `memory`, `temp_dir`, `threads` and `progress`, as in `convert`.

    Example:
        >>> graph = coterie.from_edges([(1, 2), (1, 3), (2, 3), (3, 4), (4, 5), (4, 6), (5, 6)])
        >>> coterie.generate.uncertain(graph, "uncertain.zarr", noise=0.5)
        >>> coterie.open("uncertain.zarr").info()["has_probability"]
        True
    """
    if (complexity is None) == (noise is None) or (complexity is not None and truth is None):
        raise InputError(
            "the options do not say how to generate the probabilities; give either"
            f" {option('complexity')} and {option('truth')}, or {option('noise')}"
        )
    to, seed = _destination(output, options), check_count("seed", seed, 0)
    refuse_source_as_output([opened(graph).label], output)
    stored = opened(graph).stored(to.progress)
    if stored.roles:
        log.info("the existing probabilities and weights of %s are not copied", stored.label)
    if complexity is not None and truth is not None:
        level = check_count("complexity", complexity)
        check_number("complexity", level, 1, 4)
        groups = truth_of(stored.names, truth, truth_format)
        batches = by_complexity(stored, groups, level, check_number("chance", chance, 0, 1), seed)
    else:
        share, spread = check_number("noise", noise, 0, 100), check_number("spread", spread, 0, 10)
        batches = with_noise(stored, share, spread, seed)
    write_uncertain(stored, batches, to)


def _destination(output: PathLike, options: _Output) -> Destination:
    check_keywords(options, _Output)
    return Destination(
        output,
        options.get("overwrite", False),
        budget_of(options.get("memory"), options.get("threads")),
        options.get("temp_dir"),
        options.get("progress") or no_progress,
    )


def _write(
    planted: Planted, output: PathLike, truth: PathLike | None, seed: Integer, options: _Output
) -> None:
    to = _destination(output, options)
    if truth is None and os.fspath(output) != STANDARD_OUTPUT:
        truth = os.path.normpath(output) + _TRUTH_SUFFIX
        log.info("the true communities are written to %s", truth)
    if truth is not None and os.path.abspath(truth) == os.path.abspath(output):
        raise InputError(
            f"{output} was given as the path of both the graph and its communities; give each a"
            " different path"
        )
    is_table = truth is not None and (table_format(truth) != "text" or delimiter_for(truth) != " ")
    if truth is not None:
        check_text_output(truth, overwrite=to.overwrite)
    write_edges(planted.batches, len(planted.members), planted.expected_edges, int(seed), to)
    if truth is not None and is_table:
        labels = np.empty(len(planted.members), np.int64)
        labels[planted.members] = np.repeat(
            np.arange(len(planted.starts) - 1), np.diff(planted.starts)
        )
        nodes = np.arange(len(labels))
        write_node_table(truth, Cells, nodes, {"community": labels}, overwrite=to.overwrite)
    elif truth is not None:
        with text_output(truth, overwrite=to.overwrite) as file:
            for start, end in pairwise(planted.starts.tolist()):
                members = np.sort(planted.members[start:end]).tolist()
                file.write(" ".join(map(str, members)).encode() + b"\n")
