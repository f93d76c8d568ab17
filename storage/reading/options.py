"""What a user may say about a file, where it does not speak for itself."""

from typing import TypedDict

from coterie.storage.checks import check_choice, check_keywords

FORMATS = ("edges", "adjacency")


class ReadOptions(TypedDict, total=False):
    """Keywords of `convert` and `open`. See docs/input.md."""

    format: str | None
    encoding: str | None
    delimiter: str | None
    header: bool | None
    source_column: int | str | None
    target_column: int | str | None
    probability_column: int | str | None
    weight_column: int | str | None


def check_options(options: ReadOptions) -> None:
    check_keywords(options, ReadOptions)
    if options.get("format") is not None:
        check_choice("format", options["format"], FORMATS)
