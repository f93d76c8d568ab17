"""Whether a table about nodes has a line of headings, and what they mean."""

import re
from collections.abc import Callable

from coterie.storage.reading.grammar import NUMBER, Line
from coterie.storage.reading.tables.headings import (
    MOST_TITLE_LINES,
    SOURCE,
    TARGET,
    Header,
    is_wordy,
    meanings,
    other_pair,
)
from coterie.storage.reading.tables.sample import Sample, counts_rows, split_fields
from coterie.storage.reading.tables.table import plain

NODE = re.compile("(node|vertex|query|gene|protein|member)s?(id|name)?|id|name|stringproteinid")
MEASURE = re.compile(
    "(.*(score|gain|flow|degree|rank|centrality|size|(?<!ac)count|coefficient|weight|error))s?"
    "|probability|core|strength|closeness|betweenness|eigenvector|clustering|reliability"
)
_COMMUNITY = re.compile(
    ""
    "(communit|cluster|group|class|block|module|complex|partition|membership|leiden|louvain|infomap).*|modularityclass|.+(community|cluster|module)(id)?"
)
_WRITTEN_FIRST = ("node", "query", "level", "source")  # the first headings of Coterie's own tables
_OTHER_WORDS = ("label", "level", "path", SOURCE, TARGET)


def means_community(heading: str) -> bool:
    return bool(_COMMUNITY.fullmatch(plain(heading)) and not MEASURE.fullmatch(plain(heading)))


def is_heading(text: str) -> bool:
    word = plain(text)
    return bool(
        NODE.fullmatch(word) or MEASURE.fullmatch(word) or word in _OTHER_WORDS
    ) or means_community(text)


def pair_of_nodes(headings: list[str]) -> tuple[int, int] | None:
    """The two columns that a table of edges would have its ends in."""
    found = meanings(headings)
    return (found[SOURCE], found[TARGET]) if SOURCE in found else other_pair(headings)


def find_node_header(
    sample: Sample,
    rows: list[list[str]],
    delimiter: str,
    is_node: Callable[[str], bool],
    asked: set[str],
) -> Header | None:
    """Find the header, if there is one. `asked` are headings that the user has named."""
    widest = max(map(len, rows), default=0)
    for place, (line, row) in enumerate(zip(sample.lines[:MOST_TITLE_LINES], rows, strict=False)):
        body = [each for each in rows[place + 1 :] if each != row or len(row) == 1]
        if not place and not is_node(line.text.strip()) and NODE.fullmatch(plain(line.text)):
            row = [line.text.strip()] if delimiter == " " and len(row) > 1 else row
        if place and max(map(len, rows[:place])) >= len(row):
            continue  # a title is narrower than its table
        headings = ["", *row] if _lacks_a_corner(line, row, body) else row
        if asked & set(map(plain, row)) or _reads_as_header(headings, body, is_node):
            return Header(headings, line, place + 1)
        if any(map(is_node, row)):
            break
        if _differs_from(headings, body, delimiter, is_node):
            return Header(headings, line, place + 1, guessed=True)
    for line in sample.comments[-1:]:
        row = split_fields(line.text.lstrip(" \t#%"), delimiter)
        known = all(map(is_heading, row)) and not all(NODE.fullmatch(plain(x)) for x in row)
        is_clear = known or delimiter != " " or asked & set(map(plain, row))
        if is_clear and len(row) == widest > 1 and is_wordy(row):
            return Header(row, line, 0, guessed=not any(map(is_heading, row)))
    return None


def _lacks_a_corner(line: Line, row: list[str], body: list[list[str]]) -> bool:
    """R gives the column of its row names no heading, not even an empty one."""
    is_short = bool(body) and all(len(each) == len(row) + 1 for each in body)
    return is_short and (line.text.startswith('"') or (len(body) > 2 and counts_rows(body, 0)))


def _reads_as_header(row: list[str], body: list[list[str]], is_node: Callable[[str], bool]) -> bool:
    if len(row) > 1 and not row[0] and all(row[1:]) and body:  # above a data frame's index
        return all(each and each[0] for each in body)
    if not is_wordy(row):
        return False
    if len(row) > 1 and row[0] in _WRITTEN_FIRST and all(map(is_heading, row)):
        return True
    above_nodes = [
        cell
        for place, cell in enumerate(row)
        if is_node(cell) and (not body or any(map(is_node, _column(body[:10], place))))
    ]
    if above_nodes and len(row) == 1:  # a node's name is a heading only if it comes again
        return row in body and bool(NODE.fullmatch(plain(row[0])))
    if above_nodes:
        return above_nodes == ["node"] and _is_above_numbers(row, body)
    fresh = [cell for place, cell in enumerate(row) if cell not in _column(body, place)]
    if any(NODE.fullmatch(plain(cell)) for cell in fresh):
        return True
    if len(row) < max(map(len, body), default=0) or len(fresh) < len(row):
        return False
    words = (cell for cell in row if not re.search(r"\d", cell))  # cluster1 may be a label
    return bool(pair_of_nodes(row)) or (len(row) > 1 and any(map(is_heading, words)))


def _differs_from(
    row: list[str], body: list[list[str]], delimiter: str, is_node: Callable[[str], bool]
) -> bool:
    """Whether a row that names no node is unlike those below it, as a header would be."""
    if len(row) < 2 or not body or len(row) != max(map(len, body)) or not is_wordy(row):
        return False
    if set(row) & {cell for each in body for cell in each}:
        return False
    if _is_above_numbers(row, body):
        return True
    return delimiter != " " and all(any(map(is_node, each)) for each in body[:10])


def _is_above_numbers(row: list[str], body: list[list[str]]) -> bool:
    columns = (_column(body, place) for place in range(len(row)))
    return any(column and all(map(NUMBER.fullmatch, column)) for column in columns)


def _column(rows: list[list[str]], place: int) -> list[str]:
    return [row[place] for row in rows if len(row) > place and row[place]]
