"""The first lines of a text, from which its layout is worked out."""

import re
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

from coterie.storage.reading.grammar import NUMBER, Line
from coterie.storage.reading.text.streams import LongLineError, TextStream
from coterie.storage.runtime.resources import MIB
from coterie.storage.runtime.wording import option

SAMPLE_ROWS = 200
_SAMPLE_BYTES = MIB
_KEPT_COMMENTS = 200
_MOST_EMPTY_LINES = 100_000  # in a row; past these, nothing more is sampled
_LONGEST_SAMPLED = 1 << 16  # of a line; the rest of it shows nothing new
_OPENING_QUOTE = re.compile(r'(^|[ \t,;|])"')

EMPTY_ROW = re.compile(r'([ \t,;]|""(?!"))*+')


class Sample(NamedTuple):
    comments: list[Line]  # those before the first other line
    lines: list[Line]  # neither blank nor comments
    whole: bool  # whether there are no further lines


def take_sample(
    stream: TextStream,
    comment_marks: str,
    count: int = SAMPLE_ROWS,
    is_row: Callable[[str], bool] = lambda text: False,
) -> Sample:
    """`is_row` may say that a line is no comment, although it starts with a comment character."""
    if b"\0" in stream.head:
        number = stream.head.count(b"\n", 0, stream.head.index(b"\0")) + 1
        raise stream.fault(
            number, f"this is not a text file; check its name, or pass {option('encoding')}"
        )
    comments: list[Line] = []
    lines: list[Line] = []
    number = end = 0
    try:
        for number, raw in enumerate(stream.lines(), 1):
            end += len(raw)
            line = Line(number, end, raw[:_LONGEST_SAMPLED].decode(errors="replace").strip("\r\n"))
            if EMPTY_ROW.fullmatch(line.text):
                if lines and number - lines[-1].number > _MOST_EMPTY_LINES:
                    return Sample(comments, lines, False)
                continue
            if (text := line.text.lstrip(" \t"))[0] not in comment_marks or is_row(text):
                lines.append(line)
            elif not lines:
                comments[_KEPT_COMMENTS:] = [line]
            if len(raw) > _LONGEST_SAMPLED and lines:
                return Sample(comments, lines, False)
            if len(lines) == count or (lines and end - lines[0].end > _SAMPLE_BYTES):
                return Sample(comments, lines, False)
    except LongLineError:
        if not lines:
            raise stream.long_line(number + 1) from None
        return Sample(comments, lines, False)
    return Sample(comments, lines, True)


@cache
def _field_pattern(delimiter: str) -> re.Pattern[str]:
    quoted = r'"((?:[^"]|"")*+)"'
    if delimiter == " ":
        return re.compile(rf"(?:{quoted}(?![^ \t])|([^ \t]+))")
    mark, pad = re.escape(delimiter), " *+" if delimiter == "\t" else r"[ \t]*+"
    return re.compile(rf"{pad}(?:{quoted} *+|([^{mark}]*+)){mark}")


def split_fields(text: str, delimiter: str) -> list[str]:
    """The fields as the kernels find them, less empty ones at the end. " " stands for blanks."""
    if delimiter == " " or '"' in text:
        found = _field_pattern(delimiter).findall(text + delimiter)
        fields = [quoted.replace('""', '"') or bare.strip(" \t") for quoted, bare in found]
    else:  # without quotes, a plain split gives the same fields and is faster
        fields = [field.strip(" \t") for field in text.split(delimiter)]
    while fields and not fields[-1]:
        fields.pop()
    return fields


def cuts_a_quoted_name(text: str, delimiter: str) -> bool:
    found = _field_pattern(delimiter).findall(text + delimiter)
    return any(bare.count('"') % 2 and _OPENING_QUOTE.search(bare) for _, bare in found)


def numbers_in(rows: list[list[str]], place: int) -> list[float]:
    """Those of a column's fields that are numbers."""
    fields = (row[place] for row in rows if len(row) > place and NUMBER.fullmatch(row[place]))
    return [float(f.rstrip("%").replace(",", ".")) / (100 if "%" in f else 1) for f in fields]


def counts_rows(rows: list[list[str]], place: int) -> bool:
    """Whether a column runs 0, 1, 2 or 1, 2, 3."""
    fields = ["".join(row[place : place + 1]) for row in rows]
    return any(fields == [str(n) for n in range(start, start + len(rows))] for start in (0, 1))
