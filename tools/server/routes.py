"""The routes, and how a request gets a thread, a deadline and a reply."""

import asyncio
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from fastapi import FastAPI, Request
from fastapi.responses import HTMLResponse, Response
from pydantic_core import ErrorDetails, ValidationError, to_json
from starlette.exceptions import HTTPException

from coterie.plots.pages import page_of
from coterie.storage.runtime.errors import InputError, UnknownNodeError
from coterie.storage.runtime.log import log
from coterie.tools.server import schemas
from coterie.tools.server.schemas import NamesQuery, NodeQuery, Problem, SearchQuery, Timed
from coterie.tools.server.service import Service

Answer = Callable[[Any, float], dict[str, Any]]

_GRACE_SECONDS = 2.0  # past its budget, after which a request that is stuck is given up
_PROBLEMS: dict[int | str, dict[str, Any]] = {
    status: {"model": Problem, "description": text}
    for status, text in {
        404: "The graph has no such node.",
        422: "An option is not valid.",
        503: "Too many requests are under way.",
        504: "The work could not be stopped within its time budget.",
    }.items()
}


def add_routes(app: FastAPI, service: Service, queue: int) -> None:
    runner, page = _Runner(queue, service.limits.timeout), page_of(None)

    def add(name: str, asks: type[Timed], gives: Any, summary: str) -> None:
        answer: Answer = getattr(service, name)
        parameters = _parameters_of(asks)
        lists = {each["name"] for each in parameters if each["schema"].get("type") == "array"}

        # FastAPI would take longer to fill in the model than a search takes.
        async def route(request: Request) -> Response:
            given = {key: request.query_params.getlist(key) for key in request.query_params}
            texts = {k: v if k in lists or len(v) > 1 else v[0] for k, v in given.items()}
            try:
                query = asks.model_validate(texts)
            except ValidationError as error:
                return _reply(422, error="; ".join(map(_fault_in, error.errors())))
            return await runner.reply(answer, query)

        app.add_api_route(
            f"/api/{name}",
            route,
            operation_id=name,
            summary=summary,
            response_model=gives,
            responses=_PROBLEMS,
            include_in_schema=bool(gives),
            openapi_extra={"parameters": parameters},
        )

    add("graph", Timed, schemas.GraphFacts, "The counts, columns, kinds and span of time")
    add("nodes", NamesQuery, schemas.NameList, "The names that start with a prefix")
    add(
        "node", NodeQuery, schemas.NodeFacts, "A node's degree, attributes and strongest neighbours"
    )
    add("search", SearchQuery, schemas.Found, "The community of one or more nodes")
    add("levels", SearchQuery, schemas.LevelList, "Their nested communities")
    add("explore", SearchQuery, None, "What the explorer draws, in a form that may change")

    @app.get("/", include_in_schema=False)
    async def explorer() -> Response:
        return HTMLResponse(page)

    @app.exception_handler(HTTPException)
    async def unknown(_: Request, error: HTTPException) -> Response:
        text = f"{error.detail.lower()}; this server takes GET, at the routes in /openapi.json"
        return _reply(error.status_code, error.headers, error=text)


def _parameters_of(model: type[Timed]) -> list[dict[str, Any]]:
    """Its fields, as OpenAPI describes those of a query."""
    schema = model.model_json_schema()
    return [
        {
            "name": name,
            "in": "query",
            "required": name in schema.get("required", ()),
            "description": own["description"],
            "schema": own,
        }
        for name, own in schema["properties"].items()
    ]


def _fault_in(error: ErrorDetails) -> str:
    name = error["loc"][0]
    if len(error["loc"]) == 1 and error["type"].endswith("_type"):  # it got a list
        return f"{name} is given more than once"
    if error["type"] == "extra_forbidden":
        return f"{name} is no option of this route; /openapi.json lists those that are"
    return f"{name} is missing" if error["type"] == "missing" else f"{name}: {error['msg'].lower()}"


class _Runner:
    """Each request has a thread of its own, so none waits for a slow one."""

    def __init__(self, queue: int, timeout: float) -> None:
        self._threads = ThreadPoolExecutor(queue, "coterie-server")
        self._places, self._timeout = threading.Semaphore(queue), timeout

    async def reply(self, answer: Answer, query: Timed) -> Response:
        if not self._places.acquire(blocking=False):
            return _reply(503, {"Retry-After": "1"}, error="the server is busy; try again shortly")
        seconds = self._timeout if query.timeout is None else min(query.timeout, self._timeout)
        work = self._threads.submit(_answered, answer, query, time.perf_counter() + seconds)
        work.add_done_callback(lambda _: self._places.release())
        try:
            async with asyncio.timeout(seconds + _GRACE_SECONDS):
                return await asyncio.wrap_future(work)
        except TimeoutError:
            return _reply(504, error="the time budget ran out before there was any answer")


def _answered(answer: Answer, query: Timed, due: float) -> Response:
    try:
        return _reply(200, **answer(query, due))
    except UnknownNodeError as error:
        return _reply(404, error=str(error), suggestions=list(map(str, error.suggestions)))
    except InputError as error:
        return _reply(422, error=str(error))
    except Exception as error:  # its text may hold a path
        log.error("a request has failed: %s", repr(error))
        return _reply(500, error="the server has failed to answer; its log says why")


def _reply(status: int, headers: Any = None, /, **body: Any) -> Response:
    return Response(to_json(body, inf_nan_mode="strings"), status, headers, "application/json")
