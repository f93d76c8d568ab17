"""Signs that a table does not mean what it is read as. Each only gives a warning."""

import re
from collections.abc import Iterator

from coterie.storage.reading.edges import UNDECIDED
from coterie.storage.reading.grammar import INTEGER, NUMBER, Layout, Line
from coterie.storage.reading.options import ReadOptions
from coterie.storage.reading.tables.delimiters import SHOWN
from coterie.storage.reading.tables.headings import SOURCE, TARGET, plain
from coterie.storage.reading.tables.sample import counts_rows, numbers_in
from coterie.storage.runtime.wording import option
from coterie.storage.stores.columns import PROBABILITY

_STATISTIC = re.compile(
    "r|rho|tau|[tzqf]|cor|corr|.*correlation|pearson.*|spearman.*|stat|statistic|fdr|padj|qvalue"
    "|log2?fc|beta|estimate|oddsratio|chi2"
)
_PEOPLE = "user|customer|client|person|author|actor|member|student|patient|reviewer|player|buyer"
_THINGS = (
    "item|movie|film|product|book|isbn|song|track|artist|paper|article|business|venue|page|tag"
    "|group|event|course|game|anime|recipe|post|video|repo|project|drug|disease|pathway|gene"
)
_KIND = re.compile(f"(?:({_PEOPLE})|({_THINGS}))s?(id|idx|index|no|number)?")
_TIME = re.compile(".*(time|timestamp|date)|ts|t|year|month|week|day|hour")
_MOMENT = re.compile("since|until|when|(created|updated|modified)(at|on)?")
_UNIX_TIMES = (3e8, 4e9)  # in seconds: 1979 to 2096
_DATES = (19000101, 21001231)
_YEARS = (1900, 2100)
_LONG_COUNT = 20  # with this many rows, a column that counts them is no accident


def doubts_about(
    label: str, layout: Layout, rows: list[list[str]], options: ReadOptions, chosen: set[str]
) -> Iterator[str]:
    """Yield warnings about the layout. `chosen` are the roles whose columns the user has named."""
    columns, words = layout.columns, [plain(heading) for heading in layout.headings]

    def called(place: int) -> int | str:
        return layout.headings[place] if layout.headings else place + 1

    look = _what_values_look_like(rows, columns[UNDECIDED]) if UNDECIDED in columns else None
    if words and UNDECIDED in columns and _TIME.fullmatch(words[columns[UNDECIDED]]):
        look = look or "times"
    if words and UNDECIDED in columns and _MOMENT.fullmatch(words[columns[UNDECIDED]]):
        look = look or "dates"
    if look:
        column = called(columns[UNDECIDED])
        yield (
            f"{label}: column {column!r} looks like {look}, but is read as weights; pass"
            f" {option('ignore_column', column)} to leave it unread, or"
            f" {option('weight_column', column)} to keep it"
        )
    is_p = (
        bool(words)
        and PROBABILITY in columns.keys() - chosen
        and words[columns[PROBABILITY]] == "p"
    )
    if is_p and any(map(_STATISTIC.fullmatch, words)):
        column = called(columns[PROBABILITY])
        yield (
            f"{label}: column {column!r} is read as probabilities, but beside a statistic it may be"
            " a p-value, which would make the weakest pair the likeliest edge; pass"
            f" {option('ignore_column', column)} if it is, and"
            f" {option('probability_column', column)} if not"
        )
    ends = columns[SOURCE], columns[TARGET]
    if words and options.get("bipartite") is None and _are_two_sides(words, rows, ends):
        yield (
            f"{label}: {called(ends[0])!r} and {called(ends[1])!r} seem to hold different kinds of"
            " node, but the same number in both columns is read as one node; pass"
            f" {option('bipartite', True)} to keep them apart"
        )
    if not words and not chosen and _may_count_edges(layout, rows):
        yield (
            f"{label}: column 1 looks like row numbers, but is read as a node; pass"
            f" {option('ignore_column', 1)} if it numbers the edges, and"
            f" {option('source_column', 1)} if not"
        )


