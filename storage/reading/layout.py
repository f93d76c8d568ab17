"""Works out from its first lines how an edge list is laid out."""

import re
from dataclasses import dataclass, field

import numpy as np

from coterie.storage.errors import InputError
from coterie.storage.reading.edges import PROBABILITY, UNDECIDED, WEIGHT
from coterie.storage.reading.grammar import Grammar, ValueColumn
from coterie.storage.reading.options import ReadOptions
from coterie.storage.reading.streams import LongLineError, TextStream
from coterie.storage.reading.tokens import BLANKS, COMMA, POINT

_SAMPLE_LINES = 200
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+|%)?")
_HEADINGS = {
    "source": {"source", "src", "from", "node1", "protein1"},
    "target": {"target", "dst", "to", "node2", "protein2"},
    PROBABILITY: {"probability", "prob", "p"},
    WEIGHT: {"weight", "w"},
}


@dataclass
class Layout:
    grammar: Grammar
    roles: tuple[str, ...]
    lines_before: int = 0  # that have been taken off the stream
    notes: list[str] = field(default_factory=list)


def find_layout(stream: TextStream, options: ReadOptions) -> Layout:
    sample: list[tuple[int, int, str]] = []
    number = end = 0
    try:
        for number, raw in enumerate(stream.lines(), 1):
            end += len(raw)
            if b"\0" in raw:
                raise InputError(f"{stream.label}, line {number}: not text; name an edge list")
            line = raw.decode(errors="replace").strip("\r\n")
            if line.strip(" \t,;") and line.lstrip(" \t")[0] not in "#%":
                sample.append((number, end, line))
            if len(sample) == _SAMPLE_LINES:
                break
    except LongLineError:
        raise stream.long_line(number + 1) from None
    if not sample:
        raise InputError(f"{stream.label} holds no edges; give it one edge a line, such as '1 2'")

    first = sample[0][2]
    delimiter = options.get("delimiter") or next((d for d in "\t;," if d in first), None)
    fields = [each.strip().casefold() for each in first.split(" #")[0].split(delimiter)]
    named = {r: fields.index(h) for r, known in _HEADINGS.items() for h in known if h in fields}
    header = options.get("header")
    if header is None:
        header = {"source", "target"} <= named.keys()
    columns = {"source": 0, "target": 1, **(named if header else {})}
    for role in _HEADINGS:
        if (chosen := options.get(f"{role}_column")) is not None:
            columns[role] = int(str(chosen)) - 1
    roles = tuple(role for role in (PROBABILITY, WEIGHT) if role in columns)
    if not roles and not header and len(fields) > 2:
        roles, columns[UNDECIDED] = (UNDECIDED,), 2
    values = [
        ValueColumn(columns[r], 1.0, 1.0 if r == PROBABILITY else float(np.finfo("f4").max))
        for r in roles
    ] + [ValueColumn()] * 2
    grammar = Grammar(
        ord(delimiter) if delimiter else BLANKS,
        COMMA if delimiter == ";" else POINT,
        max(2, len(fields)),
        columns["source"],
        columns["target"],
        (values[0], values[1]),
    )
    if header:
        stream.skip(sample[0][1])
    return Layout(grammar, roles, sample[0][0] if header else 0)
