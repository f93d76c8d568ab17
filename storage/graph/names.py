"""Node names, and their order.

A node's index is the rank of its name, and is what kernels and results use. A source of rows may
hold its nodes under other numbers, and then only its `Names` can translate between the two.
"""

import numbers
import re
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Generator, Iterator, Sequence
from typing import Any

import numpy as np

from coterie.storage.runtime.errors import UnknownNodeError
from coterie.storage.runtime.types import Array, Name

_PLAIN_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,18}")
# Where a prefix or suffix may be cut off: beside a mark such as "." or ":", or between a letter and
# a digit.
_AFFIX_BORDER = re.compile(r"(?<=[\W_])|(?=[\W_])|(?<=[a-z])(?=\d)")
_LONGEST_TYPED, _SUGGESTIONS = 200, 3
_SAMPLED_NAMES, _SCANNED_BYTES, _MOST_HITS = 8, 16 << 20, 2000
_NAMES_AT_ONCE = 1 << 16
_FEW_NAMES = 48  # Python handles fewer than this more quickly than NumPy does
_SUGGESTION_WINDOW = 2000  # names on either side, so that a typo costs little on a large graph


def plain_integer(text: str) -> int | None:
    """The int64 whose usual decimal spelling is exactly `text`, or None."""
    if _PLAIN_INTEGER.fullmatch(text) and -(2**63) <= (number := int(text)) < 2**63:
        return number
    return None


def from_text(text: str, kind: type[int] | type[str]) -> Name:
    """The name that a command line or a file means, in a graph with names of this kind."""
    if kind is not int:
        return text
    number = plain_integer(re.sub(r"\.0+$", "", text) if "." in text else text)
    return text if number is None else number


def _firsts_with(prefix: str, kind: type) -> list[Name]:
    """The names from which those that have a prefix lie together."""
    if kind is str:
        return [prefix, prefix.title(), prefix.upper(), prefix.lower()]
    if prefix in ("", "-"):
        return [-1 if prefix else -(2**63)]
    firsts = (plain_integer(prefix + "0" * zeros) for zeros in range(19))
    return [first for first in firsts if first is not None]


