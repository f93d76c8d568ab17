"""The API: its answers, its limits, who may ask, and what happens to it under load."""

import asyncio
import json
import os
import signal
import socket
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import networkx as nx
import psutil
import pytest

import coterie
from coterie import exploring
from coterie.algorithms.local.rule import METHODS
from coterie.storage.runtime.errors import InputError
from coterie.tools.server import create_app, routes
from coterie.tools.server.guard import Guard
from coterie.tools.server.running import bound_socket

from helpers import KARATE, ROOT, call, graph_of, slow_edges, wait_until
from serving import serve_command, served

pytestmark = pytest.mark.slow

TOKEN = "a-token-for-the-tests"


@pytest.fixture(scope="module")
def club():
    with served(coterie.open(KARATE), max_size=30) as client:
        yield client


@pytest.fixture(scope="module")
def payments(payments_store):
    with served(graph := coterie.open(payments_store)) as client:
        yield graph, client


def timeless(found):
    found = found if isinstance(found, dict) else json.loads(json.dumps(found.to_dict()))
    return {key: value for key, value in found.items() if key != "seconds"}


@pytest.mark.parametrize(
    "options",
    [
        *({"method": method} for method in METHODS),
        {"size": 12},
        {"max_size": 3},
        {"resolution": 2.0},
        {"method": "siwo", "threshold": 0.1, "warmup": 2},
        {"method": "pagerank", "alpha": 0.3, "epsilon": 0.01},
    ],
    ids=str,
)
def test_a_search_equals_the_librarys(club, karate, options):
    for query in ([0], [33], [4, 5]):
        expected = coterie.search(karate, query, **{"max_size": 30} | options)
        assert timeless(club("search", node=query, **options)) == timeless(expected)


def test_a_search_has_the_keys_of_the_command(club):
    assert set(club("search", node=0)) <= set(json.loads(call("search", KARATE, 0, "--json")))


def test_levels_equal_the_librarys(payments):
    graph, client = payments
    for node in list(graph)[::20]:
        expected = list(map(timeless, coterie.search_levels(graph, node)))
        assert list(map(timeless, client("levels", node=node)["levels"])) == expected


@pytest.mark.parametrize(
    ("query", "filters"),
    [
        ({"since": "10d"}, None),
        ({"since": "2026-01-10", "until": "2026-02-01", "kinds": ["card"]}, None),
        ({"mutual": True, "min_weight": 3}, None),
        ({"exclude": ["a1", "a2"]}, None),
        ({"where": "country=NL"}, {"where": {"country": "NL"}}),
    ],
    ids=str,
)
def test_filters_equal_a_view(payments, query, filters):
    graph, client = payments
    expected = coterie.search(graph.view(**filters or query), "a0")
    assert timeless(expected) != timeless(coterie.search(graph, "a0"))
    assert timeless(client("search", node="a0", **query)) == timeless(expected)


def test_facts_of_the_graph_and_of_a_node(payments):
    graph, client = payments
    facts = client("graph")
    assert (facts["num_nodes"], facts["num_edges"]) == (graph.num_nodes, graph.num_edges)
    assert (facts["kinds"], facts["columns"]) == (["card", "wire"], ["weight"])
    assert (facts["earliest"][:10], facts["latest"][:10]) == ("2026-01-01", "2026-02-09")
    assert facts["directed"] and facts["attributes"] == graph.attribute_types
    node = client("node", node="a0", limit=3)
    assert (node["degree"], node["attributes"]) == (graph.degree("a0"), graph.attributes("a0"))
    assert [each["node"][0] for each in node["neighbors"]] == ["a"] * 3


def test_completion(payments, club):
    assert payments[1]("nodes", prefix="B1", limit=3)["nodes"] == ["b1", "b10", "b11"]
    assert payments[1]("nodes", prefix="zz")["nodes"] == []
    assert club("nodes", prefix="3")["nodes"] == ["3", "30", "31", "32", "33"]
    assert club("nodes", prefix="x")["nodes"] == []
    assert payments[1]("nodes", prefix="a1", exclude="a1", limit=1)["nodes"] == ["a10"]


def test_the_description_lists_each_route_and_the_keys_of_its_reply(club):
    described = club("/openapi.json")
    assert set(described["paths"]) == {
        f"/api/{name}" for name in ("graph", "nodes", "node", "search", "levels")
    }
    for path, verbs in described["paths"].items():
        names = [each["name"] for each in verbs["get"]["parameters"]]
        schema = verbs["get"]["responses"]["200"]["content"]["application/json"]["schema"]
        keys = described["components"]["schemas"][schema["$ref"].split("/")[-1]]["properties"]
        assert set(club(path, **{"node": 0} if "node" in names else {})) == set(keys)


