"""Filters as they are written in a command's flags or a request's address."""

import csv
import io
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import coterie
from coterie.storage.runtime.errors import InputError
from coterie.storage.runtime.wording import option

if TYPE_CHECKING:
    from coterie import Graph

_RANGED = ("integer", "number", "date", "time")


def filtered(graph: "Graph", filters: dict[str, Any], encoding: str | None) -> "Graph":
    """The view that these texts ask for, or the graph itself."""
    if not filters:
        return graph
    options = {key: flag for key, flag in filters.items() if key not in ("where", "exclude_nodes")}
    if "kinds" in filters:
        options["kinds"] = listed(filters["kinds"], graph.kinds)
    options["exclude"] = list(map(graph.parse_name, filters.get("exclude", ())))
    if path := filters.get("exclude_nodes"):
        rows = coterie.read_nodes(graph, path, encoding=encoding, per_row=1)
        options["exclude"] += [node for (node,) in rows]
    view = graph.view(**options)
    for condition in filters.get("where", ()):
        name, sign, values = condition.partition("=")
        if not sign:
            raise InputError(f"{option('where', condition)} is not valid; write it as NAME=VALUE")
        is_ranged = graph.attribute_types.get(name) in _RANGED
        view = view.view(where={name: [_value(each, is_ranged) for each in _split(values) or [""]]})
    return view


def _value(text: str, is_ranged: bool) -> object:
    low, dots, high = text.partition("..")
    return slice(low or None, high or None) if dots and is_ranged else text or None


def _split(text: str) -> list[str]:
    """At commas that are not in quotes."""
    return next(csv.reader(io.StringIO(text, newline=""), skipinitialspace=True), [])


def listed(given: Iterable[str] | None, known: Iterable[str]) -> list[str]:
    """The items of an option that may be repeated, or have commas, unless a known item has them."""
    whole = set(known)
    return [item for each in given or () for item in ([each] if each in whole else each.split(","))]