class Names(ABC):
    """Translates between names and indices."""

    kind: type[int] | type[str]
    were_text = False  # integer names that were given as strings can be looked up as strings
    were_reordered = False  # whether the library that the graph came from had another order
    is_renumbered = False

    def renumber(self, numbers: Array, indices: Array) -> None:
        """Record the number that the source has for each index, and the index for each number."""
        self._numbers, self._indices, self.is_renumbered = numbers, indices, True

    def numbers_of(self, indices: Array) -> Array:
        return self._numbers[indices] if self.is_renumbered else indices

    def indices_of(self, numbers: Array) -> Array:
        return self._indices[numbers] if self.is_renumbered else numbers

    @abstractmethod
    def __len__(self) -> int: ...

    @property
    def known(self) -> int:
        """How many nodes have been found so far. In a text, they are found as they are needed."""
        return len(self)

    def is_complete(self) -> bool:
        return True

    @abstractmethod
    def take(self, indices: Array) -> list[Name]:
        """The names at these indices."""

    def integers(self, indices: Array) -> Array:
        """As `take`, but in an array, for names that are integers."""
        return np.array(self.take(indices), np.int64)

    @abstractmethod
    def at(self, index: int) -> Name: ...

    @abstractmethod
    def locate(self, name: Name) -> tuple[int, bool]:
        """Where a name of the right kind is or would be, and whether it is there."""

    def arrays(self) -> tuple[Array, ...]:
        """The arrays that a store holds: the integers, or bytes and offsets. Empty if no store."""
        return ()

    def __iter__(self) -> Iterator[Name]:
        for start in range(0, len(self), _NAMES_AT_ONCE):
            yield from self.take(np.arange(start, min(start + _NAMES_AT_ONCE, len(self))))

    def find(self, name: object) -> int | None:
        own = self._of_own_kind(name)
        index, present = (0, False) if own is None else self.locate(own)
        return index if present else None

    def find_all(self, names: Sequence[object]) -> Array:
        """The index of each, or -1."""
        return np.array([-1 if (i := self.find(name)) is None else i for name in names], np.int64)

    def find_integers(self, names: Array) -> Array:
        """As `find_all`, for an array of int64."""
        return self.find_all(names.tolist())

    def index(self, name: object) -> int:
        index = self.find(name)
        if index is None:
            raise self._unknown(name)
        return index

    def starting_with(self, prefix: str, most: int) -> list[Name]:
        """Some names that start so, or so in another case. Short numbers come first."""
        found: dict[Name, None] = {}
        for first in _firsts_with(prefix, self.kind):
            start = self.locate(first)[0]
            is_falling = prefix.startswith("-") and self.kind is int
            places = np.arange(start, start - most, -1) if is_falling else start + np.arange(most)
            for name in self.take(places[(places >= 0) & (places < len(self))]):
                if str(name).casefold().startswith(prefix.casefold()):
                    found[name] = None
        return list(found)[:most]

    def checked(self, name: object) -> Name:
        """The name as a plain int or str. Raises if it is unknown and that is cheap to find out."""
        own = self._of_own_kind(name)
        if own is None or (self.is_within_reach(own) and not self.locate(own)[1]):
            raise self._unknown(name)
        return own

    def reach(self, names: list[Name]) -> list[int] | Generator[None, None, list[int]]:
        """The indices of checked names, or a generator that scans for them and returns them."""
        if len(names) == 1 and self.is_within_reach(names[0]):
            index, present = self.locate(names[0])
            if present:
                return [index]
        return self._read_towards(names)

    def _read_towards(self, names: list[Name]) -> Generator[None, None, list[int]]:
        for name in names:
            while not self.is_within_reach(name):
                self.read_on()
                yield
        return [self.index(name) for name in names]

    def is_within_reach(self, name: Name) -> bool:
        """Whether a name can be looked up without a long read."""
        return True

    def read_on(self) -> None:  # noqa: B027
        """Read more of the file, so that more names can be looked up."""

    def _of_own_kind(self, name: object) -> Name | None:
        if self.kind is str:
            return str(name) if isinstance(name, str) else None
        if type(name) is int:
            return name
        if self.were_text and isinstance(name, str):
            return plain_integer(name)
        return (
            int(name) if not isinstance(name, bool) and isinstance(name, numbers.Integral) else None
        )

    def _unknown(self, name: object) -> UnknownNodeError:
        near = self._near_integers if self.kind is int else self._near_texts
        suggestions = near(str(name)) if len(self) else []
        advice = self._advice(name, suggestions)
        error = UnknownNodeError(f"node {name!r} is not in the graph; {advice}")
        error.suggestions = suggestions
        return error

    def _advice(self, name: object, near: list[Name]) -> str:
        if not len(self):
            return "it has no nodes"
        kinds = "integers" if self.kind is int else "strings"
        if not near:
            return f"its names are {kinds} from {self.at(0)!r} to {self.at(len(self) - 1)!r}"
        hint = "" if isinstance(name, self.kind) else f"its names are {kinds}: "
        return f"{hint}did you mean {' or '.join(map(repr, near))}?"

    def shared_affix(self, strangers: Sequence[object]) -> str | None:
        """Advice, if most of these unknown names differ from ours by one prefix, suffix or case."""
        found: Counter[str] = Counter()
        for text in map(str, strangers):
            found.update(self._differences(text))
        for difference, count in found.most_common(1):
            if 2 * count > len(strangers):
                return (
                    f"{difference}; rename one of the two sets of names (`coterie relabel` renames"
                    " a graph's nodes)"
                )
        return None

    def _differences(self, text: str) -> Iterator[str]:
        for name in map(str, [*self._containing(text), *self._parts_of(text)]):
            short, long = sorted((name, text), key=len)
            owner = "the graph's names have" if long == name else "these names have"
            if long.endswith(short) and long != short:
                yield f"{owner} the prefix {long.removesuffix(short)!r}, and the others lack it"
            elif long.startswith(short) and long != short:
                yield f"{owner} the suffix {long.removeprefix(short)!r}, and the others lack it"
            elif name != text and name.casefold() == text.casefold():
                yield "they differ from the graph's names in upper and lower case"

    def _containing(self, text: str) -> list[Name]:
        """A few names that are this text with a prefix or a suffix, in any case."""
        return []

    def _parts_of(self, text: str) -> list[Name]:
        """The longest name that is this text without a prefix or a suffix."""
        cuts = [match.start() for match in _AFFIX_BORDER.finditer(text[:_LONGEST_TYPED])]
        parts = [
            part for cut in cuts for part in (text[:cut], text[cut:]) if part not in ("", text)
        ]
        for part in sorted(parts, key=len, reverse=True):
            for name in (from_text(each, self.kind) for each in (part, part.upper(), part.lower())):
                is_cheap = isinstance(name, self.kind) and self.is_within_reach(name)
                if is_cheap and self.locate(name)[1]:
                    return [name]
        return []

    def _around(self, name: Name, reach: int) -> list[Name]:
        index, present = self.locate(name)
        if present:
            return [name]
        return [self.at(i) for i in range(max(0, index - reach), min(len(self), index + reach))]

    def _near_integers(self, text: str) -> list[Name]:
        match = re.fullmatch(r"\s*([+-]?\d{1,30})(\.0*)?\s*", text)
        return self._around(int(match[1]), 1) if match else self._parts_of(text)

    def _near_texts(self, text: str) -> list[Name]:
        import difflib

        spellings = {text, text.strip(), text.upper(), text.lower(), text.title()}
        pool = {str(n) for each in spellings for n in self._around(each, _SUGGESTION_WINDOW)}
        folded = {name.casefold(): name for name in sorted(pool, reverse=True)}
        wanted = text.strip().casefold()
        if wanted in folded:
            return [folded[wanted]]
        affixed = self._containing(text.strip()) or self._parts_of(text.strip())
        return affixed or [folded[match] for match in difflib.get_close_matches(wanted, folded)]


