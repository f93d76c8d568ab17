"""The options with which a user describes a graph's source, where that cannot be detected."""

import re
from collections.abc import Sequence
from typing import Any, TypedDict

import numpy as np

from coterie.storage.reading.grammar import TIME_FORMATS
from coterie.storage.reading.known_formats import READABLE
from coterie.storage.runtime.checks import check_choice, check_keywords, check_number, invalid
from coterie.storage.runtime.errors import InputError
from coterie.storage.runtime.types import Integer
from coterie.storage.runtime.wording import option

DUPLICATE_RULES = ("max", "sum", "noisy-or", "error")
# The functions that take edges from Python, and not from a file, have shorter keywords for columns.
SHORT_KEYWORDS = {f"{role}_column": role for role in ("source", "target", "probability", "weight")}
# An option with the types of a store's attributes. Users cannot pass it.
KNOWN_TYPES = "known_types"
NODE_OPTIONS = ("node_table", "node_column", "words_column")
_NAME_TYPES: dict[object, type] = {int: int, "int": int, str: str, "str": str}


class EdgeOptions(TypedDict, total=False):
    """Keywords for edges from any source. See docs/input.md."""

    probability_scale: float | None
    duplicates: str | None
    min_probability: float | None
    min_weight: float | None
    drop_negative: bool | None
    name_type: type[int] | type[str] | str | None
    bipartite: bool | None
    directed: bool | None
    time_column: Any  # as other columns are chosen; for edges in lists, it may be the values
    kind_column: Any
    time_format: str | None
    node_table: Any  # a path or a data frame
    node_column: Integer | str | None
    words_column: Integer | str | Sequence[Integer | str] | None


class ReadOptions(EdgeOptions, total=False):
    """Keywords of `convert` and `open`."""

    format: str | None
    encoding: str | None
    delimiter: str | None
    comment: str | None
    header: bool | None
    source_column: Integer | str | None
    target_column: Integer | str | None
    probability_column: Integer | str | None
    weight_column: Integer | str | None
    ignore_column: Integer | str | Sequence[Integer | str] | None
    name_attribute: str | None
    skip_bad_lines: bool | None


def check_options(options: Any, known: type = ReadOptions) -> None:
    check_keywords(options, known)
    given = {name: value for name, value in options.items() if value is not None}
    for name in given.keys() & {"encoding", "delimiter", "comment", "name_attribute"}:
        if not isinstance(given[name], str):
            raise invalid(name, given[name], "a string")
    others = "ignore|words" if known is ReadOptions else "words|time|kind"
    columns = [
        value for name, value in given.items() if re.fullmatch(f"(?!{others}).*_column", name)
    ]
    for column in (*columns, *ignored_columns(options), *listed_columns(options, "words_column")):
        if not isinstance(column, str) and not hasattr(column, "__index__"):
            raise InputError(
                f"{column!r} does not identify a column; give the column's name, or its number"
                " counting from 1"
            )
    if "format" in given:
        check_choice("format", given["format"], READABLE)
    if "time_format" in given:
        check_choice("time_format", given["time_format"], TIME_FORMATS)
    if "node_column" in given and "node_table" not in given:
        raise InputError(f"{option('node_column')} is for a {option('node_table')}; pass one")
    if not isinstance(given.get("directed", False), bool | np.bool_):
        raise invalid("directed", given["directed"], "True or False")
    if "duplicates" in given:
        check_choice("rule for duplicates", given["duplicates"], DUPLICATE_RULES)
    limits = {
        "probability_scale": (1e-30, 1e30),
        "min_probability": (0, 1),
        "min_weight": (0, 3e38),
    }
    for name in sorted(given.keys() & limits.keys()):
        check_number(name, given[name], *limits[name])
    if "name_type" in given and given["name_type"] not in list(_NAME_TYPES):
        raise invalid("name_type", given["name_type"], "int or str")
    if given.get("bipartite") and name_type_in(options) is int:
        raise InputError(
            "with bipartite, node names are strings such as 'source:1'; leave out name_type"
        )
    marks = given.get("comment", "")
    if len(marks) > 2 or not marks.isascii() or any(mark.isspace() for mark in marks):
        raise invalid("comment", marks, "up to two characters, or none")


def name_type_in(options: ReadOptions) -> type | None:
    return _NAME_TYPES.get(options.get("name_type"))


def ignored_columns(options: ReadOptions) -> list[int | str]:
    return listed_columns(options, "ignore_column")


def listed_columns(options: Any, name: str) -> list[int | str]:
    """The columns that an option lists, each as its heading or its number from 1."""
    given = options.get(name)
    columns = [] if given is None else given if isinstance(given, list | tuple) else [given]
    return [int(c) if isinstance(c, str) and re.fullmatch(r"\d{1,9}", c) else c for c in columns]
