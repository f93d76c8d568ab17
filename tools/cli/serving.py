"""The command that serves a graph."""

import os

from coterie.tools.cli.common.commands import Flags, command
from coterie.tools.cli.common.flags import integer, number, text
from coterie.tools.cli.common.output import note


@command(
    "GRAPH",
    integer("--port N", "The port to listen on, or 0 for any that is free.", 8000),
    text(
        "--host ADDRESS", "The address to listen on. Any but loopback needs a token.", "127.0.0.1"
    ),
    text(
        "--token SECRET",
        "A secret that each request must bring. Other users of this machine can see a flag, so"
        " prefer the environment variable COTERIE_TOKEN.",
    ),
    text(
        "--hosts NAME",
        "Accept requests for this host name, such as that of a proxy; repeat it for more.",
        repeats=True,
    ),
    number("--timeout SECONDS", "Each request's time budget. A request may ask for less.", 5.0),
    integer(
        "--max-size N", "The most members of a community. A request may ask for fewer.", 20_000
    ),
    text("--memory SIZE", "Each search's memory budget.", "512MiB", name="search_memory"),
    integer("--queue N", "The most requests under way. Any further one gets status 503.", 64),
    text("--calibration FILE", "Search at the scale that coterie calibrate -o has saved."),
)
def serve(flags: Flags) -> None:
    """Serve a graph: an explorer for the browser, and an API for programs."""
    from coterie.tools.server import create_app
    from coterie.tools.server.running import bound_socket, run

    token = flags.token or os.environ.get("COTERIE_TOKEN") or None
    with bound_socket(flags.host, flags.port, token) as bound:
        own = {"token": token, "hosts": flags.hosts or (), "memory": flags.search_memory}
        options = flags.keywords_of(create_app, graph=flags.open(), **own)
        note("loading the kernels; the first time, compiling them takes a minute or two")
        run(create_app(**options), bound, _announce)


def _announce(address: str) -> None:
    print(address, flush=True)
    note("open that address in a browser; press Ctrl-C to stop")
