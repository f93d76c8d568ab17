"""The attributes of nodes. Each node has one int64 for each attribute; see docs/store-format.md.

Texts and words are places in the attribute's vocabulary, which is sorted, and counts the nodes that
have each entry. So a search can weigh a word without reading any other node.
"""

import json
from collections.abc import Callable, Iterable
from copy import copy
from functools import cached_property
from typing import Any

import numpy as np

from coterie.storage.graph.names import TextNames
from coterie.storage.graph.schema import as_json, moment_of
from coterie.storage.runtime.errors import InputError, damaged
from coterie.storage.runtime.mapped import nothing
from coterie.storage.runtime.types import Array
from coterie.storage.stores.zarr_store import ZarrWriter

MISSING = -(2**63)  # as a float it is -0.0, which is stored as 0.0
INTEGER, NUMBER, BOOLEAN, DATE, TIME, TEXT, WORDS = TYPES = (
    *("integer", "number", "boolean", "date", "time", "text", "words"),
)
COUNT_BITS = 20  # a node's words are `start << COUNT_BITS | count`
_DECODERS: dict[str, Callable[[int], Any]] = {
    INTEGER: int,
    BOOLEAN: bool,
    DATE: lambda value: moment_of(value).date(),
    TIME: moment_of,
}
NO_VOCABULARY = TextNames(nothing("uint8"), np.zeros(1, np.int64))


class Attribute:
    def __init__(
        self,
        type: str,
        values: Array,
        vocabulary: TextNames = NO_VOCABULARY,
        words: Array | None = None,
        counts: Array | None = None,
    ) -> None:
        self.type, self.vocabulary, self.size = type, vocabulary, len(values)
        self._values, self._words = values, nothing("uint32") if words is None else words
        self._stored_counts = counts
        self._whole: tuple[Attribute, Array, Callable[[Array], Array]] | None = None

    def without(self, dropped: Array, old_indices: Callable[[Array], Array]) -> "Attribute":
        """The attribute in a view that drops these nodes. This reads nothing."""
        part = copy(self)
        vars(part).pop("counts", None)
        part.size, part._whole = self.size - len(dropped), (self, dropped, old_indices)
        return part

    @cached_property
    def counts(self) -> Array:
        """For each entry of the vocabulary, the number of nodes that have it."""
        if self._whole is not None:
            whole, dropped, _ = self._whole
            fewer: Array = whole.counts - self._count(whole.codes_of(dropped)[0])
            return fewer
        if self._stored_counts is not None:
            return self._stored_counts
        return self._count(self.codes_of(np.arange(self.size))[0])

    def _count(self, codes: Array) -> Array:
        return np.bincount(codes, minlength=len(self.vocabulary))

    def raw(self, nodes: Array) -> Array:
        values: Array = self._values[nodes if self._whole is None else self._whole[2](nodes)]
        return values

    def numbers(self, nodes: Array) -> Array:
        """For a type without a vocabulary: the values as floats, with NaN for a missing one."""
        raw = self.raw(nodes)
        return np.where(
            raw == MISSING, np.nan, raw.view(np.float64) if self.type == NUMBER else raw
        )

    def codes_of(self, nodes: Array) -> tuple[Array, Array]:
        """The places in the vocabulary that these nodes have, and for each its place in `nodes`."""
        raw = self.raw(nodes)
        owners = np.flatnonzero((raw != MISSING) & (self.type in (TEXT, WORDS)))
        codes = raw[owners]
        if self.type == WORDS:
            starts, counts = codes >> COUNT_BITS, codes & (1 << COUNT_BITS) - 1
            _require(((starts >= 0) & (starts + counts <= len(self._words))).all())
            owners = np.repeat(owners, counts)
            shifts = np.repeat(starts - np.cumsum(counts) + counts, counts)
            codes = self._words[np.arange(len(owners)) + shifts].astype(np.int64)
        _require(((codes >= 0) & (codes < len(self.vocabulary))).all())
        return codes, owners

    def of(self, nodes: Array) -> list[Any]:
        """The nodes' values as Python objects, with None for a missing one."""
        found: list[Any] = [None] * len(nodes)
        if self.type in (TEXT, WORDS):
            codes, owners = self.codes_of(nodes)
            for owner, text in zip(owners.tolist(), self.vocabulary.take(codes), strict=True):
                if self.type == WORDS and found[owner] is None:
                    found[owner] = []
                if self.type == WORDS:
                    found[owner].append(text)
                else:
                    found[owner] = text
            return found
        raw = self.raw(nodes)
        given = np.flatnonzero(raw != MISSING)
        values = (raw[given].view(np.float64) if self.type == NUMBER else raw[given]).tolist()
        try:
            for owner, value in zip(given.tolist(), values, strict=True):
                found[owner] = _DECODERS.get(self.type, float)(value)
        except OverflowError:
            _require(False)
        return found

    def take(self, sources: Array) -> "Attribute":
        """The attribute of new nodes, each of which is one of ours, or -1."""
        places = np.flatnonzero(sources >= 0)
        if self.type not in (TEXT, WORDS):
            values = np.full(len(sources), MISSING)
            values[places] = self.raw(sources[places])
            return Attribute(self.type, values)
        codes, owners = self.codes_of(sources[places])
        used, codes = np.unique(codes, return_inverse=True)
        return coded(self.type, len(sources), places[owners], codes, self.vocabulary.subset(used))


