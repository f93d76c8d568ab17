"""Which columns of a table hold the nodes and their communities: by headings first, then values."""

from typing import NamedTuple

from coterie.storage.reading.tables.finder import Finder
from coterie.storage.reading.tables.node_headings import MEASURE, means_community
from coterie.storage.reading.tables.sample import counts_rows
from coterie.storage.reading.tables.table import Column, Table, plain
from coterie.storage.runtime.errors import InputError
from coterie.storage.runtime.log import log
from coterie.storage.runtime.wording import either
from coterie.tables.node_lists import headed_node_columns


def column_option(shown: str = "") -> str:
    """The option that chooses the column of communities, for a message."""
    return either(f"read_communities(column={shown})", f"--community-column {shown}".strip())


class Columns(NamedTuple):
    node: int | None  # None if the rows are in the order of the nodes
    label: int | None  # None if all rows are one community
    is_stated: bool = True  # whether the user or a heading has said that these are communities


def choose_columns(table: Table, finder: Finder, chosen: Column | None, has_order: bool) -> Columns:
    words = [plain(heading) for heading in table.headings] or [""] * table.width
    headed = headed_node_columns(table, finder)
    label = (
        _headed_label(table, words) if chosen is None else table.position(chosen, column_option())
    )
    nodes = [place for place in headed if place != label]
    if nodes:
        node: int | None = nodes[0]
    else:
        node = _likeliest_nodes(table, finder, words, label, has_order)
    if label is not None:
        return Columns(node, label)
    if node is not None and (table.width == 1 or "gain" in words):  # as `search` writes it
        return Columns(node, next((words.index(w) for w in ("query", "level") if w in words), None))
    others = [
        place
        for place in range(table.width)
        if place != node and table.sampled(place) and not MEASURE.fullmatch(words[place])
    ]
    own = [place for place in others if place not in table.indexes or words[place]] or others
    repeating = [at for at in own if len(set(table.sampled(at))) < len(table.sampled(at))]
    for likely in (own, [at for at in repeating if words[at] == "label"], repeating):
        if len(likely) == 1:
            if len(own) > 1:
                _doubt_choice(table, likely[0])
            return Columns(node, likely[0], is_stated=False)
    raise InputError(
        f"{table.label}: it is not clear which of the columns {table.describe_columns()} holds the"
        f" communities; pass {column_option()}, or give that column the heading community"
    )


def _headed_label(table: Table, words: list[str]) -> int | None:
    levels = [f"community_{number}" for number in range(1, table.width)]
    if len(levels) > 1 and table.headings[: table.width] == ["node", *levels]:
        log.info("the table has several levels; the finest, %s, is used", levels[-1])
        return len(levels)
    if "community" in words or words[:2] == ["path", "flow"]:  # the latter is Infomap's tree
        return words.index("community") if "community" in words else 0
    places = [place for place, heading in enumerate(table.headings) if means_community(heading)]
    if len(places) > 1:
        _doubt_choice(table, places[0])
    return next(iter(places), None)


def _doubt_choice(table: Table, place: int) -> None:
    log.warning(
        "%s: the communities are read from column %s; pass %s to choose among %s",
        table.label,
        table.called(place),
        column_option(),
        table.describe_columns(),
    )


def _likeliest_nodes(
    table: Table, finder: Finder, words: list[str], label: int | None, has_order: bool
) -> int | None:
    """The column with the most distinct nodes. An earlier column wins unless it has far fewer."""
    places = [at for at in range(table.width) if at != label and not MEASURE.fullmatch(words[at])]
    numbering = [at for at in table.indexes if not words[at] and counts_rows(table.sample, at)]
    own = [place for place in places if place not in numbering]
    if len(own) <= (label is None):  # no column is left beside the labels, except a numbering
        if not numbering:
            return None
        is_positional = has_order or not all(map(finder.has, table.sampled(numbering[0])))
        return None if is_positional and table.is_typed else numbering[0]
    counts = {at: sum(map(finder.has, set(table.sampled(at)))) for at in own}
    if table.is_typed and table.width > 3 and numbering and label is not None:
        counts[numbering[0]] = sum(map(finder.has, table.sampled(numbering[0])))
    own.sort(key=lambda place: not (place in table.indexes and (words[place] or len(own) == 2)))
    best = max(counts, key=counts.__getitem__)
    return best if counts[best] > 1.5 * counts[own[0]] else own[0]