def test_a_client_may_lower_the_limits_but_not_raise_them(club):
    for more in ({"size": 34}, {"resolution": 1e-6, "max_size": 1000}):
        assert len(club("search", node=0, **more)["nodes"]) <= 30
    assert club("search", node=0, size=34)["stop"] == "max_size"
    assert max(len(level["nodes"]) for level in club("levels", node=0)["levels"]) <= 30
    with served(coterie.from_edges(*slow_edges()), timeout=0.05) as client:
        assert client("search", node=0, method="siwo", timeout=1000)["stop"] == "timeout"
        assert "time budget ran out" in client("explore", node=0, method="siwo")["notice"]


def test_a_calibration_from_the_start(karate, tmp_path):
    fit = coterie.calibrate(karate, [list(range(25)), list(range(8, 34))] * 2)
    fit.save(tmp_path / "fit.json")
    with served(karate, calibration=tmp_path / "fit.json") as client:
        calibrated, plain = coterie.search(karate, 5, calibration=fit), coterie.search(karate, 5)
        assert client("search", node=5)["nodes"] == calibrated.nodes != plain.nodes
        assert client("search", node=5, calibrated=False)["nodes"] == plain.nodes
        assert len(client("search", node=5, size=3)["nodes"]) == 3


def test_an_unknown_node_gets_suggestions(payments):
    for route in ("search", "levels", "node", "explore"):
        status, body, _ = payments[1].get(route, node="A0")
        assert status == 404 and "a0" in body["suggestions"]


@pytest.mark.parametrize(
    ("query", "named"),
    [
        ({"node": []}, "node"),
        ({"timeout": "soon"}, "timeout"),
        ({"timeout": "nan"}, "timeout"),
        ({"timeout": -1}, "timeout"),
        ({"timeout": [1, 2]}, "timeout is given more than once"),
        ({"max_size": 0}, "max_size"),
        ({"size": -(10**30)}, "size"),
        ({"method": "best"}, "method"),
        ({"alpha": 0.5}, "alpha"),
        ({"since": "03/04/2026"}, "since"),
        ({"since": "9" * 30 + "d"}, "since"),
        ({"kinds": "cash"}, "kind"),
        ({"min_probability": 0.5}, "min_probability"),
        ({"where": "country"}, "where"),
        ({"where": "age=x..y"}, "age"),
        ({"attributes": "height"}, "height"),
        ({"calibrated": True}, "calibrated"),
        ({"calibration": "fit.json"}, "calibration"),
        ({"exclude_nodes": "nodes.txt"}, "exclude_nodes"),
        ({"memory": "1TiB"}, "memory"),
    ],
    ids=str,
)
def test_a_bad_option_is_named_and_no_path_is(payments, payments_store, query, named):
    status, body, _ = payments[1].get("search", **{"node": "a0"} | query)
    assert status == 422 and named in body["error"]
    assert payments_store.name not in body["error"] and body["error"].isprintable()


def test_it_only_reads(club):
    assert club.get("search", verb="POST", node=0).status == 405
    assert club.get("/docs").status == club.get("/karate.txt").status == 404


def test_a_failure_tells_the_client_nothing(club, monkeypatch, caplog):
    def fail(*_):
        raise OSError(f"{ROOT} is broken")

    monkeypatch.setattr(exploring, "community_within", fail)
    status, body, _ = club.get("search", node=0)
    assert status == 500 and str(ROOT) not in body["error"] and "is broken" in caplog.text


@contextmanager
def stuck_requests(client, count, monkeypatch):
    """Requests for levels, which do not end until the block does."""
    started, free = threading.Semaphore(0), threading.Event()

    def stuck(*_):
        started.release()
        free.wait()
        return []

    monkeypatch.setattr(exploring, "levels_within", stuck)
    with ThreadPoolExecutor(count) as threads:
        replies = [threads.submit(client.get, "levels", node=0) for _ in range(count)]
        try:
            assert all(started.acquire(timeout=60) for _ in replies)
            yield replies
        finally:
            free.set()


def test_slow_requests_delay_no_other_until_the_queue_is_full(karate, monkeypatch):
    with served(karate, queue=3) as client:
        with stuck_requests(client, 2, monkeypatch):
            assert client("search", node=0)["complete"]
        with stuck_requests(client, 3, monkeypatch) as replies:
            status, _, headers = client.get("search", node=0)
            assert (status, headers["retry-after"]) == (503, "1")
        assert [reply.result().status for reply in replies] == [200] * 3
        assert client("search", node=0)["complete"]


def test_work_that_cannot_be_stopped_is_given_up(karate, monkeypatch):
    monkeypatch.setattr(routes, "_GRACE_SECONDS", 0.2)
    with served(karate, timeout=0.1) as client, stuck_requests(client, 1, monkeypatch) as replies:
        assert replies[0].result().status == 504


def test_the_host_is_checked(club):
    for host, status in {"localhost:1": 200, "[::1]": 200, "other.example": 400, "": 400}.items():
        assert club.get("graph", {"Host": host}).status == status, host
    assert club.get("/", {"Host": "localhost.other.example"}).status == 400
    assert club.get("graph", {"Sec-Fetch-Site": "cross-site"}).status == 403


