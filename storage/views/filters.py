"""What a view keeps, in plain values that can be combined and pickled."""

from typing import NamedTuple

import numpy as np

from coterie.storage.graph.attributes import MISSING, NUMBER, TEXT, WORDS, Attribute
from coterie.storage.graph.fastgraph import InStore
from coterie.storage.graph.records import sieve_for
from coterie.storage.graph.sieve import EARLIEST, LATEST, MOST_KINDS, Sieve
from coterie.storage.runtime.mapped import read_only
from coterie.storage.runtime.types import Array

_NODES_AT_ONCE = 1 << 18


class Condition(NamedTuple):
    """A node passes if its attribute has one of `values`, or lies in one of `ranges`."""

    attribute: str
    values: tuple[int, ...]  # as they are stored; for texts and words, places in the vocabulary
    ranges: tuple[tuple[float, float], ...] = ()  # each without its end

    def passed_by(self, attribute: Attribute, nodes: Array) -> Array:
        raw = attribute.raw(nodes)
        if attribute.type in (TEXT, WORDS):
            (codes, owners), passes = attribute.codes_of(nodes), np.zeros(len(nodes), bool)
            passes[owners[np.isin(codes, self.values)]] = True
            return passes | (raw == MISSING) & (MISSING in self.values)  # type: ignore[no-any-return]
        passes, numbers = np.isin(raw, self.values), attribute.numbers(nodes)
        numbers = numbers if attribute.type == NUMBER else raw
        for low, high in self.ranges:
            passes |= (raw != MISSING) & (low <= numbers) & (numbers < high)
        return passes


class Filter(NamedTuple):
    """Nodes are given by their indices in the store."""

    since: int = EARLIEST
    until: int = LATEST
    kinds: tuple[int, ...] | None = None
    mutual: bool = False
    minima: tuple[tuple[str, float], ...] = ()
    excluded: tuple[int, ...] = ()
    conditions: tuple[Condition, ...] = ()

    def narrowed(self, other: "Filter") -> "Filter":
        """What passes both."""
        kinds = [set(each) for each in (self.kinds, other.kinds) if each is not None]
        return Filter(
            max(self.since, other.since),
            min(self.until, other.until),
            tuple(sorted(set.intersection(*kinds))) if kinds else None,
            self.mutual or other.mutual,
            tuple(dict(sorted(self.minima + other.minima)).items()),
            tuple(sorted({*self.excluded, *other.excluded})),
            self.conditions + other.conditions,
        )

    def dropped_from(self, graph: InStore) -> Array:
        """The nodes that do not pass. A condition takes one pass over its attribute."""
        parts, count = [np.array(self.excluded, np.uint32)], len(graph.names)
        for start in range(0, count * bool(self.conditions), _NODES_AT_ONCE):
            nodes = np.arange(start, min(count, start + _NODES_AT_ONCE), dtype=np.uint32)
            passes = [c.passed_by(graph.attributes[c.attribute], nodes) for c in self.conditions]
            parts.append(nodes[~np.all(passes, 0)])
        dropped = np.sort(np.concatenate(parts), kind="stable")
        return read_only(dropped[np.diff(dropped, prepend=-1) > 0])

    def sieve_on(self, graph: InStore) -> Sieve:
        """One that drops no nodes."""
        own = {} if graph.schema is None else graph.schema.minima
        sieve = sieve_for(graph.schema, graph.roles, own, dict(self.minima))
        if self.kinds is not None:
            flags = np.zeros(MOST_KINDS, bool)
            flags[list(self.kinds)] = True
            sieve = sieve._replace(kinds=read_only(flags))
        return sieve._replace(since=self.since, until=self.until, mutual=self.mutual)
