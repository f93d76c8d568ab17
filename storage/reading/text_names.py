"""Numbers text names as they are first seen, and sorts them at the end."""

import threading

import numpy as np

from coterie.storage.reading.grammar import LONGEST_NAME, PADDING, SPAN_BITS
from coterie.storage.reading.kernels.tokens import (
    LONGEST_INTEGER,
    PLUS,
    POINT,
    ZERO,
    read_integer,
    read_number,
    write_integer,
)
from coterie.storage.runtime.errors import InputError
from coterie.storage.runtime.intrinsics import (
    GOLDEN,
    i64,
    load_word,
    prefetch,
    store_word,
    swap_bytes,
    u64,
)
from coterie.storage.runtime.kernel import kernel
from coterie.storage.runtime.resources import Buffers
from coterie.storage.runtime.types import Array
from coterie.storage.stores.manifest import MAX_NODES

_LOOK_AHEAD = 16  # names between the three dependent reads of one look-up
_GUESSES = 4 * _LOOK_AHEAD  # a ring, for the names that are being fetched
_STACK_DEPTH = 2 * 64 * 3
_PREFIX_BYTES = 7


def check_node_count(count: int) -> None:
    if count > MAX_NODES:
        raise InputError(f"the graph has more than {MAX_NODES:,} nodes, the limit; split it")


