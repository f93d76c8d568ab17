"""Making an attribute from a column of cells, and one attribute from several."""

import re
from collections.abc import Iterable, Sequence
from datetime import date, datetime
from typing import Any

import numpy as np

from coterie.storage.graph import attributes as types
from coterie.storage.graph.attributes import MISSING, Attribute, coded
from coterie.storage.graph.names import TextNames
from coterie.storage.reading.cells import Cells, is_missing
from coterie.storage.reading.grammar import LONGEST_NAME, PADDING, SPAN_BITS
from coterie.storage.reading.kernels import times
from coterie.storage.reading.kernels.attribute_cells import read_numbers, split_words
from coterie.storage.reading.tables.table import plain
from coterie.storage.reading.text_names import NameTable
from coterie.storage.reading.times import times_in
from coterie.storage.runtime.errors import InputError
from coterie.storage.runtime.resources import Buffers
from coterie.storage.runtime.types import Array

_LISTS_WORDS = re.compile("(key|hash)?(words|tags|terms|tokens)|topics")
_TRUTHS = {"false": 0, "true": 1}
NOT_AVAILABLE = {"na", "nan", "n/a", "#n/a", "null", "none"}  # among numbers; NA is also Namibia
_WIDER = {frozenset((types.INTEGER, types.NUMBER)): types.NUMBER} | {
    frozenset((types.DATE, types.TIME)): types.TIME
}
_UNIT_SEPARATOR = "\x1f"  # between the items of a list that a program has handed over


def lists_words(heading: str) -> bool:
    return bool(_LISTS_WORDS.fullmatch(plain(heading)))


def declared_cells(items: Sequence[Any]) -> tuple[Cells, str | None]:
    """Python objects as cells, and their type where the objects settle it."""
    given = {type(item) for item in items if not is_missing(item)}
    if any(issubclass(kind, list | tuple | set | frozenset | np.ndarray) for kind in given):
        return Cells.of(list(map(_joined, items))), types.WORDS
    if given and all(issubclass(kind, date) and not issubclass(kind, datetime) for kind in given):
        return Cells.of(items), types.DATE
    if given and all(issubclass(kind, float | np.floating) for kind in given):
        return Cells.of(items), types.NUMBER
    return Cells.of(items), None


def _joined(item: Any) -> str:
    if is_missing(item) or not isinstance(item, list | tuple | set | frozenset | np.ndarray):
        return "" if is_missing(item) else _UNIT_SEPARATOR + str(item)
    words = sorted(map(str, item)) if isinstance(item, set | frozenset) else map(str, item)
    return "".join(_UNIT_SEPARATOR + word for word in words)


def joined_cells(parts: Sequence[Cells]) -> Cells:
    """One column from the blocks of a table. Each must own its text."""
    if all(part.text is None for part in parts):
        return Cells(np.concatenate([np.empty(0, np.int64), *(part.codes for part in parts)]))
    texts = [Cells.of(part.strings()) if part.text is None else part for part in parts]
    data = [np.asarray(part.text) for part in texts]
    shifts = np.cumsum([0, *map(len, data)])
    starts = np.concatenate(
        [part.codes + shift for part, shift in zip(texts, shifts, strict=False)]
    )
    lengths = np.concatenate([part.lengths for part in texts])
    return Cells(starts, lengths, np.concatenate([*data, np.zeros(PADDING, np.uint8)]))


def attribute_of(cells: Cells, type: str | None, is_typed: bool, format: str | None) -> Attribute:
    """`type` is tried first. Text that `is_typed` is never read as numbers, but may be dates."""
    if cells.text is None and type in (None, types.INTEGER) and (cells.codes != MISSING).all():
        return Attribute(types.INTEGER, cells.codes.copy())
    cells = Cells.of(cells.strings()) if cells.text is None else cells
    if cells.lengths.max(initial=0) > LONGEST_NAME and type != types.WORDS:
        raise InputError(f"a value is longer than {LONGEST_NAME:,} bytes; shorten it")
    if type == types.WORDS:
        return _words_of(cells)
    given = np.flatnonzero(~cells.missing)
    codes, vocabulary = _interned(cells.take(given))
    text = coded(types.TEXT, len(cells.codes), given, codes, vocabulary)
    found = None if type == types.TEXT else _values_of(vocabulary, type, is_typed, format)
    if found is None:
        return text
    values = np.full(len(cells.codes), MISSING)
    values[given] = found[1][codes]
    return Attribute(found[0], values)


def numbers_among(vocabulary: TextNames) -> tuple[Cells, Array]:
    """Some distinct texts as cells, and as numbers, with NaN for those that are none."""
    data, offsets = vocabulary.arrays()
    # A space after each, so that no number runs on into the next.
    spaced = np.append(np.insert(data, offsets[1:], ord(" ")), np.zeros(PADDING, np.uint8))
    cells = Cells(offsets[:-1] + np.arange(len(vocabulary)), np.diff(offsets), spaced)
    numbers = np.empty(len(vocabulary))
    read_numbers(spaced, cells.codes, cells.lengths, numbers)
    return cells, numbers