def doubts_about_ends(
    label: str, headings: list[str], rows: list[list[str]], spare: list[int], has_values: bool
) -> Iterator[str]:
    """The first two `spare` columns become the nodes, although their headings do not say so.

    If the table `has_values` in a column of their own, a third spare column may hold nodes too.
    """
    is_time = [bool(_TIME.fullmatch(plain(headings[place]))) for place in spare]
    has_rival = has_values and not is_time[2]
    if any(is_time[:2]) or (has_rival and all(x.is_integer() for x in numbers_in(rows, spare[2]))):
        yield (
            f"{label}: the nodes are read from columns {headings[spare[0]]!r} and"
            f" {headings[spare[1]]!r}, only because these come first; pass"
            f" {option('source_column')} and {option('target_column')} to choose"
        )


def _what_values_look_like(rows: list[list[str]], place: int) -> str | None:
    values = numbers_in(rows, place)
    if len(rows) >= _LONG_COUNT and counts_rows(rows, place):
        return "row numbers"
    if not values:
        return None
    low, high = min(values), max(values)
    if any(_UNIX_TIMES[0] <= low / u and high / u <= _UNIX_TIMES[1] for u in (1, 1e3, 1e6, 1e9)):
        return "Unix times"
    if _YEARS[0] <= low < high <= _YEARS[1] and all(value.is_integer() for value in values):
        return "dates (years)"
    days = all(1 <= value // 100 % 100 <= 12 and 1 <= value % 100 <= 31 for value in values)
    return "dates" if days and _DATES[0] <= low and high <= _DATES[1] else None


def _are_two_sides(words: list[str], rows: list[list[str]], ends: tuple[int, int]) -> bool:
    one, other = (_KIND.fullmatch(words[end]) for end in ends)
    numbered = all(INTEGER.fullmatch(row[end]) for row in rows for end in ends if end < len(row))
    return bool(numbered and one and other and one[2] != other[2])


def _may_count_edges(layout: Layout, rows: list[list[str]]) -> bool:
    if layout.columns[SOURCE] or layout.fields < 3 or len(rows) < _LONG_COUNT:
        return False
    second, third = numbers_in(rows, 1), numbers_in(rows, 2)
    alike = bool(third and second) and max(second) / 4 <= max(third) <= 4 * max(second)
    return counts_rows(rows, 0) and alike and all(value.is_integer() for value in third)


def doubts_about_first_line(layout: Layout, row: list[str], ends: list[str]) -> None:
    """Record if the first line could be a header or counts. The finished graph will show which."""
    by_pandas = layout.delimiter != " " and row == list(map(str, range(len(row))))
    if by_pandas or not any(map(NUMBER.fullmatch, row)):
        layout.first_edge = ends
    if all(re.fullmatch(r"[1-9]\d{0,18}", field) for field in row) and (
        len(row) == 2 or (len(row) == 3 and row[0] == row[1])
    ):
        layout.first_counts = int(row[0]), int(row[-1])


def mixed_delimiters(
    label: str, layout: Layout, lines: list[Line], rows: list[list[str]]
) -> Iterator[str]:
    """Warn of the first name that holds another delimiter: a tab, or any among integer names."""
    ends = layout.columns[SOURCE], layout.columns[TARGET]
    named = [[row[end] for end in ends if end < len(row)] for row in rows]
    numbered = 2 * sum(all(map(INTEGER.fullmatch, names)) for names in named) >= len(named)
    for line, names in zip(lines, named, strict=True):
        for name in names if '"' not in line.text else ():
            if found := re.search(r"(?<=\d)[,;| \t]" if numbered else "\t", name):
                yield (
                    f"{label}, line {line.number}: the name {name!r} holds {SHOWN[found[0]]}, so"
                    " the file may mix delimiters; use one throughout, or pass"
                    f" {option('delimiter')}"
                )
                return
