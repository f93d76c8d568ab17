"""Whether an edge list has a line of headings, and what they mean."""

import re
from typing import NamedTuple

from coterie.storage.reading.edges import UNDECIDED
from coterie.storage.reading.grammar import INTEGER, NUMBER, Line
from coterie.storage.reading.tables.sample import Sample, split_fields
from coterie.storage.reading.tables.table import plain as plain
from coterie.storage.runtime.errors import InputError
from coterie.storage.runtime.wording import option
from coterie.storage.stores.columns import PROBABILITY, WEIGHT

SOURCE, TARGET = "source", "target"
IN_THOUSANDTHS = "combinedscore"  # STRING's
MISSING_NUMBERS = {"", "nan", "na", "null", "none", "inf"}
MOST_TITLE_LINES = 10
_OF_A_NODE = "(node|vertex)?(id|name|label)?"
_MEANINGS = {
    SOURCE: re.compile(f"(source|src|from|start|origin){_OF_A_NODE}|nodefrom"),
    TARGET: re.compile(f"(target|tgt|trg|dst|dest|destination|to|end){_OF_A_NODE}|nodeto"),
    PROBABILITY: re.compile(f"(edge)?(probability|probabilities|proba|prob)|p|{IN_THOUSANDTHS}"),
    WEIGHT: re.compile("(edge)?weights?|wt|w"),
    UNDECIDED: re.compile("score|value|confidence|similarity|strength|count"),
}
_INDEX = re.compile("|index|unnamed0")
_NO_VALUE = re.compile(
    ""
    ".*(time|timestamp|date|year|id|type|label|pvalue|pval|padj|fdr|qvalue)|ts|t|relation|predicate|kind|key|edge"
)
# Pairs of headings for source and target. They are too short or common to show that a line is a
# header, but are clear once it is known to be one.
_OTHER_PAIRS = (
    ("u", "v"),
    ("i", "j"),
    ("n1", "n2"),
    ("v1", "v2"),
    ("head", "tail"),
    ("subject", "object"),
    ("row", "col"),
    ("sender", "receiver"),
    ("sender", "recipient"),
    ("officialsymbolinteractora", "officialsymbolinteractorb"),  # BioGRID's
)
_NEO4J_TYPE = re.compile(r"(?<=_ID)\(.*\)$|(?<=\w):(float|double|int|long|short|byte|string)$")
_END_WORDS = {"from": "to", "source": "target", "src": "dst"}
_FIRST_OF_PAIR = re.compile("([a-z]{2,}?)(1|a)")


class Header(NamedTuple):
    headings: list[str]
    line: Line
    rows_before_body: int
    guessed: bool = False


def meanings(headings: list[str]) -> dict[str, int]:
    """The first column of each meaning, where one is plain from its heading."""
    words = [plain(_NEO4J_TYPE.sub("", heading)) for heading in headings]
    found = {}
    for meaning, pattern in _MEANINGS.items():
        places = [place for place, word in enumerate(words) if pattern.fullmatch(word)]
        if places:
            found[meaning] = min(places, key=lambda place: words[place] != meaning)
    if SOURCE in found and TARGET in found:
        return found
    found = {meaning: place for meaning, place in found.items() if meaning not in (SOURCE, TARGET)}
    pairs = [
        (place, words.index(partner))
        for place, word in enumerate(words)
        if (match := _FIRST_OF_PAIR.fullmatch(word))
        and (partner := match[1] + {"1": "2", "a": "b"}[match[2]]) in words
    ]
    if len(pairs) == 1 or (pairs and pairs[0] == (0, 1)):
        found[SOURCE], found[TARGET] = pairs[0]
    return found


def other_pair(headings: list[str]) -> tuple[int, int] | None:
    """The source and target columns by `_OTHER_PAIRS`, for where `meanings` finds none."""
    words = [plain(heading) for heading in headings]
    pairs = ((one, other) for one, other in _OTHER_PAIRS if one in words and other in words)
    found = next(((words.index(one), words.index(other)) for one, other in pairs), None)
    return found or _affixed_pair(headings)


def _affixed_pair(headings: list[str]) -> tuple[int, int] | None:
    """Two headings that differ in one word, as from_uid and to_uid do, unless they are times."""
    parts = [re.findall("[A-Z]?[a-z]+|[A-Z]+|[0-9]+", heading) for heading in headings]
    words = [[word.lower() for word in each] for each in parts]
    pairs = [
        (place, words.index(partner))
        for place, each in enumerate(words)
        if len(each) > 1
        and (partner := [_END_WORDS.get(word, word) for word in each]) != each
        and partner in words
        and not {"time", "date", "year", "timestamp"} & set(each)
    ]
    return pairs[0] if len(pairs) == 1 or pairs[:1] == [(0, 1)] else None


def scale_for(heading: str, largest: float) -> float:
    """What to divide a column of probabilities by.

    STRING's downloads give combined_score in thousandths, and its website as a fraction.
    """
    return 1000 if plain(heading) == IN_THOUSANDTHS and largest > 1 else 1


def suggests_probability(heading: str) -> bool:
    """Whether a column within 0 to 1 is likely to hold probabilities. Without a heading, it is."""
    return bool(re.fullmatch(r"\d*|.*(score|conf|prob|chance|reliab|likel).*", plain(heading)))


