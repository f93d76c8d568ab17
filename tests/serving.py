"""Starting servers on loopback, and asking them."""

import http.client
import json
import subprocess
import threading
from contextlib import closing, contextmanager
from typing import NamedTuple
from urllib.parse import urlencode, urlsplit

import uvicorn

from coterie.tools.server import create_app
from coterie.tools.server.running import bound_socket

from helpers import COMMAND


class Reply(NamedTuple):
    status: int
    body: dict
    headers: dict


class Client(NamedTuple):
    address: str

    def get(self, route, headers=(), verb="GET", **query):
        path = route if route.startswith("/") else f"/api/{route}"
        with closing(http.client.HTTPConnection(urlsplit(self.address).netloc, timeout=120)) as own:
            own.request(verb, f"{path}?{urlencode(query, doseq=True)}", headers=dict(headers))
            reply = own.getresponse()
            is_json = reply.headers["content-type"] == "application/json"
            body = json.load(reply) if is_json else reply.read().decode()
            return Reply(reply.status, body, reply.headers)

    def __call__(self, route, **query):
        """The body of a reply that must succeed."""
        status, body, _ = self.get(route, **query)
        assert status == 200, body
        return body


@contextmanager
def served(graph, **options):
    """A server on a thread of this process. Its time budget leaves room for a busy machine."""
    app = create_app(graph, **{"timeout": 100} | options)
    server = uvicorn.Server(uvicorn.Config(app, log_level="warning", lifespan="off", ws="none"))
    with bound_socket("127.0.0.1", 0, None) as bound:
        bound.listen()
        (thread := threading.Thread(target=server.run, args=[[bound]])).start()
        try:
            yield Client(f"http://127.0.0.1:{bound.getsockname()[1]}/")
        finally:
            server.should_exit = True
            thread.join()


@contextmanager
def serve_command(*arguments):
    command = [COMMAND, "serve", *map(str, arguments), "--port", "0"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, text=True, **pipes) as process:
        try:
            address = process.stdout.readline().strip()
            assert address, process.stderr.read()
            yield process, Client(address)
        finally:
            process.kill()
