"""How the library reports, since it never prints: a logger, and a callback for progress."""

import logging
from collections.abc import Callable, Sequence
from typing import TypeAlias

from coterie.storage.runtime.wording import with_flags, with_keywords

Progress: TypeAlias = Callable[[str, int, int | None], None]  # stage, done, total if known


def _show_keywords(record: logging.LogRecord) -> bool:
    """Handlers get a message that names keywords, and the command reads `for_command`."""
    if (shown := with_keywords(marked := record.getMessage())) != marked:
        record.msg, record.args, record.for_command = shown, (), with_flags(marked)
    return True


log = logging.getLogger("coterie")
log.addFilter(_show_keywords)


def no_progress(stage: str, done: int, total: int | None) -> None:
    """The default progress callback."""


def counted(count: int, one: str, many: str = "") -> str:
    """A number with the words that fit it, such as "1 node" or "2 nodes"."""
    return f"{count:,} {one if count == 1 else many or one + 's'}"


def listed(items: Sequence[object], most: int, spell: Callable[[object], str] = repr) -> str:
    """The first few, for a message, with dots if there are more."""
    return ", ".join(map(spell, items[:most])) + ", ..." * (len(items) > most)
