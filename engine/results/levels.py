"""Nested partitions, and the tables that describe them."""

import re
from typing import Any, NamedTuple

import numpy as np

from coterie.display import Tabular
from coterie.graphs.nodes import Shown
from coterie.results.changes import Kind, changes_between
from coterie.results.memberships import Memberships, memberships_from, memberships_of
from coterie.results.partitions import Partition
from coterie.results.row_list import RowList
from coterie.storage.graph.names import Names
from coterie.storage.reading.any_table import is_table, open_table
from coterie.storage.runtime.errors import InputError
from coterie.storage.runtime.types import Array, PathLike
from coterie.tables.community_files import Hints


class Branch(NamedTuple):
    level: int
    community: int
    parent: int | None
    size: int


class LevelChange(NamedTuple):
    level: int
    kind: Kind
    before: list[Any]
    after: list[int]
    size_before: int
    size_after: int


class Levels(list[Partition], Tabular):
    """The result of `detect_levels`: a list of nested `Partition` objects, coarsest first."""

    def tree(self) -> RowList[Branch]:
        """List every community with its parent, which is the one that holds it a level above.

        Returns:
            A list of named tuples with the fields `level`, `community`, `parent` and `size`. Levels
            count from 1, where the parent is None. A community that is not split is listed again
            at each level. The list has `to_pandas` and `write` too.

        Example:
            >>> ring = coterie.from_edges([(n, (n + 1) % 100) for n in range(100)])
            >>> tree = coterie.detect_levels(ring, max_size=5).tree()
            >>> tree[0].parent, sum(each.size for each in tree if each.level == 2)
            (None, 100)
        """
        rows = RowList[Branch](Branch._fields)
        for depth, level in enumerate(self):
            parents = np.full(level.num_communities, None)
            if depth:
                members = np.empty(level.num_communities, np.int64)  # one of each community
                members[level._groups.labels] = np.arange(len(level._groups.labels))
                parents = (above := self[depth - 1])._numbers[above._groups.labels[members]]
            columns = (each.tolist() for each in (level._numbers, parents, level._groups.sizes))
            rows += (Branch(depth + 1, *own) for own in zip(*columns, strict=True))
        return rows

    def compare(self, earlier: Any) -> RowList[LevelChange]:
        """Report how the communities of each level have changed since earlier levels.

        Args:
            earlier: A list of partitions, or the table that `write` gives. If one side has fewer
                levels, its finest stands for those that it lacks.

        Returns:
            A list of named tuples, with the `level` and then the fields of `Partition.compare`. One
            more kind, "changed", is for a community that has other members at the same size.

        Example:
            >>> today = coterie.detect_levels(coterie.from_edges([(1, 2), (3, 4)]), max_size=2)
            >>> [(each.level, each.kind) for each in today.compare([[{1, 2, 3, 4}]])]
            [(1, 'split')]
        """
        names, rows = self[0]._names, RowList[LevelChange](LevelChange._fields)
        sides = [memberships_by_level(names, each) for each in (earlier, self)]
        for depth in range(max(map(len, sides))):
            old, new = (side[min(depth, len(side) - 1)] for side in sides)
            rows += (LevelChange(depth + 1, *each) for each in changes_between(old, new, True))
        return rows

    def to_pandas(self, *, show: Shown = None) -> Any:
        """List each node's community at every level in a pandas DataFrame.

        Args:
            show: Attributes of the nodes to add as columns, or True for all of them.

        Returns:
            A DataFrame with the columns `node`, `community_1`, `community_2` and so on.

        Example:
            >>> ring = coterie.from_edges([(n, (n + 1) % 100) for n in range(100)])
            >>> list(coterie.detect_levels(ring, max_size=5).to_pandas().columns)
            ['node', 'community_1', 'community_2']
        """
        return self[0]._frame(self._columns(), show)

    def write(self, output: PathLike, *, overwrite: bool = False, show: Shown = None) -> None:
        """Write the table that `to_pandas` returns to a file.

        Args:
            output: The path of the file, as in `Partition.write`.
            overwrite: Whether to replace `output` if it already exists.
            show: Attributes of the nodes to add as columns, or True for all of them.

        Example:
            >>> ring = coterie.from_edges([(n, (n + 1) % 100) for n in range(100)])
            >>> coterie.detect_levels(ring, max_size=5).write("levels.csv")
        """
        self[0]._write(output, self._columns(), overwrite, show)

    def _table(self) -> dict[str, Any]:
        return self[0]._with_nodes(self._columns())

    def _columns(self) -> dict[str, Array]:
        return {heading: level._column() for heading, level in self._by_heading().items()}

    def _by_heading(self) -> dict[str, Partition]:
        return {f"community_{number}": level for number, level in enumerate(self, 1)}


def memberships_by_level(names: Names, given: Any) -> list[Memberships]:
    """Levels as users give them. A single partition counts as one level."""
    if isinstance(given, list | tuple) and given:
        return [memberships_of(names, level) for level in given]
    if isinstance(given, list | tuple):
        raise InputError("the list of earlier levels is empty; give at least one partition")
    headings: list[str] = []
    if is_table(given):
        with open_table(given, "communities") as table:
            headings = [each for each in table.headings if re.fullmatch(r"community_\d+", each)]
    headings.sort(key=lambda heading: (len(heading), heading))
    columns = [memberships_from(names, given, Hints(column=heading)) for heading in headings]
    return columns or [memberships_of(names, given)]
