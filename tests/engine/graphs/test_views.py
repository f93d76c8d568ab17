"""A view is what a fresh conversion of the filtered table would be."""

import pickle
import random
from datetime import UTC, datetime, timedelta

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import coterie
from coterie.algorithms.local.rule import METHODS
from coterie.graphs.graph import opened
from coterie.storage.graph import row_cache

START, DAY = 1_700_000_000, 86_400
KINDS, COLOURS = ("card", "cash", "wire"), ("blue", "green", "red")
VALUES = {
    None: ("max",),
    "weight": ("max", "sum"),
    "probability": ("max", "noisy-or"),
}


def records_of(rng, names):
    """Values are eighths, so that sums are exact."""
    pairs = [rng.sample(rng.choice([names[:8], names[8:], names]), 2) for _ in range(250)]
    return [
        (*pair, rng.randint(1, 8) / 8, START + DAY * rng.randrange(10), rng.choice(KINDS))
        for pair in pairs
    ]


def converted(folder, name, rows, colours, role, **options):
    """Every node is in the table of nodes, so one without records is kept."""
    lines = [f"{u},{v},{t},{k}" + f",{x}" * bool(role) for u, v, x, t, k in rows]
    (folder / "e.csv").write_text(
        "\n".join(["source,target,at,how" + f",{role}" * bool(role), *lines])
    )
    (folder / "n.csv").write_text("id,colour\n" + "".join(f"{n},{c}\n" for n, c in colours.items()))
    options |= {"time_column": "at", "kind_column": "how", "node_table": folder / "n.csv"}
    return coterie.convert(folder / "e.csv", folder / name, overwrite=True, **options)


def filters_of(rng, names, role, directed):
    offered = {
        "since": START + DAY * rng.randrange(4),
        "until": START + DAY * rng.randrange(6, 10),
        "kinds": rng.sample(KINDS, 2),
        "exclude": rng.sample(names, 2),
        "where": {"colour": rng.sample(COLOURS, 2)},
        **({"mutual": True} if directed else {}),
        **({f"min_{role}": 0.5} if role else {}),
    }
    return {name: value for name, value in offered.items() if rng.random() < 0.4}


def passing(rows, colours, filters):
    wanted = filters.get("where", {"colour": COLOURS})["colour"]
    gone = filters.get("exclude", ())
    colours = {n: colour for n, colour in colours.items() if colour in wanted and n not in gone}
    rows = [
        (u, v, x, t, k)
        for u, v, x, t, k in rows
        if filters.get("since", 0) <= t < filters.get("until", 2 * START)
        and k in filters.get("kinds", KINDS)
        and {u, v} <= colours.keys()
    ]
    arcs = {row[:2] for row in rows}
    return [row for row in rows if not filters.get("mutual") or row[1::-1] in arcs], colours


def answers(graph):
    some = list(graph)[::4]
    searches = [
        *(coterie.search_many(graph, some, method=method) for method in METHODS),
        coterie.search_many(graph, some, size=9, attributes="colour"),
        coterie.search_levels(graph, some[0]),
    ]
    return {
        "searches": [[(each.nodes, each.score) for each in found] for found in searches],
        "rows": [(graph.degree(n), list(graph.edges(n, values=True))) for n in graph],
        "records": [graph.records(n) for n in some],
        "arcs": graph.directed and [(graph.successors(n), graph.predecessors(n)) for n in graph],
        "attributes": [graph.attributes(n) for n in graph],
        "edges": (graph.num_edges, list(graph), list(graph.edges(values=True))),
        "partition": dict(partition := coterie.detect(graph)),
        "score": coterie.score(graph, partition)["modularity"],
        "rank": [dict(coterie.rank(graph, each)) for each in ("pagerank", "core", "strength")],
        "components": dict(coterie.components(graph)),
        "links": coterie.predict_links(graph, top=3),
        "part": list(coterie.ego(graph, some[0]).edges(values=True)),
    }


