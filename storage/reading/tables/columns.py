"""The layout of an edge list: its delimiter, its header, and which column holds what."""

import re
from typing import Any, cast

from coterie.storage.graph.schema import KIND, TIME
from coterie.storage.reading.edges import DIRECTED, UNDECIDED
from coterie.storage.reading.grammar import INTEGER, NUMBER, Layout
from coterie.storage.reading.options import ReadOptions, ignored_columns
from coterie.storage.reading.tables.delimiters import (
    SHOWN,
    check_delimiter,
    declared_delimiter,
    find_delimiter,
    split_rows,
    usual_width,
)
from coterie.storage.reading.tables.doubts import (
    doubts_about,
    doubts_about_ends,
    doubts_about_first_line,
    mixed_delimiters,
)
from coterie.storage.reading.tables.headings import (
    MISSING_NUMBERS,
    SOURCE,
    TARGET,
    find_header,
    is_index,
    may_hold_values,
    meanings,
    other_pair,
    plain,
    refuse_untidy_matrix,
    scale_for,
)
from coterie.storage.reading.tables.sample import Sample, counts_rows, numbers_in
from coterie.storage.reading.tables.table import position_of
from coterie.storage.runtime.errors import InputError
from coterie.storage.runtime.log import listed
from coterie.storage.runtime.wording import option
from coterie.storage.stores.columns import PROBABILITY, WEIGHT, value_columns

_ENDS_OPTIONS = f"{option('source_column')} and {option('target_column')}"
_MOST_LISTED = 10
ENDS_ONLY = "ends_only"  # an option for edges whose values are not needed; users cannot pass it
_ROW_NUMBER = re.compile("(edge|row|link)?(id|no|nr|number)|edge")


def table_layout(label: str, sample: Sample, options: ReadOptions) -> Layout:
    layout, lines = Layout(), sample.lines
    given = options.get("delimiter")
    if declared := declared_delimiter(lines[0]):
        given, layout.preamble, lines = given or declared, lines[0], lines[1:] or lines
    if not given and all(re.fullmatch("[^;]*[ \t,][^;]*;", line.text) for line in lines):
        layout.line_end, lines = ";", [line._replace(text=line.text[:-1]) for line in lines]
    if given:
        layout.delimiter = check_delimiter(given)
    else:
        layout.delimiter, doubtful = find_delimiter(lines)
        if doubtful:
            layout.doubts.append(
                f"fields are split at {SHOWN[layout.delimiter]}, so names hold spaces; pass"
                f" {option('delimiter', 'space')} if that is wrong"
            )
    rows, headings = split_rows(lines, layout.delimiter), []
    if options.get("format") is None and not chosen_columns(options).keys() & {SOURCE, TARGET}:
        refuse_untidy_matrix(label, rows)
        if options.get("header") is not False and not options.get("bipartite"):
            _refuse_table_of_nodes(label, rows[0])
    asked = {plain(c) for c in chosen_columns(options).values() if isinstance(c, str)}
    header = None
    if options.get("header") is not False:
        certain = bool(options.get("header"))
        header = find_header(sample._replace(lines=lines), rows, layout.delimiter, asked, certain)
    if header:
        headings, rows = header.headings, rows[header.rows_before_body :]
        layout.preamble = max(header.line, layout.preamble)
        if rows and usual_width(rows) == len(headings) + 1 and counts_rows(rows, 0):
            headings = ["", *headings]  # R names no column for its row names
        layout.header_line = header.line.text if header.rows_before_body else ""
        if header.guessed:
            layout.notes.append(
                f"line {header.line.number} is read as a header; pass {option('header', False)} if"
                " it is an edge"
            )
        if header.rows_before_body > 1:
            layout.notes.append(f"the text above line {header.line.number} is read as a title")
    layout.headings = headings
    layout.fields = len(headings) or usual_width(rows)
    assign_columns(label, layout, [row for row in rows if len(row) > 1], options)
    ends = [
        row[layout.columns[end]]
        for row in rows[:1]
        for end in (SOURCE, TARGET)
        if len(row) == layout.fields
    ]
    if not header and options.get("header") is None:
        doubts_about_first_line(layout, rows[0], ends)
    if not given:
        layout.doubts += mixed_delimiters(label, layout, lines[len(lines) - len(rows) :], rows)
    if "type" in map(plain, headings) and any("Directed" in row for row in rows):
        layout.notes.append(DIRECTED)
    return layout


def _refuse_table_of_nodes(label: str, row: list[str]) -> None:
    words = [plain(field) for field in row if field]
    is_of_nodes = words[:1] in (["id"], ["nodeid"]) and words[1:2] in (["label"], ["name"])
    if is_of_nodes and SOURCE not in meanings(row) and not other_pair(row):
        raise InputError(
            f"{label} is a table of nodes, since its header starts with {words[0]} and {words[1]};"
            f" name the table of edges, or pass {_ENDS_OPTIONS}"
        )


