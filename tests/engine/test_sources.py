"""Every feature on every source of rows gives what it gives on a plain store."""

import pickle
import time

import numpy as np
import pandas as pd
import pytest
from hypothesis import given

import coterie
from coterie.algorithms.core import passes
from coterie.algorithms.local.rule import METHODS
from coterie.graphs.graph import opened
from coterie.storage.graph import row_cache, stretches
from coterie.tools.server.schemas import NamesQuery, NodeQuery, SearchQuery
from coterie.tools.server.service import Limits, Service

from helpers import graph_of, planted_edges, small_graphs
from shuffled import Shuffled

EDGES = planted_edges(3, 60, 4, 0.5, 0.02, True)
GRAPHS = {
    "bare": lambda: coterie.from_edges([edge[:2] for edge in EDGES], nodes=[99]),
    "probabilities": lambda: graph_of([(f"n{u}", f"n{v}", p) for u, v, p in EDGES]),
    "both": lambda: coterie.from_edges([(u, v, p, 1 + u * v % 3) for u, v, p in EDGES]),
}


def shuffled(graph, folder=None):
    return coterie.Graph(Shuffled(opened(graph)))


def exported(name):
    def source(graph, folder):
        coterie.export(graph, folder / name)
        return coterie.open(folder / name)

    return source


def stranger(graph):
    return graph.name_type(0 if graph.name_type is str else -1)


def with_stranger(graph):
    return coterie.update(graph, add=graph.to_pandas()[::3].assign(source=stranger(graph)))


def windowed(graph, _):
    """A view of an indexed store that also has earlier records, and a node that is left out."""
    extra, rows = stranger(graph), graph.to_pandas()
    earlier = rows.assign(target=rows["target"][::-1].to_numpy(), at=1)
    table = pd.concat([earlier, rows.assign(at=2), rows[::3].assign(source=extra, at=2)])
    nodes = pd.DataFrame({"id": list(graph)})
    whole = coterie.from_pandas(table, time_column="at", node_table=nodes)
    return coterie.index(whole).view(since=2, exclude=[extra])


SOURCES = {
    "view": windowed,
    "shuffled": shuffled,
    "shuffled with an index": lambda graph, _: shuffled(coterie.index(graph)),
    "packed": lambda graph, _: coterie.pack(graph),
    "packed with an index": lambda graph, _: coterie.pack(graph, index=True),
    "packed view": lambda graph, _: coterie.pack(with_stranger(graph)).view(
        exclude=stranger(graph)
    ),
    "hdf5": exported("g.h5"),
    "text": exported("g.adj"),
}


VIEWS = "view", "packed view"


def found(communities):
    return [(each.nodes, each.gains, each.stop, each.score) for each in communities]


def whole(graph):
    return list(graph), list(graph.edges(values=True))


def halves(graph):
    return [list(graph)[:25], list(graph)[25:]]


def files(graph, _, folder):
    written = {}
    for ending in ("csv", "adj", "graphml", "gexf", "gml", "mtx", "net", "sif", "parquet", "h5"):
        coterie.export(graph, path := folder / f"out.{ending}", overwrite=True)
        written[ending] = whole(coterie.open(path)) if ending == "h5" else path.read_bytes()
    return written


def generated(graph, _, folder):
    coterie.generate.uncertain(graph, folder / "noisy.csv", noise=0.1, overwrite=True)
    return (folder / "noisy.csv").read_text()


def placed(graph, some, _):
    features = {node: {"kind": [place % 2, 1]} for place, node in enumerate(graph)}
    new = graph.name_type(1000)
    placer = coterie.Placer(graph, halves(graph), features=features | {new: {"kind": [1, 0]}})
    return placer.add(new, some[:3])


def calibrated(graph, some, _):
    fit = coterie.calibrate(graph, halves(graph))
    return fit, vars(fit), found(coterie.search_many(graph, some, calibration=fit))


def community(graph, some, _):
    own = coterie.search(graph, some[0])
    return list(own.to_networkx().edges(data=True)), own.to_scipy().toarray().tolist(), own._page()