def slots_for(count: int) -> Array:
    """An empty hash table, at most two thirds full with `count` entries."""
    return np.zeros(1 << max(4, (3 * count // 2).bit_length()), np.uint32)


_SAVED_LENGTH = len("1.000000e+00")  # numpy.savetxt writes every number so, or with more digits
_EXACT_LIMIT = 0.2  # limits the rounding error of a name read as a float; it holds below 1e15


class NameTable:
    """A hash set of names. Name `i` is `data[offsets[i]:offsets[i + 1]]`.

    A slot holds `i + 1`. The bits that this leaves free hold a tag, which is more of the name's
    hash, so a look-up seldom reads another name than the one that it seeks.
    """

    def __init__(self) -> None:
        self.count = 0
        self.data = np.zeros(PADDING, np.uint8)
        self.offsets = np.zeros(1, np.int64)
        self._slots = slots_for(0)
        self._lock = threading.Lock()

    @classmethod
    def of(cls, data: Array, offsets: Array) -> "NameTable":
        """A table of distinct names that lie end to end. Damaged offsets stay within `data`."""
        table = cls()
        table.count, table._slots = len(offsets) - 1, np.zeros(0, np.uint32)
        table.data = np.concatenate([data, np.zeros(LONGEST_NAME + PADDING, np.uint8)])
        table.offsets = np.append(offsets, len(data)).clip(0, len(data))
        table._make_room()
        return table

    def intern(self, text: Array, spans: Array, buffers: Buffers) -> None:
        """Replace each span of `text` with its name's number."""
        hashes = buffers.get("hashes", len(spans), np.uint64)
        _hash_spans(text, spans, hashes)
        guesses = np.zeros(_GUESSES, np.uint32)
        with self._lock:
            done = 0
            while done < len(spans):
                self._make_room()
                table = self._slots, self.data, self.offsets
                done, self.count = _intern(text, (spans, hashes, guesses), done, table, self.count)

    def intern_integers(self, names: Array, buffers: Buffers) -> None:
        """As `intern`, for integer names in a graph whose other names have proved to be text."""
        text = buffers.get("digits", LONGEST_INTEGER * len(names) + PADDING, np.uint8)
        _spell(names, text)
        self.intern(text, names, buffers)

    def survey(self, integers: Array, any_notation: bool) -> tuple[int, int, int, int]:
        """Test which names are integers, taking 12.0 for 12, and fill `integers` unless empty.

        Returns the count of names that are not integers; the number of the least such name, as an
        example; the count of integers that are not written plainly; and the count of names that
        have an exponent with a plus sign.
        """
        return _survey(self.data, self.offsets, self.count, any_notation, integers)

    def spans(self, first: int = 0) -> tuple[Array, Array]:
        """The names from number `first` on, as `intern` takes them."""
        offsets = self.offsets[first : self.count + 1]
        return self.data[: offsets[-1] + PADDING], offsets[:-1] << SPAN_BITS | np.diff(offsets)

    def sorted_order(self) -> Array:
        """The numbers of the names in byte order. No name can be added afterwards."""
        del self._slots
        order = np.arange(self.count, dtype=np.uint32)
        stack = np.empty((_STACK_DEPTH, 3), np.int64)
        _sort_names(self.data, self.offsets, order, np.empty(self.count, np.uint64), stack)
        return order

    def gather(self, numbers: Array) -> tuple[Array, Array]:
        """These names' bytes, one after another, and their lengths."""
        lengths = self.offsets[1:][numbers] - self.offsets[numbers]
        data = np.empty(lengths.sum() + PADDING, np.uint8)
        _gather(self.data, self.offsets, numbers, data)
        return data[:-PADDING], lengths

    def _make_room(self) -> None:
        check_node_count(self.count + 1)
        needed = int(self.offsets[self.count]) + LONGEST_NAME + PADDING
        if len(self.data) < needed:
            self.data.resize(needed + needed // 8 + LONGEST_NAME, refcheck=False)
        if len(self.offsets) < self.count + 2:
            self.offsets.resize(min(self.count * 5 // 4 + 1024, MAX_NODES + 1), refcheck=False)
        if 3 * self.count >= 2 * len(self._slots):
            del self._slots  # first, so that two tables are never held
            self._slots = slots_for(self.count + 1)
            _fill_slots(self._slots, self.data, self.offsets, self.count)


@kernel(inline=True)
def _word(text: Array, at: int, left: int) -> np.uint64:
    """The next eight bytes of a name that has `left` more, with zeros past its end."""
    word: np.uint64 = load_word(text, at) & (~u64(0) >> u64(64 - 8 * min(left, 8)))
    return word


@kernel(inline=True)
def _hash(text: Array, start: int, length: int) -> np.uint64:
    mixed: np.uint64 = u64(length)
    for done in range(0, length, 8):
        mixed = (mixed ^ _word(text, start + done, length - done)) * GOLDEN
        mixed ^= mixed >> u64(32)
    mixed *= GOLDEN
    return mixed ^ (mixed >> np.uint64(32))


@kernel(inline=True)
def _copy(source: Array, start: int, length: int, target: Array, at: int) -> None:
    for done in range(0, length, 8):
        store_word(target, at + done, load_word(source, start + done))


@kernel
def _hash_spans(text: Array, spans: Array, hashes: Array) -> None:
    for i in range(len(spans)):
        hashes[i] = _hash(text, spans[i] >> SPAN_BITS, spans[i] & LONGEST_NAME)


@kernel
def _spell(names: Array, text: Array) -> None:
    at = 0
    for i in range(len(names)):
        end = write_integer(text, at, names[i])
        names[i] = at << SPAN_BITS | (end - at)
        at = end


@kernel
def _survey(
    data: Array, offsets: Array, count: int, any_notation: bool, integers: Array
) -> tuple[int, int, int, int]:
    others, example, unusual, exponents = 0, -1, 0, 0
    for name in range(count):
        start, end = offsets[name], offsets[name + 1]
        follower, data[end] = data[end], 0  # names are stored end to end, so mark this one's end
        value, at = read_integer(data, start)
        is_plain, has_exponent = at == end, end - start > 4 and data[end - 3] == PLUS
        is_by_numpy = has_exponent and end - start >= _SAVED_LENGTH and data[at] == POINT
        if start < at < end - 1 and data[at] == POINT:
            at += 1
            while data[at] == ZERO:
                at += 1
        if at < end and (any_notation or is_by_numpy):
            number, stop = read_number(data, start, POINT, 1.0)
            nearest = np.rint(number)
            if stop == end and abs(number - nearest) <= 2e-16 * abs(number) <= _EXACT_LIMIT:
                value, at = i64(nearest), end
        data[end] = follower
        exponents += has_exponent
        if at < end:
            others += 1
            if example < 0 or _prefix(data, offsets, name, 0) < _prefix(data, offsets, example, 0):
                example = name
            continue
        unusual += not is_plain
        if len(integers):
            integers[name] = value
    return others, example, unusual, exponents


@kernel
def _fill_slots(slots: Array, data: Array, offsets: Array, count: int) -> None:
    mask = u64(len(slots) - 1)
    for number in range(count):
        coming = min(number + 2 * _LOOK_AHEAD, count - 1)
        size = offsets[coming + 1] - offsets[coming]
        prefetch(slots, i64(_hash(data, offsets[coming], size) & mask))
        mixed = _hash(data, offsets[number], offsets[number + 1] - offsets[number])
        slot = mixed & mask
        while slots[slot]:
            slot = (slot + u64(1)) & mask
        slots[slot] = _tag(mixed, mask) | u64(number + 1)


@kernel(inline=True)
def _tag(mixed: np.uint64, mask: np.uint64) -> np.uint64:
    tag: np.uint64 = mixed >> u64(32) & ~mask
    return tag


@kernel(inline=True)
def _next_with_tag(slots: Array, slot: np.uint64, mixed: np.uint64) -> np.uint64:
    """The first slot from `slot` on that is empty or has this hash's tag."""
    mask = u64(len(slots) - 1)
    while min(u64(slots[slot & mask]), u64(slots[slot & mask]) & ~mask ^ _tag(mixed, mask)):
        slot += u64(1)
    return slot & mask  # type: ignore[no-any-return]


@kernel
def _intern(
    text: Array,
    block: tuple[Array, Array, Array],
    first: int,
    table: tuple[Array, Array, Array],
    count: int,
) -> tuple[int, int]:
    """Intern spans from `first` on until the table fills. Returns the next span and name count."""
    (spans, hashes, guesses), (slots, data, offsets) = block, table
    mask, last = u64(len(slots) - 1), len(spans) - 1
    for i in range(first, len(spans)):
        prefetch(slots, i64(hashes[u64(min(i + 3 * _LOOK_AHEAD, last))] & mask))
        coming = hashes[u64(min(i + 2 * _LOOK_AHEAD, last))]
        guess = max(i64(slots[_next_with_tag(slots, coming, coming)] & mask) - 1, 0)
        guesses[u64(i + 2 * _LOOK_AHEAD) % u64(_GUESSES)] = guess
        prefetch(offsets, guess)
        prefetch(offsets, guess + 1)
        ahead = offsets[guesses[u64(i + _LOOK_AHEAD) % u64(_GUESSES)]]
        prefetch(data, ahead)
        prefetch(data, ahead + (spans[u64(min(i + _LOOK_AHEAD, last))] & LONGEST_NAME | 7))
        start, length = spans[u64(i)] >> SPAN_BITS, spans[u64(i)] & LONGEST_NAME
        number, mixed = i64(guesses[u64(i) % u64(_GUESSES)]), hashes[u64(i)]
        slot = mixed
        while not (number < count and _is_name(text, start, length, data, offsets, number)):
            slot = _next_with_tag(slots, slot, mixed)
            if not slots[slot]:
                end = offsets[count] + length
                is_full = 3 * count >= 2 * len(slots) or count + 2 > len(offsets)
                if is_full or end + PADDING > len(data):
                    return i, count
                _copy(text, start, length, data, offsets[count])
                count += 1
                offsets[count], slots[slot] = end, _tag(mixed, mask) | u64(count)
            number, slot = i64(slots[slot] & mask) - 1, slot + u64(1)
        spans[u64(i)] = number
    return len(spans), count


@kernel(inline=True)
def _is_name(text: Array, start: int, length: int, data: Array, offsets: Array, name: int) -> bool:
    at = offsets[u64(name)]
    if offsets[u64(name + 1)] - at != length:
        return False
    for done in range(0, length, 8):
        if _word(text, start + done, length - done) != _word(data, at + done, length - done):
            return False
    return True


@kernel
def _gather(data: Array, offsets: Array, numbers: Array, out: Array) -> None:
    at = 0
    for number in numbers:
        length = offsets[number + 1] - offsets[number]
        _copy(data, offsets[number], length, out, at)
        at += length


@kernel(inline=True)
def _prefix(data: Array, offsets: Array, name: int, depth: int) -> np.uint64:
    """A sort key: seven bytes of a name from `depth` on, then how many it has left, up to 8."""
    start = offsets[name] + depth
    left = offsets[name + 1] - start
    key: np.uint64 = swap_bytes(_word(data, start, min(left, _PREFIX_BYTES))) | u64(min(left, 8))
    return key


@kernel
def _sort_names(data: Array, offsets: Array, order: Array, keys: Array, stack: Array) -> None:
    """Multikey quicksort in place (Bentley and Sedgewick 1997), seven bytes at a time."""
    for i in range(len(order)):
        keys[i] = _prefix(data, offsets, order[i], 0)
    stack[0, 0], stack[0, 1], stack[0, 2] = 0, len(order), 0
    height, dice = 1, GOLDEN
    while height:
        height -= 1
        low, high, depth = stack[height, 0], stack[height, 1], stack[height, 2]
        if high - low < 2:
            continue
        dice = dice * GOLDEN + u64(1)
        pivot = keys[low + i64((dice >> u64(32)) % u64(high - low))]
        below, i, above = low, low, high
        while i < above:
            if keys[i] == pivot:
                i += 1
                continue
            other = below if keys[i] < pivot else above - 1
            if keys[i] < pivot:
                below += 1
            else:
                above -= 1
            keys[i], keys[other] = keys[other], keys[i]
            order[i], order[other] = order[other], order[i]
            i += other < below
        if above - below > 1:  # names are distinct, so those that tie here have more bytes
            for i in range(below, above):
                keys[i] = _prefix(data, offsets, order[i], depth + _PREFIX_BYTES)
        parts = ((low, below, depth), (below, above, depth + _PREFIX_BYTES), (above, high, depth))
        # The largest part is pushed first and sorted last, which keeps the stack logarithmic.
        largest = 0 if below - low >= high - above else 2
        if above - below > parts[largest][1] - parts[largest][0]:
            largest = 1
        for turn in range(3):
            stack[height, 0], stack[height, 1], stack[height, 2] = parts[(largest + turn) % 3]
            height += 1