def chosen_columns(options: ReadOptions) -> dict[str, int | str]:
    """The columns that the user has named, or numbered from 1."""
    roles = SOURCE, TARGET, PROBABILITY, WEIGHT, TIME, KIND
    given = {role: cast(Any, options).get(f"{role}_column") for role in roles}
    return {
        role: int(column) if isinstance(column, str) and re.fullmatch(r"-?\d+", column) else column
        for role, column in given.items()
        if column is not None
    }


def role_of_values(options: ReadOptions) -> str:
    """The role of a format's one unnamed value: a weight, unless the user says otherwise."""
    is_chance = PROBABILITY in chosen_columns(options) or options.get("probability_scale")
    return PROBABILITY if is_chance else WEIGHT


def assign_columns(label: str, layout: Layout, rows: list[list[str]], options: ReadOptions) -> None:
    """Give columns their roles: by the user's options, then the headings, then the values' look."""
    headings = layout.headings
    given = {
        role: _position(label, layout, role, column)
        for role, column in chosen_columns(options).items()
    }
    ignored = {_position(label, layout, "ignore", column) for column in ignored_columns(options)}
    columns = dict(given)
    if len(set(columns.values()) - ignored) < len(columns):
        raise InputError(
            f"{label}: the same column is chosen for two purposes; choose a different column for"
            " each"
        )
    chose_ends, chose_values = (
        SOURCE in columns or TARGET in columns,
        columns.keys() & {PROBABILITY, WEIGHT},
    )
    for role, place in meanings(headings).items():
        wanted = role in (SOURCE, TARGET, PROBABILITY, WEIGHT) and role not in columns
        if wanted and place not in (*columns.values(), *ignored):
            columns[role] = place
    spare = [place for place in range(layout.fields) if place not in (*columns.values(), *ignored)]
    if headings and spare[:1] == [0] and is_index(headings[0]) and layout.fields > 2:
        spare.pop(0)
    if not columns.keys() & {SOURCE, TARGET}:
        columns |= _guess_ends(layout, rows, spare)
    spare = [place for place in spare if place not in (*columns.values(), *layout.indexes)]
    missing = [role for role in (SOURCE, TARGET) if role not in columns]
    if len(spare) < len(missing):
        raise InputError(f"{label}: no column is left for the nodes; pass {_ENDS_OPTIONS}")
    if missing and not chose_ends:
        _refuse_unclear_ends(label, layout, rows, spare)
        if headings and len(spare) > 2:
            has_values = bool(columns.keys() & {PROBABILITY, WEIGHT})
            layout.doubts += doubts_about_ends(label, headings, rows, spare, has_values)
    columns.update({role: spare.pop(0) for role in missing})

    if not chose_values and not value_columns(
        {*columns, *(headings[at] for at in spare if headings)}
    ):
        # An ignored column keeps its place, so that the next is not taken for the values instead.
        last = max(place for role, place in columns.items() if role not in (TIME, KIND))
        after = min((at for at in (*spare, *ignored) if at > last), default=-1)
        unnamed = _unnamed_values(headings, rows, spare, after)
        if unnamed is not None:
            columns[UNDECIDED] = unnamed
            spare.remove(unnamed)
    for role in value_columns(headings):
        if role not in columns and headings.index(role) in spare:
            spare.remove(columns.setdefault(role, headings.index(role)))
    if options.get(ENDS_ONLY):
        columns, spare = {end: columns[end] for end in (SOURCE, TARGET)}, []
        extra = [field for row in rows for field in row[layout.fields :]]
        if not headings and all(map(NUMBER.fullmatch, extra)):  # only some lines have a value
            layout.fields = max([layout.fields, *map(len, rows)])
    layout.columns = columns
    layout.decimal_mark = _decimal_mark(label, layout, rows)
    if spare:
        names = [repr(headings[place]) if headings else str(place + 1) for place in spare]
        shown = listed(names, _MOST_LISTED, str)
        layout.notes.append(
            f"these columns are not read: {shown}; pass {option('probability_column')} or"
            f" {option('weight_column')} to use one"
        )
    if headings and PROBABILITY in columns:
        values = numbers_in(rows, columns[PROBABILITY])
        layout.scale = scale_for(headings[columns[PROBABILITY]], max(values, default=2))
    layout.doubts += doubts_about(label, layout, rows, options, {*given})