def regrouped(graph, *_):
    levels = coterie.detect_levels(graph, max_size=8, initial=[halves(graph)])
    split = coterie.detect(graph, initial=halves(graph), split=[1], min_size=5)
    return levels.tree(), dict(split), split.unmerged


def serving(graph, some, _):
    service, due = Service(graph, Limits(300, 1000, 1 << 30), None), time.perf_counter() + 300
    query = SearchQuery(node=[str(some[0])], exclude=[str(some[1])])
    return (
        service.explore(query, due) | {"seconds": None},
        service.node(NodeQuery(node=str(some[0])), due),
        service.nodes(NamesQuery(prefix=str(some[1])[:1]), due),
    )


MEASURES = ("degree", "strength", "core", "pagerank", "eigenvector", "closeness", "betweenness")
DETECTORS = ("leiden", "louvain", "ilfr", "pkwik", "dbclpg", "scan")
# Each gets a graph, some of its nodes, and a folder.
FEATURES = {
    "facts": lambda g, n, _: (len(g), g.num_edges, g.info()["entropy_ratio"], n[0] in g, list(g)),
    "rows": lambda g, n, _: [
        (g.neighbors(u), g.degree(u), g.has_edge(u, n[1]), list(g.edges(u, values=True))) for u in n
    ],
    "copies": lambda g, n, _: (
        whole(g),
        list(g.to_networkx().edges(data=True)),
        g.to_scipy().toarray().tolist(),
        g.to_pandas().to_dict(),
    ),
    "pickle": lambda g, n, _: whole(pickle.loads(pickle.dumps(g))),
    "search": lambda g, n, _: [found(coterie.search_many(g, n, method=m)) for m in METHODS],
    "timeout": lambda g, n, _: found(coterie.search(g, node, timeout=300) for node in n),
    "levels": lambda g, n, _: found(coterie.search_levels(g, n[:2])),
    "size": lambda g, n, _: found(coterie.search_many(g, n, size=45, timeout=300)),
    "explain": lambda g, n, _: coterie.search(g, n[0]).explain(),
    "community": community,
    "serve": serving,
    "evaluate": lambda g, n, _: coterie.evaluate(g, halves(g), samples=5)["auto"]["f1"],
    "own method": lambda g, n, _: (
        coterie.evaluate(
            g, halves(g), method=[coterie.Graph.neighbors, "auto"], queries=n, timeout=300
        ).differences
    ),
    "calibrate": calibrated,
    "detect": lambda g, n, _: [dict(coterie.detect(g, method=m)) for m in DETECTORS],
    "hierarchy": lambda g, n, _: list(map(dict, coterie.detect_levels(g, max_size=8))),
    "regrouping": regrouped,
    "components": lambda g, n, _: dict(coterie.components(g)),
    "summary": lambda g, n, _: whole(coterie.community_graph(g, halves(g))),
    "score": lambda g, n, _: [coterie.score(g, each) for each in (halves(g), [n], [*halves(g), n])],
    "worlds": lambda g, n, _: (
        coterie.expected_modularity(g, halves(g)),
        coterie.reliability(g, n[:2], samples=50),
        coterie.member_reliability(g, n, samples=50),
    ),
    "rank": lambda g, n, _: [dict(coterie.rank(g, measure)) for measure in MEASURES],
    "seeds": lambda g, n, _: dict(coterie.rank(g, "pagerank", seeds=n[0], tolerance=1e-4)),
    "links": lambda g, n, _: (
        coterie.predict_links(g, top=5),
        coterie.predict_links(g, node=n[0]),
        coterie.link_scores(g, [n[:2]]).tolist(),
        coterie.evaluate_links(g, splits=1, top=5),
    ),
    "place": placed,
    "tables": lambda g, n, _: dict(coterie.read_communities(g, halves(g))),
    "parts": lambda g, n, _: (whole(coterie.subgraph(g, core=3)), whole(coterie.ego(g, n[0]))),
    "update": lambda g, n, _: whole(coterie.update(g, add=g, remove_nodes=n[:1], output=None)),
    "relabel": lambda g, n, _: whole(coterie.relabel(g, "x{}".format)),
    "export": files,
    "generate": generated,
    "verify": lambda g, n, _: coterie.verify(g),
    "index": lambda g, n, _: found(coterie.search_many(coterie.index(g), n)),
}


