"""`coterie serve` under load, with its clients on the same machine.

With `--billion` it serves the packed, indexed store that `packing.py pack index` leaves.
"""

import json
import selectors
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager
from urllib.parse import quote, urlsplit

import numpy as np
import psutil

import coterie
from coterie.tools.experiments.measuring import chill, warm

from benchmarks.harness import (
    COMMAND,
    FOLDER,
    published_store,
    real_graphs,
    reference,
    report,
    require,
)

CLIENTS, BUDGET, ROUNDS, ROUND = 8, 0.05, 10, 10_000


@contextmanager
def server_of(store):
    command = [COMMAND, "serve", str(store), "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield psutil.Process(process.pid), urlsplit(process.stdout.readline().strip()).port
        finally:
            process.terminate()


def replies_to(port, queries, clients, options=""):
    """Each client asks again as soon as it has its reply. Yields the seconds and the body."""
    queries = iter(queries)

    def ask(connection):
        if (node := next(queries, None)) is None:
            return selector.unregister(connection)
        selector.modify(connection, selectors.EVENT_READ, (time.perf_counter(), bytearray()))
        request = f"GET /api/search?node={quote(str(node))}{options} HTTP/1.1"
        return connection.sendall(f"{request}\r\nHost: localhost\r\n\r\n".encode())

    with ExitStack() as stack:
        selector = stack.enter_context(selectors.DefaultSelector())
        for _ in range(clients):
            connection = stack.enter_context(socket.create_connection(("127.0.0.1", port)))
            selector.register(connection, selectors.EVENT_READ)
            ask(connection)
        while selector.get_map():
            for key, _ in selector.select():
                started, received = key.data
                received += (part := key.fileobj.recv(1 << 20))
                require(part, "the server has closed a connection")
                head, _, body = received.partition(b"\r\n\r\n")
                if body and len(body) == int(head.split(b"content-length: ")[1].split()[0]):
                    require(head.startswith(b"HTTP/1.1 200"), body.decode())
                    yield time.perf_counter() - started, body
                    ask(key.fileobj)


def private_memory(server):
    """That of the server and its workers, without the pages of files."""
    sizes = (each.memory_info() for each in [server, *server.children()])
    return sum(size.rss - size.shared for size in sizes) / 2**20


def measure(label, store):
    graph, rng = coterie.open(store), np.random.default_rng(0)
    names = np.array(list(graph)) if len(graph) < 10**6 else len(graph)
    with server_of(store) as (server, port):
        queries = rng.choice(names, 200).tolist()
        rows = list(replies_to(port, queries, 1))
        expected = [coterie.search(graph, query, max_size=20_000).nodes for query in queries]
        require([json.loads(body)["nodes"] for _, body in rows] == expected, "the answers differ")
        report(f"{label}: one client, median", f"{1000 * np.median([s for s, _ in rows]):.1f} ms")
        seconds, rates, sizes, cut = [], [], [], 0
        for _ in range(ROUNDS):
            queries, started = rng.choice(names, ROUND).tolist(), time.perf_counter()
            for taken, body in replies_to(port, queries, CLIENTS, f"&timeout={BUDGET}"):
                seconds.append(taken)
                cut += b'"stop":"timeout"' in body
            rates.append(ROUND / (time.perf_counter() - started))
            sizes.append(private_memory(server))
    figure = f"{np.median(rates):.0f}; first round {rates[0]:.0f}, slowest {min(rates):.0f}"
    report(f"{label}: searches a second, median of {ROUNDS} rounds", figure, "500")
    middle, late, last = 1000 * np.percentile(seconds, [50, 99, 100])
    figure = f"{late:.1f} ms; median {middle:.1f}, longest {last:.0f}; {cut / len(seconds):.2%} cut"
    report(f"{label}: 99% of replies within", figure, "60 ms")
    report(f"{label}: MiB after each round", " ".join(f"{size:.0f}" for size in sizes), "flat")


if __name__ == "__main__":
    if "--billion" in sys.argv:
        chill(billion := FOLDER / "billion.packed.indexed.zarr")
        measure("billion", billion)
    elif (data := reference()) is not None:
        warm(dblp := published_store("dblp", real_graphs(data)["dblp"], indexed=True))
        measure("dblp", dblp)
