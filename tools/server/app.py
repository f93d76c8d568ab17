"""Putting the application together. FastAPI is imported only once one is asked for."""

from collections.abc import Iterable
from typing import Any

import coterie
from coterie.arguments import plain
from coterie.results.calibrations import as_calibration
from coterie.storage.runtime.checks import check_count, check_number
from coterie.storage.runtime.errors import import_optional
from coterie.storage.runtime.resources import parse_memory
from coterie.storage.runtime.types import PathLike


def create_app(
    graph: "coterie.Graph",
    *,
    timeout: float = 5.0,
    max_size: int = 20_000,
    memory: int | str = "512MiB",
    queue: int = 64,
    calibration: "coterie.Calibration | PathLike | None" = None,
    token: str | None = None,
    hosts: Iterable[str] | str = (),
) -> Any:
    """Make an ASGI application that serves a graph: the explorer at `/`, and the API at `/api`.

    It only reads, and it follows the graph's store through updates. This call loads the kernels and
    starts the worker processes, so make it after any fork. docs/serving.md lists the routes.

    Args:
        graph: The graph, or a view of it.
        timeout: Each request's time budget in seconds. A request may ask for less.
        max_size: The most members of a community. A request may ask for fewer.
        memory: Each search's memory budget, as a number of bytes or a string such as "1GiB".
        queue: The most requests that may be under way. Any further one gets status 503 at once.
        calibration: A `Calibration`, or the path of a saved one, for the searches of "auto".
        token: A secret that each request to the API must bring. Without one, the application
            answers only on loopback.
        hosts: The names that a request's `Host` header may have, besides those of loopback. If
            there are none, a request that comes from the network with the token may have any.

    Returns:
        A FastAPI application. Its OpenAPI description is at `/openapi.json`.

    Example:
        >>> from coterie.tools.server import create_app
        >>> app = create_app(coterie.from_edges([(1, 2), (2, 3)]), timeout=1)
        >>> "/api/search" in app.openapi()["paths"]
        True
    """
    fastapi = import_optional("fastapi", "a server", "'coterie[serve]'")
    from coterie.tools.server.guard import Guard, check_token
    from coterie.tools.server.routes import add_routes
    from coterie.tools.server.service import Limits, Service

    check_token(token)
    limits = Limits(
        check_number("timeout", timeout, 1e-3, 86_400),
        check_count("max_size", max_size),
        parse_memory(plain(memory)),
    )
    queue = check_count("queue", queue)
    service = Service(graph, limits, None if calibration is None else as_calibration(calibration))
    service.warm_up()
    # FastAPI's own pages of documentation would load their scripts from the network.
    app = fastapi.FastAPI(
        title="Coterie", version=coterie.__version__, docs_url=None, redoc_url=None
    )
    add_routes(app, service, queue)
    app.add_middleware(Guard, token=token, hosts=[hosts] if isinstance(hosts, str) else list(hosts))
    return app
