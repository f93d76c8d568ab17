"""Which character separates the fields of an edge list."""

import re
from collections import Counter

from coterie.storage.reading.grammar import NUMBER, Line
from coterie.storage.reading.tables.sample import cuts_a_quoted_name, split_fields
from coterie.storage.runtime.checks import invalid

CANDIDATES = "\t;, |"  # in order of preference
ONE_COLUMN = "\n"  # as a delimiter it splits nothing
_QUOTED = re.compile(r'"[^"]*"')
_SPELT_OUT = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
_TRAILING_COMMENT = re.compile(r'[ \t]#( [^"]*)?$')
SHOWN = {"\t": "tabs", ";": "semicolons", ",": "commas", " ": "spaces", "|": "bars"}


def check_delimiter(given: str) -> str:
    delimiter = _SPELT_OUT.get(given, given)
    if len(delimiter) != 1 or not delimiter.isascii() or delimiter in '"\r\n\0':
        raise invalid("delimiter", given, "one character, or tab or space")
    return delimiter


def declared_delimiter(line: Line) -> str | None:
    """The delimiter in a first line such as `sep=;`, which Excel reads and writes."""
    return match[1] if (match := re.fullmatch('"?sep=([ -~\t])"?', line.text)) else None


def even_delimiter(lines: list[Line]) -> str | None:
    """A delimiter other than blanks that every line has equally often, outside quotes."""
    texts = [_QUOTED.sub("", line.text) for line in lines]
    counts = {each: {text.count(each) for text in texts} for each in CANDIDATES if each != " "}
    return next((each for each, seen in counts.items() if len(seen) == 1 and seen != {0}), None)


def split_rows(lines: list[Line], delimiter: str) -> list[list[str]]:
    texts = (
        _TRAILING_COMMENT.sub("", line.text) if delimiter == " " else line.text for line in lines
    )
    return [split_fields(text, delimiter) for text in texts]


def usual_width(rows: list[list[str]]) -> int:
    """The commonest number of fields above one. Of equally common ones, the first."""
    widths = Counter(len(row) for row in rows if len(row) > 1)
    return widths.most_common(1)[0][0] if widths else 2


def find_delimiter(lines: list[Line]) -> tuple[str, bool]:
    """The delimiter, and whether splitting at blanks would fit as well but give other names."""
    rows = {candidate: split_rows(lines, candidate) for candidate in CANDIDATES}
    blanks = rows[" "]
    if _fit(blanks)[0] and _only_decimal_commas(blanks) and _only_numbers_after_tabs(rows["\t"]):
        return " ", False

    def merit(candidate: str) -> tuple[int, int, bool]:
        usual, numeric = _fit(rows[candidate])
        return usual, -sum(cuts_a_quoted_name(line.text, candidate) for line in lines), numeric

    best = max(CANDIDATES, key=merit)
    if not _fit(rows[best])[0]:
        return " ", False
    spaced = any(" " in field for row in rows[best] for field in row[:2])
    quoted = any('"' in line.text for line in lines)
    return best, best != " " and spaced and not quoted and _fit(blanks) == _fit(rows[best])


def _fit(rows: list[list[str]]) -> tuple[int, bool]:
    """How many rows have the usual width, and whether a third column, if any, holds numbers."""
    width = usual_width(rows)
    usual = [row for row in rows if len(row) == width]
    return len(usual), width == 2 or any(NUMBER.fullmatch(row[2]) for row in usual)


def _only_decimal_commas(rows: list[list[str]]) -> bool:
    """Whether blanks separate the fields, and any comma or semicolon is inside a number."""
    return all(
        not re.search("[,;|]", field) or (place >= 2 and NUMBER.fullmatch(field))
        for row in rows
        for place, field in enumerate(row)
    )


def _only_numbers_after_tabs(rows: list[list[str]]) -> bool:
    """Whether there are no tabs, or tabs and spaces are mixed between numbers alone."""
    fields = [field for row in rows if len(row) > 1 for field in row]
    return all(field and all(map(NUMBER.fullmatch, field.split())) for field in fields)
