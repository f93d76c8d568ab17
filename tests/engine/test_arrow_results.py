"""Every tabular result offers Arrow's stream, with the table that `to_pandas` has."""

import duckdb
import networkx as nx
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import coterie

RESULTS = {
    "community": lambda g, n: coterie.search(g, n),
    "explanation": lambda g, n: coterie.search(g, n).explain(),
    "partition": lambda g, n: coterie.detect(g),
    "given": lambda g, n: coterie.read_communities(g, {"a": [n], "b": list(g)[:3]}),
    "levels": lambda g, n: coterie.detect_levels(g, max_size=5),
    "tree": lambda g, n: coterie.detect_levels(g, max_size=5).tree(),
    "scores": lambda g, n: coterie.rank(g, "pagerank"),
    "nearby scores": lambda g, n: coterie.rank(g, "pagerank", seeds=n, tolerance=1e-3),
    "links": lambda g, n: coterie.predict_links(g, top=5),
    "evaluation": lambda g, n: coterie.evaluate(g, [list(g)]),
    "its rows": lambda g, n: coterie.evaluate(g, [list(g)]).rows,
}


@pytest.mark.parametrize("name_of", [int, "n{}".format], ids=["int", "str"])
@pytest.mark.parametrize("name", RESULTS)
def test_the_stream_has_the_rows_of_the_frame(name, name_of):
    graph = coterie.from_networkx(nx.relabel_nodes(nx.karate_club_graph(), name_of))
    result = RESULTS[name](graph, name_of(0))
    expected = [
        {key: None if pd.isna(value) else value for key, value in row.items()}
        for row in result.to_pandas().to_dict("records")
    ]
    assert expected and pa.RecordBatchReader.from_stream(result).read_all().to_pylist() == expected
    assert pl.DataFrame(result.to_arrow()).to_dicts() == expected
    if not isinstance(result, list | dict):  # DuckDB has its own rules for those
        assert len(duckdb.from_arrow(result).fetchall()) == len(expected)


def test_results_are_still_taken_as_themselves(karate):
    community, links = coterie.search(karate, 0), coterie.predict_links(karate, top=3)
    assert set(coterie.subgraph(karate, nodes=community)) == set(community)
    assert (
        coterie.update(coterie.subgraph(karate), add=[link[:2] for link in links]).num_edges == 81
    )
    assert coterie.score(karate, community)["sizes"] == [len(community)]