def _guess_ends(layout: Layout, rows: list[list[str]], spare: list[int]) -> dict[str, int]:
    """Guess the source and target columns when no heading names them.

    Columns that cannot hold nodes are removed from `spare`.
    """
    headings, indexes = layout.headings, layout.indexes
    pair = other_pair(headings)
    if pair and set(pair) <= set(spare):
        if pair != (0, 1):
            layout.notes.append(
                f"the edges' endpoints are read from columns {headings[pair[0]]!r} and"
                f" {headings[pair[1]]!r}"
            )
        return {SOURCE: pair[0], TARGET: pair[1]}
    own = [place for place in spare if place not in indexes]
    can_name = len(own) > 1 and all(x.is_integer() for at in own[:2] for x in numbers_in(rows, at))
    if not can_name and len(spare) > len(own):  # a frame that was grouped by its ends
        ends = [*(place for place in spare if place in indexes), *own][:2]
        return dict(zip((SOURCE, TARGET), ends, strict=True)) if len(ends) == 2 else {}
    spare[:] = own
    if len(own) > 2 and headings and _ROW_NUMBER.fullmatch(plain(headings[own[0]])):
        third = numbers_in(rows, own[2])
        if counts_rows(rows, own[0]) and all(value.is_integer() for value in third):
            layout.doubts.append(
                f"column {headings[spare.pop(0)]!r} seems to hold row numbers, so it is not read;"
                f" pass {_ENDS_OPTIONS} if it holds nodes"
            )
    return {}


def _decimal_mark(label: str, layout: Layout, rows: list[list[str]]) -> str:
    places = [layout.columns[role] for role in layout.roles]
    commas = [row[at] for row in rows for at in places if at < len(row) and "," in row[at]]
    commas = list(filter(NUMBER.fullmatch, commas))  # 1,250.5 is a fault, and no sign of the mark
    if layout.delimiter == ";" or layout.roles == (PROBABILITY,):
        return "." if layout.delimiter == "," and not commas else ","
    if commas and all(re.fullmatch(r"[1-9]\d{0,2},\d{3}", field) for field in commas):
        raise InputError(
            f"{label}: the comma in {commas[0]!r} may mark thousands or decimals;"
            " write the values with a decimal point and no other mark"
        )
    return "," if commas else "."


def _position(label: str, layout: Layout, role: str, column: int | str) -> int:
    return position_of(label, layout.headings, layout.fields, column, option(role + "_column"))


def _holds_numbers(rows: list[list[str]], place: int) -> bool:
    """Whether a column is numeric. One number is enough; its other fields are then faults."""
    fields = [row[place] for row in rows if len(row) > place and row[place]]
    return any(NUMBER.fullmatch(field) for field in fields) or (
        bool(fields) and all(plain(field) in MISSING_NUMBERS - {""} for field in fields)
    )


def _refuse_unclear_ends(
    label: str, layout: Layout, rows: list[list[str]], spare: list[int]
) -> None:
    if layout.headings:
        if len(spare) > 3 or (len(spare) == 3 and not _holds_numbers(rows, spare[2])):
            shown = ", ".join(map(repr, layout.headings[:_MOST_LISTED]))
            raise InputError(
                f"{label}: the header does not show which columns hold the nodes (it has {shown});"
                f" pass {_ENDS_OPTIONS}"
            )
    elif len(spare) > 2 and not _holds_numbers(rows, spare[2]):
        numbered = all(INTEGER.fullmatch(field) for row in rows for field in row[:2])
        if not numbered:
            raise InputError(
                f"{label}: column {spare[2] + 1} holds text, so it is not clear which columns hold"
                f" the nodes; pass {_ENDS_OPTIONS}, or {option('delimiter')}, or {option('format')}"
            )


def _unnamed_values(
    headings: list[str], rows: list[list[str]], spare: list[int], after_ends: int
) -> int | None:
    """The position of a column of values that no heading calls probabilities or weights, if any."""
    if not headings:
        place = after_ends
    elif len(spare) == 1 and may_hold_values(headings[spare[0]]):
        place = spare[0]
    else:
        place = meanings(headings).get(UNDECIDED, -1)
        if not all(len(row) > place and NUMBER.fullmatch(row[place]) for row in rows):
            return None  # one among many columns, and not filled in for every edge
    return place if place in spare and _holds_numbers(rows, place) else None


def finish_layout(label: str, layout: Layout, options: ReadOptions) -> None:
    """Apply the options about values and times to the layout."""
    layout.drops_negative = bool(options.get("drop_negative"))
    layout.time_format = options.get("time_format")
    if (scale := options.get("probability_scale")) is not None:
        layout.scale = scale
        if UNDECIDED in layout.columns:
            layout.columns[PROBABILITY] = layout.columns.pop(UNDECIDED)
        if PROBABILITY not in layout.columns:
            raise InputError(
                f"{label} has no probabilities to scale; pass {option('probability_column')} too"
            )
