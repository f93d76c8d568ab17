"""The result of link prediction."""

from collections.abc import Iterable

from coterie.results.row_list import RowList
from coterie.storage.runtime.types import Name

HEADINGS = ("source", "target", "score")


class Links(RowList[tuple[Name, Name, float]]):
    """A list of `(u, v, score)`, best first. Its columns are source, target and score."""

    _caption = "predicted links"

    def __init__(self, links: Iterable[tuple[Name, Name, float]] = ()) -> None:
        super().__init__(HEADINGS, links)