class IntegerNames(Names):
    kind = int

    def __init__(self, values: Array) -> None:
        self._values = values
        self._count = len(values)
        self._first, self._last = (int(values[0]), int(values[-1])) if len(values) else (0, -1)
        self._consecutive = self._last - self._first + 1 == self._count

    def __len__(self) -> int:
        return self._count

    def take(self, indices: Array) -> list[Name]:
        if self._consecutive and (first := self._first) and len(indices) < _FEW_NAMES:
            return [index + first for index in indices.tolist()]
        names: list[Name] = self.integers(indices).tolist()
        return names

    def integers(self, indices: Array) -> Array:
        if self._consecutive:  # saves a cache miss, or a disk read, for each name
            return indices.astype("int64") + self._first if self._first else indices
        values: Array = self._values[indices]
        return values

    def arrays(self) -> tuple[Array, ...]:
        return (self._values,)

    def find_all(self, names: Sequence[object]) -> Array:
        given = np.array(names) if self._count and set(map(type, names)) == {int} else None
        if given is None or given.dtype != np.int64:
            return super().find_all(names)
        return self.find_integers(given)

    def find_integers(self, names: Array) -> Array:
        if self._consecutive:
            return np.where((names >= self._first) & (names <= self._last), names - self._first, -1)
        order, places = np.argsort(names), np.empty_like(names)  # in order, searches share pages
        places[order] = np.minimum(self._values.searchsorted(names[order]), self._count - 1)
        return np.where(self._values[places] == names, places, -1)

    def at(self, index: int) -> int:
        return int(self._values[index])

    def locate(self, name: Name) -> tuple[int, bool]:
        assert isinstance(name, int)
        if not self._first <= name <= self._last:
            return (0 if name < self._first else self._count), False
        if self._consecutive:
            return name - self._first, True
        index = min(int(self._values.searchsorted(name)), self._count - 1)
        return index, self.at(index) == name


