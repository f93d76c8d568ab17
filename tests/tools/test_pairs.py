"""Whatever one command writes, every command that could use it reads."""

import json
from itertools import combinations, product

import pytest

import coterie

from helpers import call

pytestmark = pytest.mark.slow

NAMES = {
    "numbers": list(range(1, 9)),
    "words": ["node", "Ann Lee", "Lee, Bo", "#c", 'D "x"', "=e", "7", "score"],
}
ENDINGS = ["csv", "tsv.gz", "txt", "parquet", "xlsx"]
# Each command's arguments, in which capitals stand for files, and Q for the first node.
WRITERS = {
    "detect": "detect G",
    "levels": "detect G --levels --max-size 4",
    "components": "components G",
    "place": "place G --arrivals ARRIVALS --clusters KNOWN --features FEATURES",
    "search": "search G Q",
    "searches": "search G --queries QUERIES --levels --reliability",
    "rank": "rank G --measure degree --top 2",
    "links": "links G --metric cn --top 3",
}


class Case:
    """Two cliques of four with one edge between them, and all that the commands write of it."""

    def __init__(self, folder, names, ending):
        self.names, self.folder = names, folder
        halves = self.halves = [set(names[:4]), set(names[4:])]
        edges = [pair for half in (names[:4], names[4:]) for pair in combinations(half, 2)]
        self.graph = coterie.from_edges([*edges, (names[3], names[4])])
        self.files = {"G": folder / "g.zarr", "Q": names[0], "OUT": folder / "out.zarr"}
        coterie.export(self.graph, self.files["G"])
        self.new = new = 9 if names[0] == 1 else "New One"
        for key, headings, rows in [
            ("KNOWN", ["node", "community"], [(name, at // 4) for at, name in enumerate(names)]),
            ("FEATURES", ["node", "tall"], [(name, 1) for name in (*names, new)]),
            ("ARRIVALS", ["source", "target"], [(new, names[0])]),
            ("QUERIES", ["node"], [(names[0],), (names[7],)]),
        ]:
            self.files[key] = folder / f"{key}.{ending}"
            coterie.write_table(self.files[key], headings, rows)
        for writer, line in WRITERS.items():
            self.files[writer] = folder / f"{writer}.{ending}"
            self.call(f"{line} -o FILE", self.files[writer])
        whole = [set(names)]
        self.communities = {"detect": halves, "levels": halves, "components": whole}
        self.communities |= {"search": halves[:1], "searches": halves}
        self.nodes = {key: set().union(*each) for key, each in self.communities.items()}
        self.nodes["rank"] = set(names[3:5])

    def call(self, line, file):
        files = self.files | {"FILE": file}
        return call(*(files.get(word, word) if word.isupper() else word for word in line.split()))

    def json(self, line, writer):
        printed = self.call(f"{line} --json", self.files[writer])
        return [json.loads(each) for each in printed.splitlines()]


@pytest.fixture(scope="module", params=list(product(NAMES, ENDINGS)), ids="-".join)
def case(request, tmp_path_factory):
    return Case(tmp_path_factory.mktemp("pairs"), NAMES[request.param[0]], request.param[1])


@pytest.mark.parametrize("writer", ["detect", "levels", "components", "search", "searches"])
def test_communities(case, writer):
    expected, path = case.communities[writer], case.files[writer]
    assert sorted(map(sorted, coterie.read_communities(case.graph, path).communities())) == sorted(
        map(sorted, expected)
    )
    (scores,) = case.json("score G FILE --truth FILE", writer)
    assert (scores["sizes"], scores["best_match_f1"]) == (list(map(len, expected)), 1)
    assert case.json("evaluate G FILE", writer)[0]["precision"] == 1
    assert case.json("detect G --initial FILE", writer)[0]["num_communities"] == 2
    if len(expected) > 1:
        assert case.json("calibrate G FILE", writer)[0]["examples"] == 2
    placed = "place G --arrivals ARRIVALS --clusters FILE --features FEATURES -o - --overwrite"
    assert len(case.call(placed, path).splitlines()) == 1 + len(case.nodes[writer])
    exported = case.call("export G --partition FILE --format graphml -o -", path)
    assert exported.count('<data key="community">') == len(case.nodes[writer])
    noisy = case.call("generate uncertain G --complexity 1 --truth FILE -o -", path)
    assert len(noisy.splitlines()) == 1 + case.graph.num_edges


@pytest.mark.parametrize("writer", ["detect", "levels", "components", "search", "searches", "rank"])
def test_nodes(case, writer):
    expected, out = case.nodes[writer], case.files["OUT"]
    case.json("update G --remove-nodes FILE -o OUT --overwrite", writer)
    assert set(coterie.open(out)) == set(case.names) - expected
    assert case.json("update OUT --add-nodes FILE", writer)[0]["num_nodes"] == len(case.names)
    assert set(coterie.open(out)) == set(case.names)
    case.json("subgraph G --nodes FILE -o OUT --overwrite", writer)
    assert set(coterie.open(out)) == expected
    assert {each["nodes"][0] for each in case.json("search G --queries FILE", writer)} == expected
    assert case.json("evaluate G KNOWN --queries FILE", writer)[0]["queries"] == len(expected)
    assert case.json("detect G --initial KNOWN --fixed FILE", writer)[0]["num_communities"] == 2


def test_links(case):
    best = coterie.predict_links(case.graph, metric="cn", top=3)
    scored = case.json("links G --metric cn --pairs FILE", "links")
    assert [tuple(each.values()) for each in scored] == best
    assert [each["nodes"][:2] for each in case.json("search G --queries FILE", "links")] == [
        sorted(link[:2], key=lambda node, link=link: link.index(node)) for link in best
    ]
    added = case.json("update G --add FILE --ignore-column score -o OUT --overwrite", "links")
    assert (
        added[0]["edges_added"]
        == case.json("update OUT --remove FILE", "links")[0]["edges_removed"]
        == 3
    )
    assert case.json("info FILE", "links")[0]["num_edges"] == 3


def test_placed_nodes_and_partitions_as_features_and_names(case):
    grown = coterie.update(
        case.graph, add=case.files["ARRIVALS"], output=case.files["OUT"], overwrite=True
    )
    assert sorted(coterie.score(grown, case.files["place"])["sizes"]) == [4, 5]
    features = coterie.read_features(case.files["detect"])
    assert set(features.rows) == set(map(str, case.names))
    assert case.json("relabel G FILE --merge -o OUT --overwrite", "detect")[0]["num_nodes"] == 2


@pytest.mark.parametrize("names", NAMES.values(), ids=NAMES)
def test_what_is_printed_into_a_file(names, tmp_path):
    case, path = Case(tmp_path, names, "csv"), tmp_path / "printed"
    for line, sizes in [
        ("detect G", [4, 4]),
        ("detect G --json", [4, 4]),
        ("search G Q", [4]),
        ("search G Q --json", [4]),
        ("search G --queries QUERIES", [4, 4]),
    ]:
        path.write_text(case.call(line, None))
        assert coterie.score(case.graph, path)["sizes"] == sizes, line


@pytest.mark.parametrize("ending", ENDINGS)
def test_a_generated_truth(ending, tmp_path):
    graph, truth = tmp_path / "g.zarr", tmp_path / f"truth.{ending}"
    call(
        "generate",
        "sbm",
        "--sizes",
        "5,7",
        "--p-in",
        1,
        "--p-out",
        0,
        "-o",
        graph,
        "--truth",
        truth,
    )
    assert json.loads(call("score", graph, truth, "--json"))["coverage"] == 1


def test_the_flags_about_communities_reach_every_command(tmp_path):
    case = Case(tmp_path, NAMES["words"], "csv")
    coterie.write_table(order := tmp_path / "order.csv", ["node"], zip(case.names))
    coterie.write_table(
        path := tmp_path / "t.csv", ["id", "side", "cluster"], [(n, n // 4, 0) for n in range(8)]
    )
    case.files |= {"ORDER": order, "told": path}
    flags = "--community-column side --node-order ORDER"
    assert case.json(f"score G FILE {flags}", "told")[0]["coverage"] == pytest.approx(12 / 13)
    assert case.json(f"evaluate G FILE {flags}", "told")[0]["f1"] == 1
    assert case.json(f"calibrate G FILE {flags}", "told")[0]["examples"] == 2
    assert sorted(case.json(f"detect G --initial FILE {flags}", "told")[0]["numbers"]) == [0, 1]
    exported = case.call(f"export G --partition FILE --format graphml -o - {flags}", path)
    assert exported.count('"community">1<') == 4
    placed = case.call(
        f"place G --arrivals ARRIVALS --clusters FILE --features FEATURES -o - {flags}", path
    )
    assert placed.count("\t1\n") == 4
    assert case.call(f"generate uncertain G --complexity 1 --truth FILE -o - {flags}", path)


@pytest.mark.parametrize(
    "line", ["convert G", "subgraph G --core 2", "update G --remove-nodes QUERIES"]
)
def test_a_store_is_not_written_under_another_formats_ending(line, tmp_path):
    case = Case(tmp_path, NAMES["numbers"], "csv")
    for name in ("x.csv", "x.graphml"):
        with pytest.raises(ValueError, match="but the result is a store"):
            case.call(f"{line} -o FILE", tmp_path / name)
