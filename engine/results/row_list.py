"""The result that is a small table."""

from collections.abc import Iterable, Sequence
from typing import Any, TypeVar

from coterie.display import Tabular, data_frame, html_table
from coterie.results.outputs import write_table
from coterie.storage.runtime.types import PathLike

Row = TypeVar("Row", bound=tuple[Any, ...])


class RowList(list[Row], Tabular):
    """A list of tuples, with a heading for each place."""

    _caption = "rows"

    def __init__(self, headings: Sequence[str], rows: Iterable[Row] = ()) -> None:
        super().__init__(rows)
        self._headings = headings

    def to_pandas(self) -> Any:
        """A DataFrame with the same rows."""
        columns = self._table()
        gappy = [key for key, own in columns.items() if set(map(type, own)) == {int, type(None)}]
        # pandas would otherwise turn those integers into floats.
        return data_frame(columns).astype(dict.fromkeys(gappy, "Int64"))

    def write(self, output: PathLike, *, overwrite: bool = False) -> None:
        """Write the rows to a file, as `write_table` does."""
        write_table(output, self._headings, self, overwrite=overwrite)

    def _table(self) -> dict[str, Any]:
        return {heading: [row[at] for row in self] for at, heading in enumerate(self._headings)}

    def _repr_html_(self) -> str:
        return html_table(f"{len(self):,} {self._caption}", self._headings, self, len(self))
