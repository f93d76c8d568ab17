import pandas as pd
import pytest

from helpers import graph_of

TRIANGLES = [(1, 2), (1, 3), (2, 3), (3, 4), (4, 5), (4, 6), (5, 6)]


@pytest.fixture(scope="session")
def triangles():
    return graph_of(TRIANGLES)


@pytest.fixture(scope="session")
def people():
    """The same two triangles, under names that a careless reader would split or drop."""
    names = dict(enumerate(["Ann", "Bob Lee", "Lee, Cy", "#tag", 'Di "D" Fox', "=Eve"], 1))
    return graph_of([(names[u], names[v]) for u, v in TRIANGLES])


@pytest.fixture(
    params=["pandas", "polars", "arrow", "csv", "tsv.gz", "utf-16", "zip", "parquet", "xlsx"]
)
def as_table(request, tmp_path):
    """Puts a dictionary of columns into each kind of table in turn."""

    def as_table(columns):
        frame, kind = pd.DataFrame(columns), request.param
        path = tmp_path / f"table.{kind}"
        match kind:
            case "pandas":
                return frame
            case "polars":
                return pytest.importorskip("polars").DataFrame(columns)
            case "arrow":
                return pytest.importorskip("pyarrow").table(columns)
            case "parquet":
                frame.to_parquet(path)
            case "xlsx":
                with pd.ExcelWriter(path) as book:
                    frame.to_excel(book, index=False)
                    for cell in (cell for row in book.book.active for cell in row):
                        cell.data_type = cell.data_type.replace("f", "s")  # =Eve is no formula
            case "utf-16":
                frame.to_csv(path, index=False, sep=";", encoding=kind, lineterminator="\r\n")
            case _:
                frame.to_csv(path, index=False, sep="\t" if kind == "tsv.gz" else ",")
        return path

    return as_table