@given(seed=st.integers(0, 2**32))
@settings(max_examples=25)
def test_a_view_equals_a_fresh_conversion(seed, tmp_path, monkeypatch):
    rng = random.Random(seed)
    monkeypatch.setattr(row_cache, "_CACHED_NEIGHBORS", rng.choice([64, 4096]))
    names = list(range(20))
    names = [f"n{n}" for n in names] if rng.random() < 0.5 else names
    rows, colours = records_of(rng, names), {name: rng.choice(COLOURS) for name in names}
    role, directed = rng.choice(list(VALUES)), rng.random() < 0.5
    options = {"directed": directed, "duplicates": rng.choice(VALUES[role])}
    store = converted(tmp_path, rng.choice(["g.zarr", "g.h5"]), rows, colours, role, **options)
    store = coterie.index(store) if rng.random() < 0.5 else store
    filters = filters_of(rng, names, role, directed)
    first = {name: value for name, value in filters.items() if rng.random() < 0.5}
    view = store.view(**first).view(**{n: v for n, v in filters.items() if n not in first})
    options |= {name: value for name, value in filters.items() if name.startswith("min_")}
    fresh = converted(tmp_path, "fresh.zarr", *passing(rows, colours, filters), role, **options)
    expected = answers(fresh)
    for name, result in answers(view).items():
        assert result == expected[name], (name, filters, options)


@pytest.fixture
def payments(tmp_path):
    rng, names = random.Random(1), list(range(20))
    colours = {name: COLOURS[name % 3] for name in names}
    return converted(tmp_path, "g.zarr", records_of(rng, names), colours, "weight", directed=True)


def test_a_span_counts_back_from_the_latest_record(payments):
    ends = [
        START + 7 * DAY,
        "2d",
        "48h",
        timedelta(2),
        datetime.fromtimestamp(START + 7 * DAY, UTC),
    ]
    found = [payments.view(since=each).records(0) for each in (*ends, ends[-1].isoformat())]
    assert all(each == found[0] for each in found) and 0 < len(found[0]) < len(payments.records(0))


def test_local_work_does_not_copy_the_view(payments):
    view = payments.view(since="5d", exclude=[3], where={"colour": ["red", "blue"]})
    found = coterie.search(view, 0)
    assert found.explain() and found.to_networkx() and view.neighbors(0) and repr(view)
    assert coterie.search(view, 0, timeout=300).nodes == found.nodes
    assert coterie.search(pickle.loads(pickle.dumps(view)), 0).nodes == found.nodes
    assert "_copy" not in vars(opened(view))


def test_a_cut_off_works_on_a_store_without_records():
    graph = coterie.index(coterie.from_edges([(1, 2, 0.9), (2, 3, 0.2), (1, 3, 0.7), (3, 4, 0.8)]))
    assert list(graph.view(min_probability=0.7, exclude=4).edges()) == [(1, 2), (1, 3)]
    assert graph.view(min_probability=0.7).neighbors(3) == [1, 4]


@pytest.mark.parametrize(
    ("filters", "message"),
    [
        ({"kinds": "cheque"}, "no kind 'cheque'; it has .*card.*cash.*wire"),
        ({"where": {"color": "red"}}, "'color'.*colour"),
        ({"where": {"colour": slice(1, 2)}}, "only numbers and dates"),
        ({"since": "soon"}, "since"),
        ({"min_probability": 0.5}, "probabilit"),
    ],
)
def test_a_bad_filter_says_what_exists(payments, filters, message):
    with pytest.raises(ValueError, match=message):
        payments.view(**filters)


@pytest.mark.parametrize(
    ("filters", "cure"),
    [
        ({"since": "3d"}, "time_column"),
        ({"kinds": "a"}, "kind_column"),
        ({"mutual": 1}, "directed"),
    ],
)
def test_a_missing_column_names_the_option_to_convert_with(karate, filters, cure):
    with pytest.raises(ValueError, match=cure):
        karate.view(**filters)


def test_a_node_that_the_view_leaves_out_is_told_from_an_unknown_one(payments):
    with pytest.raises(KeyError, match="the view leaves it out"):
        coterie.search(payments.view(exclude=3), 3)
    with pytest.raises(ValueError, match="view cannot be changed in place"):
        coterie.update(payments.view(exclude=3), remove_nodes=[1])
