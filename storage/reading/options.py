"""What a user may say about a file, where it does not speak for itself."""

from typing import TypedDict

from coterie.storage.runtime.checks import check_choice, check_keywords, check_number
from coterie.storage.runtime.errors import InputError

FORMATS = ("edges", "adjacency", "mtx", "metis", "sif", "pajek", "graphml", "parquet")
DUPLICATE_RULES = ("max", "sum", "noisy-or", "error")


class ReadOptions(TypedDict, total=False):
    """Keywords of `convert` and `open`. See docs/input.md."""

    format: str | None
    encoding: str | None
    delimiter: str | None
    comment: str | None
    header: bool | None
    source_column: int | str | None
    target_column: int | str | None
    probability_column: int | str | None
    weight_column: int | str | None
    probability_scale: float | None
    duplicates: str | None
    skip_bad_lines: bool | None


def check_options(options: ReadOptions) -> None:
    check_keywords(options, ReadOptions)
    if options.get("format") is not None:
        check_choice("format", options["format"], FORMATS)
    if options.get("duplicates") is not None:
        check_choice("rule for duplicates", options["duplicates"], DUPLICATE_RULES)
    if options.get("probability_scale") is not None:
        check_number("probability_scale", options["probability_scale"], 1e-30, 1e30)
    marks = options.get("comment") or ""
    if len(marks) > 2 or not marks.isascii() or any(mark.isspace() for mark in marks):
        raise InputError(f"comment={marks!r} is not valid; give up to two characters, or none")
