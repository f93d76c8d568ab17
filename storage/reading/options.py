"""What a user may say about a file, where it does not speak for itself."""

from typing import TypedDict


class ReadOptions(TypedDict, total=False):
    """Keywords of `convert` and `open`. See docs/input.md."""

    delimiter: str | None
    header: bool | None
    source_column: int | str | None
    target_column: int | str | None
    probability_column: int | str | None
    weight_column: int | str | None


def check_options(options: ReadOptions) -> None:
    for name in sorted(options.keys() - ReadOptions.__annotations__.keys()):
        raise TypeError(f"unexpected keyword argument {name!r}")