class TextNames(Names):
    kind = str

    def __init__(self, data: Array, offsets: Array) -> None:
        self._data = data.data
        self._offsets = offsets
        self._ends = np.asarray(offsets, np.int64).data  # far quicker for one value at a time
        self._located: tuple[object, tuple[int, bool]] = None, (0, False)

    def __reduce__(self) -> tuple[Any, ...]:
        own = vars(self).keys() - {"_data", "_offsets", "_ends"}
        return TextNames, self.arrays(), {key: vars(self)[key] for key in own}

    def arrays(self) -> tuple[Array, ...]:
        return np.frombuffer(self._data, np.uint8), self._offsets

    def __len__(self) -> int:
        return len(self._offsets) - 1

    def take(self, indices: Array) -> list[Name]:
        data, ends = self._data, self._ends
        return [
            data[ends[index] : ends[index + 1]].tobytes().decode("utf-8", "replace")
            for index in indices.tolist()
        ]

    def subset(self, indices: Array) -> "TextNames":
        """A copy of these names, in memory."""
        starts = self._offsets[indices]
        offsets = np.append(0, np.cumsum(lengths := self._offsets[1:][indices] - starts))
        places = np.arange(offsets[-1]) + np.repeat(starts - offsets[:-1], lengths)
        return TextNames(self.arrays()[0][places], offsets)

    def at(self, index: int) -> str:
        return self._bytes(index).decode(errors="replace")

    def locate(self, name: Name) -> tuple[int, bool]:
        last, found = self._located  # a search checks its query first, and then looks it up
        if name == last:
            return found
        wanted = str(name).encode(errors="surrogatepass")
        data, ends = self._data, self._ends
        low, high = 0, len(ends) - 1
        while low < high:  # `bisect` would call a function at each step, which takes twice as long
            middle = (low + high) >> 1
            if data[ends[middle] : ends[middle + 1]].tobytes() < wanted:
                low = middle + 1
            else:
                high = middle
        found = low, low < len(ends) - 1 and self._bytes(low) == wanted
        self._located = name, found
        return found

    def _containing(self, text: str) -> list[Name]:
        """As in `Names`. On a large graph, scans the first names and samples others' prefixes."""
        wanted, found = text.encode(errors="surrogatepass").lower(), []
        for sampled in range(0, len(self) * bool(text), len(self) // _SAMPLED_NAMES + 1):
            name = self.at(sampled)
            cuts = [match.start() for match in _AFFIX_BORDER.finditer(name[:_LONGEST_TYPED])]
            guesses = (name[:cut] + each for cut in cuts for each in (text, text.upper()))
            found += [guess for guess in guesses if self.locate(guess)[1]]
        data, at = bytes(self._data[:_SCANNED_BYTES]).lower(), -1
        for _ in range(_MOST_HITS * bool(text)):
            if (at := data.find(wanted, at + 1)) < 0:
                break
            index = min(int(self._offsets.searchsorted(at, "right")) - 1, len(self) - 1)
            start, end = (
                at - int(self._offsets[index]),
                at + len(wanted) - int(self._offsets[index]),
            )
            whole = self._bytes(index).decode("latin-1")
            borders = {0, len(whole), *(match.start() for match in _AFFIX_BORDER.finditer(whole))}
            if {start, end} <= borders and (not start or end == len(whole)):
                found.append(self.at(index))
        return [*sorted(set(found), key=lambda name: (len(name), name))[:_SUGGESTIONS]]

    def _bytes(self, index: int) -> bytes:
        return self._data[self._ends[index] : self._ends[index + 1]].tobytes()


def names_in(array: Callable[[str], Array]) -> Names:
    """The names of a store. `array` fetches an array by name, empty if the store lacks it."""
    offsets = array("name_offsets")
    return TextNames(array("name_bytes"), offsets) if len(offsets) else IntegerNames(array("names"))
