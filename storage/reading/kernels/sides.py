"""Names for the two sides of a bipartite graph, whose numbers or names may be the same."""

import numpy as np

from coterie.storage.reading.edges import EdgeBlock
from coterie.storage.reading.grammar import LONGEST_NAME, PADDING, SPAN_BITS
from coterie.storage.reading.kernels.tokens import LONGEST_INTEGER, write_integer
from coterie.storage.runtime.errors import InputError
from coterie.storage.runtime.kernel import kernel
from coterie.storage.runtime.types import Array

_PREFIXES = np.frombuffer(b"source:target:", np.uint8).reshape(2, -1)


def with_sides(block: EdgeBlock, sides: tuple[int, int] = (0, 1)) -> EdgeBlock:
    """Prefix each name with "source:" or "target:". `sides` says which, for an edge's two ends."""
    ends, width = np.array(block.ends, order="C"), _PREFIXES.shape[1]
    lengths = np.full(ends.shape, LONGEST_INTEGER) if block.text is None else ends & LONGEST_NAME
    if lengths.max(initial=0) + width > LONGEST_NAME:
        raise InputError(f"a name is longer than {LONGEST_NAME - width:,} bytes; shorten it")
    text = np.zeros(int(lengths.sum()) + width * ends.size + PADDING, np.uint8)
    old = np.empty(0, np.uint8) if block.text is None else block.text
    _prefix(ends, old, _PREFIXES[list(sides)], text)
    return block._replace(ends=ends, text=text)


@kernel
def _prefix(ends: Array, old: Array, prefixes: Array, text: Array) -> None:
    at = 0
    for edge in range(len(ends)):
        for side in range(2):
            start, name = at, ends[edge, side]
            for byte in prefixes[side]:
                text[at], at = byte, at + 1
            if not len(old):
                at = write_integer(text, at, name)
            for place in range(name & LONGEST_NAME if len(old) else 0):
                text[at], at = old[(name >> SPAN_BITS) + place], at + 1
            ends[edge, side] = start << SPAN_BITS | (at - start)
