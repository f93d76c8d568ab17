"""A kernel that writes each edge into a template, for formats with more than delimiters."""

import numpy as np

from coterie.storage.reading.kernels.tokens import LETTER_E, POINT, ZERO, write_integer
from coterie.storage.runtime.kernel import kernel
from coterie.storage.runtime.mapped import read_only
from coterie.storage.runtime.types import Array
from coterie.storage.writing.lines import Spelling, write_number

SLOT = "\0"  # in a template: the source, the target, and then each value


def spelling_of(names: list[str]) -> Spelling:
    """A `Spelling` of names that have been escaped already."""
    encoded = [name.encode() for name in names]
    offsets = np.cumsum([0, *map(len, encoded)], dtype=np.int64)
    return Spelling(data=np.frombuffer(b"".join(encoded), np.uint8), offsets=read_only(offsets))


def filled(template: str, ends: Array, values: Array, spelling: Spelling) -> Array:
    """The template filled in for each edge. With an empty spelling, ends are written as numbers."""
    pattern = np.frombuffer(template.encode(), np.uint8)
    text = np.empty(spelling.room(ends.reshape(-1)) + len(ends) * len(pattern), np.uint8)
    return text[: _fill(pattern, ends, values, spelling, text)]


@kernel
def _fill(pattern: Array, ends: Array, values: Array, spelling: Spelling, text: Array) -> int:
    at = 0
    for edge in range(len(ends)):
        slot = 0
        for byte in pattern:
            if byte:
                text[at], at = byte, at + 1
            elif slot >= 2:
                at = _write_real(text, at, values[edge, slot - 2])
            elif len(spelling.offsets):
                node = ends[edge, slot]
                for letter in spelling.data[spelling.offsets[node] : spelling.offsets[node + 1]]:
                    text[at], at = letter, at + 1
            else:
                at = write_integer(text, at, ends[edge, slot])
            slot += byte == 0
    return at


@kernel(inline=True)
def _write_real(text: Array, start: int, value: np.float32) -> int:
    """As `write_number`, but with a decimal point before any exponent, as GML requires."""
    end = write_number(text, start, value)
    for at in range(start, end):
        if text[at] == LETTER_E:
            for later in range(end - 1, at - 1, -1):
                text[later + 2] = text[later]
            text[at], text[at + 1] = POINT, ZERO
            return end + 2
    return end
