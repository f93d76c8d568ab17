"""How the library reports, since it never prints: a logger, and a callback for progress."""

import logging
from collections.abc import Callable, Sequence
from typing import TypeAlias

Progress: TypeAlias = Callable[[str, int, int | None], None]  # stage, done, total if known

log = logging.getLogger("coterie")


def no_progress(stage: str, done: int, total: int | None) -> None:
    """The default progress callback."""


def counted(count: int, one: str, many: str = "") -> str:
    """A number with the words that fit it, such as "1 node" or "2 nodes"."""
    return f"{count:,} {one if count == 1 else many or one + 's'}"


def listed(items: Sequence[object], most: int, spell: Callable[[object], str] = repr) -> str:
    """The first few, for a message, with dots if there are more."""
    return ", ".join(map(spell, items[:most])) + ", ..." * (len(items) > most)
