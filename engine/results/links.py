"""The result of link prediction."""

from typing import Any

from coterie.display import data_frame, html_table
from coterie.storage.runtime.types import Name

HEADINGS = ("source", "target", "score")


class Links(list[tuple[Name, Name, float]]):
    """A list of `(u, v, score)`, best first."""

    def to_pandas(self) -> Any:
        """A DataFrame with the columns source, target and score."""
        return data_frame(
            {heading: [link[at] for link in self] for at, heading in enumerate(HEADINGS)}
        )

    def _repr_html_(self) -> str:
        return html_table(f"{len(self):,} predicted links", HEADINGS, self, len(self))
