"""On a real Dask cluster of worker processes, on loopback."""

import multiprocessing
import os
import shutil
import signal
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from types import SimpleNamespace

import pytest
from distributed import Client, LocalCluster

import coterie
from coterie.storage.runtime import executors
from coterie.storage.runtime.resources import ordered_map

from helpers import KARATE, files_of, run, slow_edges, wait_until
from shuffled import Shuffled

pytestmark = [
    pytest.mark.filterwarnings(
        "ignore::ResourceWarning",
        "ignore::pytest.PytestUnraisableExceptionWarning",
        "ignore::DeprecationWarning",
    ),
]


@pytest.fixture(scope="module")
def client():
    settings = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 60}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **settings) as cluster,
        Client(cluster) as client,
    ):
        yield client


@pytest.fixture(scope="module")
def text(tmp_path_factory):
    path = tmp_path_factory.mktemp("cluster") / "edges.txt"
    coterie.generate.lfr(path, nodes=20_000, degree=20)
    coterie.convert(path, path.with_suffix(".zarr"))
    return path


def kill_a_worker(client):
    wait_until(lambda: len(client.nthreads()) == 2)
    os.kill(min(client.run(os.getpid).values()), signal.SIGKILL)


def test_a_source_of_another_kind_describes_itself(client, karate):
    other = coterie.Graph(Shuffled(karate._fast))
    for options in ({}, {"timeout": 300}):
        there = coterie.search_many(other, karate, executor=client, **options)
        assert facts(there) == facts(coterie.search_many(karate, karate))


def test_a_packed_store_describes_itself(client, karate, tmp_path):
    expected = facts(coterie.search_many(karate, karate))
    for packed in (coterie.pack(karate), coterie.pack(karate, tmp_path / "g.zarr", index=True)):
        assert facts(coterie.search_many(packed, karate, executor=client)) == expected


def test_a_view_describes_itself(client, karate):
    table = karate.to_pandas().assign(at=range(karate.num_edges))
    view = coterie.from_pandas(table, time_column="at").view(since=10, exclude=[33])
    for options in ({}, {"timeout": 300}):
        there = coterie.search_many(view, view, executor=client, **options)
        assert facts(there) == facts(coterie.search_many(coterie.subgraph(view), view))


def facts(communities):
    return [(each.nodes, each.gains, each.stop) for each in communities]


@pytest.mark.slow
def test_searches_equal_local_ones_though_a_worker_is_killed(client, text):
    graph, found = coterie.open(text.with_suffix(".zarr")), []
    for community in coterie.search_many(graph, range(3000), executor=client):
        found.append(community)
        if len(found) == 500:
            kill_a_worker(client)
    assert facts(found) == facts(coterie.search_many(graph, range(3000)))
    assert found[0].to_scipy().nnz
    for dial in ({"size": 30}, {"resolution": 2}):
        there = coterie.search_many(graph, range(5), executor=client, **dial)
        assert facts(there) == facts(coterie.search_many(graph, range(5), **dial))
    (levels,) = coterie.search_many(graph, [0], levels=True, executor=client)
    assert facts(levels) == facts(coterie.search_levels(graph, 0))
    truth = f"{text}.communities.txt"
    assert coterie.calibrate(graph, truth, samples=2, executor=client) == coterie.calibrate(
        graph, truth, samples=2
    )
    assert (
        coterie.evaluate(graph, truth, executor=client)["auto"]["f1"]
        == coterie.evaluate(graph, truth)["auto"]["f1"]
    )


@pytest.mark.parametrize("stage", ["reading", "spilling", "merging"])
def test_a_conversion_writes_the_same_bytes_though_a_worker_is_killed(
    stage, client, text, tmp_path
):
    killed = []

    def progress(now, *_):
        if now == stage and not killed:
            killed.append(kill_a_worker(client))

    coterie.convert(text, tmp_path / "g.zarr", executor=client, memory="4MiB", progress=progress)
    assert killed and os.listdir(tmp_path) == ["g.zarr"]
    assert files_of(tmp_path / "g.zarr") == files_of(text.with_suffix(".zarr"))


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_ranges_of_a_text_with_names_values_and_faults(ending, write, tmp_path):
    lines = [
        "\ufeffa,b,score",
        *(f"{n % 97},{n if n < 900 else f'é{n}'},{n % 7 + 0.5}" for n in range(999)),
        "oops",
        "1,2,3",
    ]
    path = write(ending.join(lines))
    with ThreadPoolExecutor(3) as pool:
        for name, executor in (("here", None), ("there", pool)):
            coterie.convert(path, tmp_path / name, skip_bad_lines=True, executor=executor)
        with pytest.raises(ValueError, match="line 1001: column 2 has no node"):
            coterie.convert(path, tmp_path / "bad", executor=pool)
    assert files_of(tmp_path / "here") == files_of(tmp_path / "there")


def test_timeouts_hold_in_daemonic_workers(client, tmp_path):
    coterie.export(coterie.from_edges(*slow_edges()), tmp_path / "g.zarr")
    graph = coterie.open(tmp_path / "g.zarr")
    assert client.submit(lambda: multiprocessing.current_process().daemon).result()
    assert [
        each.stop
        for each in coterie.search_many(
            graph, range(3), method="usiwo", timeout=0.02, executor=client
        )
    ] == ["timeout"] * 3


def test_a_worker_that_cannot_see_the_store(client, tmp_path):
    graph = coterie.convert(KARATE, tmp_path / "g.zarr")
    shutil.rmtree(tmp_path / "g.zarr")
    with pytest.raises(FileNotFoundError, match=r"cannot see .*g\.zarr"):
        list(coterie.search_many(graph, [0], executor=client))


@pytest.mark.slow
def test_the_commands_and_a_process_pool(client, karate, write, tmp_path):
    flag, queries = ["--scheduler", client.scheduler.address], write("0\n33\n", "queries")
    assert run("convert", KARATE, "-o", tmp_path / "g.zarr", *flag).returncode == 0
    assert (
        run("search", tmp_path / "g.zarr", "--queries", queries, *flag).stdout
        == run("search", KARATE, "--queries", queries).stdout
    )
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert facts(coterie.search_many(karate, range(34), executor=pool)) == facts(
            coterie.search_many(karate, range(34))
        )


def test_workers_open_a_text_with_a_list_of_ignored_columns(write):
    graph = coterie.open(write("1 2 9 9\n2 3 9 9\n1 3 9 9\n"), ignore_column=[3, 4])
    with ThreadPoolExecutor(1) as pool:
        assert [each.nodes for each in coterie.search_many(graph, [1], executor=pool)] == [
            [1, 2, 3]
        ]


def test_a_cluster_that_grows_is_used_in_full(monkeypatch):
    class Cluster:
        threads = {}  # noqa: RUF012

        def get_executor(self, pure):
            return pool

        def nthreads(self):
            return self.threads

    clock, taken = iter(range(10**6)), []
    monkeypatch.setattr(executors, "time", SimpleNamespace(monotonic=lambda: next(clock)))
    with ThreadPoolExecutor(1) as pool:
        _, slots = executors.as_executor(Cluster())
        results = ordered_map(int, (taken.append(n) or n for n in range(500)), slots, executor=pool)
        assert next(results) == 0 and 2 < len(taken) < 20
        Cluster.threads = {"a": 64, "b": 64}
        assert next(results) == 1 and len(taken) == 130
        assert list(results) == list(range(2, 500))