def _values_of(
    vocabulary: TextNames, type: str | None, is_typed: bool, format: str | None
) -> tuple[str, Array] | None:
    """The type that all of some distinct texts have, and their values. None if they are text."""
    data, count = vocabulary.arrays()[0], len(vocabulary)
    if not count:
        return None if type is None else (type, np.empty(0, np.int64))
    cells, numbers = numbers_among(vocabulary)
    odd = np.flatnonzero(np.isnan(numbers))
    words = [word.lower() for word in cells.take(odd[:100]).strings()]
    if not is_typed or type is not None:
        if len(odd) == count and set(words) <= _TRUTHS.keys():
            return types.BOOLEAN, np.array([_TRUTHS[word] for word in words])
        if len(odd) < count and set(words) <= NOT_AVAILABLE:
            integers, are_integers = cells.integers()
            has_point = (data == ord(".")).any()
            are_integers[odd], integers[odd] = True, MISSING
            if are_integers.all() and not has_point and type != types.NUMBER:
                return types.INTEGER, integers
            if has_point or type == types.NUMBER or np.nanmax(np.abs(numbers)) < 2**53:
                bits = np.where(np.isnan(numbers), MISSING, (numbers + 0.0).view(np.int64))
                return types.NUMBER, bits
    moments = times_in(cells, format if format in ("day-first", "month-first") else None)
    if np.isin(moments.kinds, (times.ZONED, times.UNZONED)).all():
        are_days = type != types.TIME and not (moments.values % times.DAY).any()
        return (types.DATE if are_days else types.TIME), moments.values
    return None


def _interned(cells: Cells) -> tuple[Array, TextNames]:
    """The place of each cell among the distinct ones, and those in order."""
    table, spans = NameTable(), cells.codes << SPAN_BITS | cells.lengths
    table.intern(np.asarray(cells.text), spans, Buffers())
    order = table.sorted_order()
    data, lengths = table.gather(order)
    return np.argsort(order)[spans], TextNames(data, np.append(0, np.cumsum(lengths)))


def _words_of(cells: Cells) -> Attribute:
    text, starts, lengths = np.asarray(cells.text), cells.codes.copy(), cells.lengths.copy()
    found = np.empty((3, split_words(text, starts, lengths, np.empty((3, 0), np.int64))), np.int64)
    split_words(text, starts, lengths, found)
    if found[2].max(initial=0) > LONGEST_NAME:
        raise InputError(f"a word is longer than {LONGEST_NAME:,} bytes; shorten it")
    codes, vocabulary = _interned(Cells(found[1], found[2], text))
    # A node keeps each word once, in the order of the source.
    firsts = np.sort(np.unique(found[0] * max(1, len(vocabulary)) + codes, return_index=True)[1])
    return coded(types.WORDS, len(starts), found[0][firsts], codes[firsts], vocabulary)


def combined(name: str, parts: Iterable[tuple[Attribute, Array]], count: int) -> Attribute:
    """The attribute of `count` nodes. Each part has, for each of them, a row of its own or -1.

    A value in a later part takes the place of an earlier one.
    """
    taken = [each.take(sources) for each, sources in parts]
    nodes = np.arange(count)
    taken = [each for each in taken if (each.raw(nodes) != MISSING).any()] or taken[:1]
    found = frozenset(each.type for each in taken)
    if len(taken) == 1:
        return taken[0]
    if len(found) > 1 and found not in _WIDER:
        raise InputError(
            f"the attribute {name!r} has values of the types {' and '.join(sorted(found))}; give it"
            " one type, or rename one of the columns"
        )
    type, winners = _WIDER.get(found, taken[0].type), np.full(count, -1)
    for number, each in enumerate(taken):
        winners[each.raw(nodes) != MISSING] = number
    if type in (types.TEXT, types.WORDS):
        return _combined_texts(type, taken, winners)
    values = np.full(count, MISSING)
    for number, each in enumerate(taken):
        own = np.flatnonzero(winners == number)
        values[own] = each.numbers(own).view(np.int64) if type == types.NUMBER else each.raw(own)
    return Attribute(type, values)


def _combined_texts(type: str, parts: list[Attribute], winners: Array) -> Attribute:
    cells, owners = [], []
    for number, each in enumerate(parts):
        own, (data, offsets) = np.flatnonzero(winners == number), each.vocabulary.arrays()
        codes, places = each.codes_of(own)
        cells.append(Cells(offsets[codes], np.diff(offsets)[codes], data))
        owners.append(own[places])
    codes, vocabulary = _interned(joined_cells(cells))
    order = np.argsort(every := np.concatenate(owners), kind="stable")
    return coded(type, len(winners), every[order], codes[order], vocabulary)