def assert_alike(name, results, expected, plain):
    """A packed store has its nodes in another order, in which sums are taken and nodes moved."""
    for one, other in zip(results, expected, strict=True):
        if name == "detect":
            qualities = [coterie.score(plain, each)["modularity"] for each in (one, other)]
            assert qualities[0] > qualities[1] - 0.01
        else:
            assert one.keys() == other.keys()
            assert all(one[key] == pytest.approx(other[key], rel=1e-12) for key in one)


@pytest.mark.parametrize("kind", GRAPHS)
def test_every_feature_on_every_source(kind, tmp_path, monkeypatch):
    monkeypatch.setattr(passes, "TASK_WORK", 100)
    monkeypatch.setattr(stretches, "_STRETCH", 8)
    some = list(GRAPHS[kind]())[::9]
    graphs = {"plain": GRAPHS[kind]()}
    for name in SOURCES.keys() - ({"text"} if kind == "both" else set()):  # a text has no weights
        graphs[name] = SOURCES[name](GRAPHS[kind](), tmp_path)
    for name, feature in FEATURES.items():
        if name == "update":  # a store with a path would be changed in place, and a view cannot be
            graphs |= {each: coterie.subgraph(graphs[each]) for each in ("hdf5", *VIEWS)}
        results = {source: feature(graph, some, tmp_path) for source, graph in graphs.items()}
        for source, result in results.items():
            if name == "facts":  # the entropy is summed in parts, which differ
                result = (*result[:2], pytest.approx(result[2]), *result[3:])
            if source == "view" and name in ("copies", "export"):
                continue  # these have the times too, which graphs/test_records.py tests
            if opened(graphs[source]).is_packed and name in ("detect", "score", "rank"):
                assert_alike(name, result, results["plain"], graphs["plain"])
            else:
                assert result == results["plain"], (name, source)


@given(edges=small_graphs())
def test_a_cache_that_must_evict_changes_no_answer(edges, monkeypatch):
    for name, size in (("_CACHED_NEIGHBORS", 32), ("_CACHED_ROWS", 8), ("BATCH_ROWS", 3)):
        monkeypatch.setattr(row_cache, name, size)
    plain, queries = graph_of(edges), [edge[0] for edge in edges[-1:]]
    indexed = coterie.index(graph_of(edges))
    for source in (*map(shuffled, (plain, indexed)), *map(coterie.pack, (plain, indexed))):
        for method in METHODS:
            one, other = (coterie.search_many(g, queries, method=method) for g in (source, plain))
            assert found(one) == found(other), method
        one, other = (coterie.search_many(g, queries, size=30) for g in (source, plain))
        assert found(one) == found(other)


def test_the_oldest_rows_leave_first(monkeypatch):
    monkeypatch.setattr(row_cache, "_CACHED_NEIGHBORS", 40)
    ring = coterie.from_edges(np.arange(100), (np.arange(100) + 1) % 100)
    cache = opened(shuffled(ring)).reader()
    for node in range(1, 60):
        list(cache.load(node, 0))
        held = [other for other in range(100) if cache._span(other).start >= 0]
        assert set(range(max(0, node - 6), node + 2)) <= set(held) and len(held) <= 20
    assert cache.copy_of(55)["indices"].tolist() == [54, 56]


def test_work_in_order_or_nearby_makes_no_store(tmp_path):
    graph = shuffled(GRAPHS["bare"]())
    for name in ("rows", "search", "score", "seeds", "relabel"):
        FEATURES[name](graph, [0, 1], tmp_path)
    coterie.export(graph, tmp_path / "g.csv")
    assert coterie.rank(graph, "pagerank").complete and "_copy" not in vars(opened(graph))
    coterie.rank(graph, "betweenness")
    assert "_copy" in vars(opened(graph))