def coded(type: str, size: int, owners: Array, codes: Array, vocabulary: TextNames) -> Attribute:
    """A text or words, from the nodes in rising order, and a place in the vocabulary for each."""
    values = np.full(size, MISSING)
    if type == TEXT:
        values[owners] = codes
        return Attribute(type, values, vocabulary)
    counts = np.bincount(owners, minlength=size)
    if counts.max(initial=0) >> COUNT_BITS:
        raise InputError(f"a node has more than {(1 << COUNT_BITS) - 1:,} words; give it fewer")
    values[counts > 0] = ((np.cumsum(counts) - counts) << COUNT_BITS | counts)[counts > 0]
    return Attribute(type, values, vocabulary, codes.astype(np.uint32))


def attributes_in(array: Callable[[str], Array], count: int) -> dict[str, Attribute]:
    """The attributes of a store with so many nodes. `array` fetches an array by name."""
    if not len(schema := array("attribute_schema")):
        return {}
    values, words, found = array("attribute_values"), array("attribute_words"), {}
    data, offsets, counts = (array(f"vocabulary_{each}") for each in ("bytes", "offsets", "counts"))
    try:
        for place, entry in enumerate(json.loads(schema.tobytes())):
            (first, last), own = entry["vocabulary"], values[place * count :][:count]
            _require(entry["type"] in TYPES and len(own) == count and last < len(offsets))
            vocabulary = TextNames(data, offsets[first : last + 1])
            found[entry["name"]] = Attribute(
                entry["type"], own, vocabulary, words[slice(*entry["words"])], counts[first:last]
            )
    except (ValueError, KeyError, TypeError):
        _require(False)
    return found


def write_attributes(writer: ZarrWriter, attributes: Iterable[tuple[str, Attribute]]) -> None:
    """The attributes must be new ones, such as `take` gives."""
    schema, entries, size, words = list[dict[str, Any]](), 0, 0, 0
    for name, each in attributes:
        data, offsets = each.vocabulary.arrays()
        writer.append("attribute_values", each._values)
        writer.append("attribute_words", each._words)
        writer.append("vocabulary_bytes", data)
        writer.append("vocabulary_offsets", size + offsets[bool(schema) :])
        writer.append("vocabulary_counts", each.counts)
        spans = {
            "vocabulary": [entries, entries := entries + len(each.vocabulary)],
            "words": [words, words := words + len(each._words)],
        }
        schema.append({"name": name, "type": each.type, **spans})
        size += len(data)
    if schema:
        writer.append("attribute_schema", as_json(schema))


def _require(is_intact: object) -> None:
    if not is_intact:
        raise damaged("the graph's store", "its attributes are not valid")