def test_a_token_guards_all_but_the_empty_page(karate):
    with served(karate, token=TOKEN, hosts="graphs.example") as client:
        assert client.get("/").status == 200
        for route in ("graph", "/openapi.json"):
            assert client.get(route).status == 401
            assert client.get(route, {"Authorization": f"Bearer {TOKEN}é"}).status == 401
            right = {"Authorization": f"Bearer {TOKEN}"}
            assert client.get(route, right | {"Host": "graphs.example"}).status == 200
            assert client.get(route, right | {"Host": "other.example"}).status == 400
    with pytest.raises(InputError, match="must be at least 16 letters"):
        create_app(karate, token="short")


@pytest.mark.parametrize(("token", "status"), [(None, 403), (TOKEN, 200)])
def test_off_loopback_the_application_needs_a_token(token, status):
    """The request is made up, so no socket is involved."""
    sent, headers = [], [(b"host", b"localhost"), (b"authorization", f"Bearer {TOKEN}".encode())]

    async def send(message):
        sent.append(message)

    async def app(scope, receive, send):
        await send({"type": "http.response.start", "status": 200, "headers": []})

    scope = {"type": "http", "path": "/api/graph", "headers": headers, "server": ("192.0.2.1", 80)}
    with ThreadPoolExecutor(1) as thread:  # Playwright may have an event loop on this one
        thread.submit(asyncio.run, Guard(app, token, [])(scope, None, send)).result()
    assert sent[0]["status"] == status


def test_what_stops_the_command_before_it_listens(monkeypatch):
    with bound_socket("127.0.0.1", 0, None) as taken:
        taken.listen()
        with pytest.raises(InputError, match=r"address already in use; choose another"):
            call("serve", KARATE, "--port", taken.getsockname()[1])
    monkeypatch.setattr(socket, "socket", None)
    monkeypatch.delenv("COTERIE_TOKEN", raising=False)
    with pytest.raises(InputError, match="needs a secret; set COTERIE_TOKEN"):
        call("serve", KARATE, "--host", "0.0.0.0")
    monkeypatch.setitem(sys.modules, "uvicorn", None)
    with pytest.raises(ImportError, match=r"pip install 'coterie\[serve\]'"):
        call("serve", KARATE)


@contextmanager
def load(client, **query):
    """Four clients that ask without a pause. Yields the list that gets their replies."""
    replies, stop = [], threading.Event()

    def ask():
        while not stop.is_set():
            replies.append(client.get("search", **query))

    with ThreadPoolExecutor(4) as threads:
        asking = [threads.submit(ask) for _ in range(4)]
        try:
            yield replies
        finally:
            stop.set()
        for each in asking:
            each.result()


def wait_for_more(replies):
    count = len(replies)
    wait_until(lambda: len(replies) > count + 40)


@pytest.mark.parametrize(("name", "packed"), [("g.zarr", False), ("g.h5", False), ("p.zarr", True)])
def test_updates_under_load_lose_no_request(name, packed, write, tmp_path):
    text = write("".join(f"{u} {v}\n" for u, v in nx.ring_of_cliques(6, 6).edges))
    graph = coterie.convert(text, tmp_path / name, index=True, packed=packed)
    members = [set(range(6))]
    with served(graph) as client, load(client, node=2) as replies:
        for new in (100, 101, 102):
            wait_for_more(replies)
            graph = coterie.update(graph, add=[(new, old) for old in members[-1]])
            members.append(members[-1] | {new})
            assert set(client("search", node=2)["nodes"]) == members[-1]
            assert set(client("search", node=2, exclude=3)["nodes"]) == members[-1] - {3}
    assert all(reply.status == 200 and set(reply.body["nodes"]) in members for reply in replies)


def test_a_served_view_follows_its_store(tmp_path):
    coterie.export(graph_of(nx.ring_of_cliques(6, 6).edges), tmp_path / "g.zarr")
    graph = coterie.open(tmp_path / "g.zarr")
    with served(graph.view(exclude=[3, 4])) as client:
        coterie.update(graph, add=[(-1, old) for old in range(6)], remove_nodes=[4])
        assert set(client("search", node=2)["nodes"]) == {-1, 0, 1, 2, 5}


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM], ids=lambda each: each.name)
def test_killed_workers_lose_no_request_and_none_outlives_the_command(ending, karate):
    with serve_command(KARATE, "--timeout", 100) as (process, client):
        assert client.address.startswith("http://127.0.0.1:")
        server = psutil.Process(process.pid)
        with load(client, node=0) as replies:
            for worker in (killed := server.children()):
                wait_for_more(replies)
                worker.kill()
            wait_for_more(replies)
            workers = wait_until(lambda: set(server.children()) - set(killed))
        expected = timeless(coterie.search(karate, 0))
        assert all(reply.status == 200 and timeless(reply.body) == expected for reply in replies)
        os.kill(process.pid, ending)
        assert "Traceback" not in process.communicate(timeout=60)[1]
        assert process.returncode == 128 + ending
        assert not any(worker.is_running() for worker in workers)
