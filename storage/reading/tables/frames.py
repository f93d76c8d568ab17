"""The data frames of other libraries, as plain lists of columns."""

from typing import Any


def frame_columns(frame: Any) -> tuple[list[Any], list[Any], list[int]] | None:
    """The labels and columns of a table of pandas, polars or pyarrow, and which were its index."""
    if hasattr(frame, "iloc") and hasattr(frame, "columns"):
        labels, levels = list(frame.columns), list(frame.index.names)
        columns = [frame.iloc[:, place] for place in range(len(labels))]
        if len(labels) >= 2 and not any(levels):
            return labels, columns, []
        columns += [frame.index.get_level_values(level) for level in range(len(levels))]
        return (
            labels + [name or "" for name in levels],
            columns,
            list(range(len(labels), len(columns))),
        )
    if hasattr(frame, "column_names"):
        return list(frame.column_names), list(frame.columns), []
    if hasattr(frame, "get_columns"):
        return list(frame.columns), list(frame.get_columns()), []
    return None
