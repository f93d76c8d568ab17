"""Results as a table in a notebook or in text, or as a data frame."""

import html
from collections.abc import Iterable, Mapping, Sequence
from itertools import islice
from typing import Any

from coterie.storage.runtime.errors import import_optional

SHOWN_ROWS = 10


class Tabular:
    """A result that Polars, DuckDB and PyArrow can read, through Arrow's stream interface."""

    def _table(self) -> dict[str, Any]:
        """The columns of `to_pandas`, as lists, arrays or `Cells`."""
        raise NotImplementedError

    def to_arrow(self) -> Any:
        """List the rows of `to_pandas` in a PyArrow table. This does not need pandas.

        Returns:
            A `pyarrow.Table`. The result itself offers the same through `__arrow_c_stream__`.

        Example:
            >>> coterie.detect(coterie.from_edges([(1, 2)])).to_arrow().column_names
            ['node', 'community']
        """
        from coterie.storage.writing.tables import arrow_table

        return arrow_table(self._table())

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        stream: object = self.to_arrow().__arrow_c_stream__(requested_schema)
        return stream


def html_table(
    caption: str, headings: Sequence[str], rows: Iterable[Sequence[object]], count: int
) -> str:
    def line(tag: str, cells: Iterable[object]) -> str:
        texts = (f"{cell:.4g}" if isinstance(cell, float) else str(cell) for cell in cells)
        return "<tr>" + "".join(f"<{tag}>{html.escape(text)}</{tag}>" for text in texts) + "</tr>"

    lines = [line("th", headings), *(line("td", row) for row in islice(rows, SHOWN_ROWS))]
    lines += [line("td", ["…"] * len(headings))] * (count > SHOWN_ROWS)
    # These classes keep a notebook from typesetting a name that has dollar signs.
    start = '<table class="tex2jax_ignore mathjax_ignore">'
    return f"{start}<caption>{html.escape(caption)}</caption>{''.join(lines)}</table>"


def text_table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [list(headings), *(list(map(_shown, row)) for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)


def _shown(cell: object) -> str:
    text = f"{cell:.3g}" if isinstance(cell, float) else str(cell)
    return text if text.isprintable() else repr(text)


def data_frame(columns: Mapping[str, Any]) -> Any:
    return import_optional("pandas", "a data frame", "pandas").DataFrame(columns)