def is_index(heading: str) -> bool:
    """Whether this is what a data frame writes above its row numbers."""
    return bool(_INDEX.fullmatch(plain(heading))) and not heading.strip(" :").isdigit()


def may_hold_values(heading: str) -> bool:
    return not _NO_VALUE.fullmatch(plain(heading))


def find_header(
    sample: Sample, rows: list[list[str]], delimiter: str, asked: set[str], certain: bool
) -> Header | None:
    """Find the header, if there is one.

    `asked` are headings that the user has named, and `certain` says that there is a header.
    """
    width = len(rows[-1]) if len(rows) < 3 else sorted(map(len, rows))[len(rows) // 2]
    commented = _commented_header(sample, delimiter, width, asked)
    if commented and SOURCE in meanings(commented.headings):
        repeated = SOURCE in meanings(rows[0]) and _differs_in_kind(rows[0], rows[1:])
        if not (repeated and INTEGER.fullmatch(rows[1][0])):
            return commented
    for place, row in enumerate(rows[:MOST_TITLE_LINES]):
        body = rows[place + 1 :]
        if len(row) > 1 and (asked & set(map(plain, row)) or _reads_as_header(row, body)):
            return Header(row, sample.lines[place], place + 1)
        if len(row) == width and _differs_in_kind(row, body):
            if not (body and _reads_as_header(body[0], body[1:])):
                return Header(row, sample.lines[place], place + 1, guessed=not certain)
        elif _is_like_an_edge(row, body, width):
            break
    if commented:
        return commented
    if certain:
        place = next((place for place, row in enumerate(rows) if len(row) == width), 0)
        return Header(rows[place], sample.lines[place], place + 1)
    return None


def _commented_header(sample: Sample, delimiter: str, width: int, asked: set[str]) -> Header | None:
    for line in reversed(sample.comments):
        row = split_fields(line.text.lstrip(" \t#%"), delimiter)
        known = asked & set(map(plain, row)) or meanings(row).keys() - {UNDECIDED}
        tabular = line is sample.comments[-1] and len(row) > 3 and delimiter != " "
        prose = delimiter == " " and not asked and len(meanings(row)) < min(2, len(row) - 2)
        if len(row) == width and (known or tabular) and not prose and is_wordy(row):
            return Header(row, line, 0)
    return None


def is_wordy(row: list[str]) -> bool:
    return not any(map(NUMBER.fullmatch, row))


def _is_like_an_edge(row: list[str], body: list[list[str]], width: int) -> bool:
    """Whether a row could be an edge. If not, it may be a title above the header."""
    if len(row) != width or not all(row[:2]):
        return False
    return not (body and _reads_as_header(body[0], body[1:]) and is_wordy(row) and width > 2)


def _reads_as_header(row: list[str], body: list[list[str]]) -> bool:
    """Whether a row names source and target, in words that the edges below do not use for nodes."""
    if len(row) > 2 and not row[0] and all(row[1:]):
        return all(each and each[0] for each in body)  # above a data frame's index
    known = meanings(row)
    if SOURCE not in known and (pair := other_pair(row) if len(row) > 2 else _affixed_pair(row)):
        known = {SOURCE: pair[0], TARGET: pair[1]}
    if SOURCE not in known or not is_wordy(row):
        return False
    ends = {row[known[SOURCE]], row[known[TARGET]]}
    below = {field for each in body if each != row for field in each}
    stem = row[known[SOURCE]].rstrip("1aA")
    paired = stem != row[known[SOURCE]] and (body or not known.keys() & {PROBABILITY, WEIGHT})
    if paired and (not body or any(re.fullmatch(re.escape(stem) + r"\w{1,9}", f) for f in below)):
        return False  # node1 and node2, among node3 and node4
    return (
        not ends & below or ends == {SOURCE, TARGET} or bool(known.keys() & {PROBABILITY, WEIGHT})
    )


def _differs_in_kind(row: list[str], body: list[list[str]]) -> bool:
    """Whether a row has words above a column of numbers, as a header would."""
    body = [each for each in body if len(each) == len(row) and not is_wordy(each)] or body
    if not body or not is_wordy(row) or set(row) & {field for each in body for field in each}:
        return False
    if all(len(each) > 1 and all(map(INTEGER.fullmatch, each[:2])) for each in body):
        return True
    return any(
        all(len(each) > place and NUMBER.fullmatch(each[place]) for each in body)
        and plain(row[place]) not in MISSING_NUMBERS
        for place in range(2, len(row))
    )


def refuse_untidy_matrix(label: str, rows: list[list[str]]) -> None:
    """Raise for a matrix with a title, totals or mismatched names, lest entries become nodes."""
    beside = {
        plain(row[0]) for row in rows if len(row) > 2 and all(map(NUMBER.fullmatch, row[1:3]))
    }
    for row in rows[:MOST_TITLE_LINES]:
        above = {plain(field) for field in row[1:] if not NUMBER.fullmatch(field)} - {""}
        if len(above & beside) >= max(2, len(above) / 2):
            raise InputError(
                f"{label} looks like an adjacency matrix, but its rows do not match its columns;"
                " keep only the numbers, with the same node names on the rows and the columns, or"
                f" pass {option('format', 'edges')}"
            )
