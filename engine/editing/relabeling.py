"""Renaming a graph's nodes. Nodes are stored in order of name, so the graph is sorted again."""

from collections.abc import Callable, Mapping
from functools import partial
from itertools import islice
from typing import Any

import numpy as np

from coterie.algorithms.local.similarity.building import indexer
from coterie.algorithms.packing.building import packing
from coterie.arguments import budget_of
from coterie.editing.listed import read_graph
from coterie.graphs.graph import Graph, opened
from coterie.graphs.loading import graph_from
from coterie.storage.conversion.text_stores import conversion
from coterie.storage.graph.names import Names
from coterie.storage.keeping import with_index
from coterie.storage.reading.any_table import is_table
from coterie.storage.reading.arrays import pack_names, spelling_of
from coterie.storage.reading.options import ReadOptions, check_options
from coterie.storage.reading.tables.table import Column
from coterie.storage.runtime.errors import InputError
from coterie.storage.runtime.log import Progress, counted, listed, log, no_progress
from coterie.storage.runtime.staging import refuse_source_as_output
from coterie.storage.runtime.types import Integer, Name, PathLike
from coterie.storage.runtime.wording import option
from coterie.tables.renamings import read_renaming

_EXAMPLES = 3


def relabel(
    graph: Graph,
    mapping: Mapping[Any, Any] | Callable[[Any], Any] | PathLike,
    *,
    old_column: Column = 1,
    new_column: Column = 2,
    merge: bool = False,
    duplicates: str | None = None,
    encoding: str | None = None,
    output: PathLike | None = None,
    overwrite: bool = False,
    memory: Integer | str | None = None,
    threads: Integer | None = None,
    progress: Progress | None = None,
) -> Graph:
    """Make a copy of the graph in which the nodes have new names.

    A node for which no new name is given keeps its old one, and a warning says how many such nodes
    there are.

    Args:
        graph: The graph.
        mapping: The new name for each old name. It can be a mapping, a pandas Series, a function, a
            data frame, or the path of a table such as STRING's protein.info file.
        old_column: The column of the table that holds the old names. Give its name or its number,
            counted from 1.
        new_column: The column of the table that holds the new names, given in the same way.
        merge: Whether nodes that get the same name are merged into one node. By default that is an
            error.
        duplicates: How to combine edges that coincide after nodes are merged. See `from_edges` for
            the choices.
        encoding: The text encoding of the table's file, if it is not UTF-8.
        output: The path of the new store. By default the store is temporary.
        overwrite: Whether to replace `output` if it already exists.
        memory: The memory budget for edges, as a number of bytes or a string such as "2GiB". The
            default is 2 GiB, or half of the free memory if that is less.
        threads: The number of threads to use. The default is one for each core.
        progress: A function that is called from time to time with the name of the current stage,
            the amount of work done, and the total amount (or None if that is not known).

    Returns:
        The new graph. It has an index if the original has one.

    Example:
        >>> graph = coterie.from_edges([(1, 2), (2, 3)])
        >>> list(coterie.relabel(graph, {1: "c", 2: "b", 3: "a"}).edges())
        [('a', 'b'), ('b', 'c')]
    """
    report, budget = progress or no_progress, budget_of(memory, threads)
    has_rule = duplicates is None and opened(graph).schema is not None  # that of its records
    options: ReadOptions = {
        "duplicates": None if has_rule else "max" if duplicates is None else duplicates
    }
    check_options({**options, "encoding": encoding})
    if output is not None:
        refuse_source_as_output([opened(graph).label], output)
    stored = opened(graph).in_order(report)
    if is_table(mapping):
        mapping = read_renaming(stored.names, mapping, old_column, new_column, encoding)
    names = _new_names(stored.names, mapping)
    spelt = list(map(spelling_of, names))
    if not merge:
        _refuse_merging(stored.names, spelt)
    if any(isinstance(name, str) for name in names):
        options["name_type"] = str
    text, spans = pack_names(spelt)
    del names, spelt
    build = conversion(partial(read_graph, stored, options, codes=(spans, text)), budget, report)
    if stored.is_packed:
        build = packing(build, stored.label, stored.has_index, budget, report)
    elif stored.has_index:
        build = with_index(build, stored.label, indexer(budget, report))
    renamed = graph_from(build, f"{graph._label} under new names", output, overwrite, report)
    conflicts = opened(renamed).manifest.conversion["conflicts"]
    if duplicates is None and conflicts and not has_rule:
        log.warning(
            "after merging nodes, %s edges coincide but have different values, and the largest"
            f" value is kept; to choose, pass {option('duplicates', 'max')}, sum or noisy-or",
            f"{conflicts:,}",
        )
    return renamed


def _new_names(names: Names, mapping: Any) -> list[Name]:
    if hasattr(mapping, "items"):
        mapping = mapping if isinstance(mapping, Mapping) else _unique_items(mapping)
        rename = mapping.get
    elif callable(mapping):
        rename = mapping
    else:
        raise InputError(
            f"a {type(mapping).__name__} cannot rename nodes; give a mapping, a function or the"
            " path of a table"
        )
    new, unnamed = [], []
    for name in names:
        given = rename(name)
        if (
            given is None
            or (isinstance(given, float | np.floating) and np.isnan(given))
            or given == ""
        ):
            unnamed.append(given := name)
        new.append(given)
    if len(unnamed) == len(new) > 0:
        keys = list(islice(mapping, _EXAMPLES)) if isinstance(mapping, Mapping) else []
        cure = names.shared_affix(keys) or "check that it belongs to this graph"
        raise InputError(f"the mapping has no name for any node, such as {unnamed[0]!r}; {cure}")
    if unnamed:
        log.warning(
            "%s of %s nodes were not found in the mapping, and keep their names: %s",
            f"{len(unnamed):,}",
            f"{len(new):,}",
            listed(unnamed, _EXAMPLES),
        )
    if isinstance(mapping, Mapping) and (unused := len(mapping) - len(new) + len(unnamed)) > 0:
        log.info("the mapping has %s that renamed no node", counted(unused, "entry", "entries"))
    return new


def _unique_items(series: Any) -> dict[Any, Any]:
    mapping: dict[Any, Any] = {}
    for old, new in series.dropna().items() if hasattr(series, "dropna") else series.items():
        if mapping.setdefault(old, new) != new:
            raise InputError(
                f"{old!r} has the new names {mapping[old]!r} and {new!r}; keep only one of them"
            )
    return mapping


def _refuse_merging(names: Names, spelt: list[str]) -> None:
    first: dict[str, int] = {}
    clashes = [at for at, name in enumerate(spelt) if first.setdefault(name, at) != at]
    if clashes:
        name = spelt[clashes[0]]
        raise InputError(
            f"{names.at(first[name])!r} and {names.at(clashes[0])!r} would both be named {name!r}"
            f" (clashes in all: {len(clashes):,}); leave a node out of the mapping to keep its old"
            f" name, or pass {option('merge', True)} to make one node of them"
        )
