"""Converting new nodes and their links from names into the arrays that the kernel takes."""

import os
from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from coterie.algorithms.core.passes import running_total
from coterie.storage.conversion.text_stores import file_source
from coterie.storage.graph.names import from_text
from coterie.storage.reading.edges import EdgeBlock, EdgeSource
from coterie.storage.reading.known_formats import format_by_ending
from coterie.storage.reading.objects import read_frame
from coterie.storage.reading.options import ReadOptions
from coterie.storage.reading.text_names import NameTable
from coterie.storage.runtime.errors import InputError, UnknownNodeError
from coterie.storage.runtime.log import no_progress
from coterie.storage.runtime.resources import Budget, Buffers
from coterie.storage.runtime.types import Array, Name


class Coded(NamedTuple):
    """Links in input order. Each row of `ends` holds two positions in the list `names`."""

    names: list[Name]
    ends: Array


class Arrivals(NamedTuple):
    names: list[Name]
    starts: Array
    neighbors: Array
    lines: Array  # for each of `neighbors`, the position of its link in the input


def read_links(given: Any, options: ReadOptions, kind: type[int] | type[str]) -> Coded:
    table, buffers, parts = NameTable(), Buffers(), [np.empty((0, 2), np.int64)]

    def sink(block: EdgeBlock) -> None:
        if block.text is None:
            table.intern_integers(block.ends.reshape(-1), buffers)
        else:
            table.intern(block.text, block.ends.reshape(-1), buffers)
        parts.append(block.ends.copy())

    source: EdgeSource
    if not isinstance(given, str | os.PathLike):
        source = partial(read_frame, given, options)
    else:  # any text is a list of links, even one that looks like a matrix
        is_text = format_by_ending(os.fspath(given)) != "parquet"
        source = file_source([given], {"format": "edges" if is_text else None, **options})
    source(sink, Budget.of(None, 1), no_progress)  # one thread keeps the lines in order
    data, offsets = table.data.tobytes(), table.offsets[: table.count + 1].tolist()
    names = [from_text(data[start:end].decode(), kind) for start, end in pairwise(offsets)]
    return Coded(names, np.concatenate(parts))


def coded_links(links: Any) -> Coded:
    table = links if isinstance(links, np.ndarray) else np.array(list(links), object)
    if len(table) and table.shape[1:] != (2,):
        raise InputError("the links are not pairs; give each as (new node, neighbour)")
    if (
        table.dtype.kind == "i"
        and table.size
        and int(table.max()) - int(table.min()) < 8 * table.size
    ):
        low, present = table.min(), np.zeros(np.ptp(table) + 1, bool)  # this avoids a sort
        present[table - low] = True
        return Coded(
            (np.flatnonzero(present) + low).tolist(), (np.cumsum(present) - 1)[table - low]
        )
    if table.dtype.kind in "iu":
        names, ends = np.unique(table, return_inverse=True)
        return Coded(names.tolist(), ends.reshape(-1, 2))
    items = table.reshape(-1).tolist()
    places = {name: place for place, name in enumerate(dict.fromkeys(items))}
    ends = np.fromiter(map(places.__getitem__, items), np.int64, len(items))
    return Coded(
        [name.item() if isinstance(name, np.generic) else name for name in places],
        ends.reshape(-1, 2),
    )


def arrange(links: Coded, find_all: Callable[[list[Name]], Array], count: int) -> Arrivals:
    """Number the new nodes from `count` on, and list each link under its later node."""
    indices = find_all(links.names)
    firsts = np.full(len(indices), len(links.ends))
    np.minimum.at(firsts, links.ends[:, 0], np.arange(len(links.ends)))
    codes = links.ends[np.sort(firsts[firsts < len(links.ends)]), 0]
    for code in codes[indices[codes] >= 0][:1]:
        raise InputError(
            f"node {links.names[code]!r} is in the graph already, so it cannot be added; put the"
            " new node first in each link"
        )
    indices[codes] = count + np.arange(len(codes))
    for code in np.flatnonzero(indices < 0)[:1]:
        raise UnknownNodeError(
            f"node {links.names[code]!r} appears as a neighbour, but is neither in the graph nor a"
            " new node; check its name, or add it by putting it first in a link"
        )
    one, other = indices[links.ends].T
    later, earlier = np.maximum(one, other), np.minimum(one, other)
    lines = np.unique(
        later.astype("u8") << np.uint64(32) | earlier.astype("u8"), return_index=True
    )[1]
    lines = lines[later[lines] != earlier[lines]]
    starts = running_total(np.bincount(later[lines] - count, minlength=len(codes)))
    return Arrivals([links.names[code] for code in codes.tolist()], starts, earlier[lines], lines)
