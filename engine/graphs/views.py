"""Checking the filters of a view against its graph."""

import math
import numbers
from collections.abc import Mapping
from typing import Any

import numpy as np

from coterie.graphs.moments import moment_in, parsed_moment, timed_schema
from coterie.graphs.nodes import attribute_of, checked_minima, directed, several
from coterie.storage.graph import attributes as types
from coterie.storage.graph.attributes import MISSING, Attribute
from coterie.storage.graph.fastgraph import FastGraph, InStore
from coterie.storage.graph.names import plain_integer
from coterie.storage.graph.schema import moment_of
from coterie.storage.runtime.checks import invalid
from coterie.storage.runtime.errors import InputError
from coterie.storage.runtime.log import listed, log
from coterie.storage.runtime.wording import option
from coterie.storage.views.filters import Condition, Filter
from coterie.storage.views.view import View, view_on

_MOST_LISTED = 20
_TRUTHS = {"true": 1, "false": 0, "1": 1, "0": 0}


def view_of(graph: FastGraph, *, mutual: object, exclude: Any, where: Any, **given: Any) -> View:
    """`given` has `since`, `until`, `kinds` and the minima. Any filter may be None."""
    base, earlier = (
        (graph.base, graph.filter) if isinstance(graph, View) else (graph.in_store(), Filter())
    )
    ends: dict[str, Any] = {
        name: moment_in(timed_schema(base, name), name, given[name])
        for name in ("since", "until")
        if given[name] is not None
    }
    if mutual:
        directed(base, option("mutual", True))
    if where is not None and not isinstance(where, Mapping):
        raise invalid("where", where, "a dictionary from each attribute to the values to keep")
    own = Filter(
        kinds=None if given["kinds"] is None else _kinds(base, given["kinds"]),
        mutual=bool(mutual),
        minima=checked_minima(base, given["min_probability"], given["min_weight"]),
        excluded=tuple(map(base.names.index, () if exclude is None else several(exclude))),
        conditions=tuple(_condition(base, *each) for each in (where or {}).items()),
        **ends,
    )
    both = earlier.narrowed(own)
    span = base.schema.span if ends and base.schema else None
    if span and max(both.since, span[0]) >= min(both.until, span[1] + 1):
        text = "no record lies in the view's window; those of %s are from %s to %s"
        log.warning(text, base.label, *(moment_of(each).isoformat() for each in span))
    return view_on(base, both)


def _kinds(graph: InStore, given: Any) -> tuple[int, ...]:
    if graph.schema is None or graph.schema.kind_column is None:
        raise InputError(
            f"{graph.label} has no kinds, so {option('kinds')} cannot be applied; convert its"
            f" source with {option('kind_column')}"
        )
    places = {kind: place for place, kind in enumerate(graph.schema.kinds)}
    wanted = list(map(str, several(given)))
    for kind in (kind for kind in wanted if kind not in places):
        known = listed(list(places), _MOST_LISTED)
        raise InputError(f"{graph.label} has no kind {kind!r}; it has {known}")
    return tuple(sorted({places[kind] for kind in wanted}))


def _condition(graph: InStore, name: str, wanted: Any) -> Condition:
    attribute, given, label = attribute_of(graph, name), several(wanted), f"where[{name!r}]"
    ranges = [_range(attribute, label, each) for each in given if isinstance(each, slice)]
    plain = [each for each in given if not isinstance(each, slice)]
    values = [MISSING if each is None else _stored(attribute, label, each) for each in plain]
    if absent := [each for each, value in zip(plain, values, strict=True) if value is None]:
        known = attribute.vocabulary.take(
            np.arange(min(len(attribute.vocabulary), _MOST_LISTED + 1))
        )
        hint = f"; its values include {listed(known, _MOST_LISTED)}" * bool(known)
        log.warning("no node has the %s %s%s", name, listed(absent, _MOST_LISTED), hint)
    return Condition(name, tuple(each for each in values if each is not None), tuple(ranges))


def _range(attribute: Attribute, label: str, given: slice) -> tuple[float, float]:
    if attribute.type in (types.TEXT, types.WORDS, types.BOOLEAN) or given.step is not None:
        raise invalid(label, given, "a list of values; only numbers and dates have ranges")
    low, high = (
        None if x is None else _number(attribute, label, x) for x in (given.start, given.stop)
    )
    return -math.inf if low is None else low, math.inf if high is None else high


def _number(attribute: Attribute, label: str, given: Any) -> float:
    if attribute.type in (types.DATE, types.TIME):
        return parsed_moment(label, given, None)[0]
    if isinstance(given, numbers.Integral) or plain_integer(str(given)) is not None:
        return int(given)
    try:
        return float(given)
    except (TypeError, ValueError):
        raise invalid(label, given, "a number") from None


def _stored(attribute: Attribute, label: str, given: Any) -> int | None:
    """A value as the attribute holds it, or None if no node can have it."""
    if attribute.type in (types.TEXT, types.WORDS):
        return attribute.vocabulary.find(str(given))
    if attribute.type == types.BOOLEAN:
        if str(given).lower() not in _TRUTHS:
            raise invalid(label, given, "true or false")
        return _TRUTHS[str(given).lower()]
    number = _number(attribute, label, given)
    if attribute.type == types.NUMBER:
        return int(np.float64(number + 0.0).view(np.int64))
    return int(number) if abs(number) < 2**63 and number == int(number) else None
