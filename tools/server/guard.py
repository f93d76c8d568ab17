"""Who may ask: the checks that come before any route."""

import hmac
import ipaddress
import re
from collections.abc import Iterable

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from coterie.storage.runtime.errors import InputError
from coterie.storage.runtime.wording import option

_TOKEN = re.compile(r"[\w.~+/=-]{16,}", re.ASCII)
_HOST = re.compile(r"(?:\[([0-9a-f:.]+)\]|([\w.-]+))(?::\d+)?", re.ASCII)
_HEADERS = {
    "Cache-Control": "no-store",  # the store may be updated
    "Content-Security-Policy": "frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
}


def check_token(token: str | None) -> None:
    if token is not None and not (isinstance(token, str) and _TOKEN.fullmatch(token)):
        raise InputError(
            f"{option('token')} must be at least 16 letters, digits, hyphens or underscores; make"
            " one with: python -c 'import secrets; print(secrets.token_urlsafe())'"
        )


def is_loopback(host: str) -> bool:
    return host == "localhost" or bool((address := _address_in(host)) and address.is_loopback)


def _address_in(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        address = ipaddress.ip_address(host)
    except ValueError:
        return None
    return getattr(address, "ipv4_mapped", None) or address


class Guard:
    """ASGI middleware. With a token, all but the empty page needs it.

    Without one, a request must come over loopback and name this machine as its host. Any web page
    could otherwise reach the server, by making its own host name lead here.
    """

    def __init__(self, app: ASGIApp, token: str | None, hosts: Iterable[str]) -> None:
        self._app, self._token, self._hosts = app, token, {host.lower() for host in hosts}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        if scope["type"] == "http" and (refusal := self._refusal(scope)):
            status, text = refusal
            asks = {"WWW-Authenticate": "Bearer"} if status == 401 else {}
            await JSONResponse({"error": text}, status, asks)(scope, receive, with_headers)
        else:
            await self._app(scope, receive, with_headers)

    def _refusal(self, scope: Scope) -> tuple[int, str] | None:
        headers = Headers(scope=scope)
        is_page = scope["path"].removeprefix(scope.get("root_path", "")) in ("", "/")
        named = _HOST.fullmatch(headers.get("host", "").lower())
        host = named[1] or named[2] if named else ""
        own = _address_in((scope.get("server") or [""])[0])
        is_remote = own is not None and not own.is_loopback
        if self._token is None and is_remote:
            return 403, "this server has no token, so it answers only on loopback"
        takes_any = is_remote and not self._hosts  # the token guards it, and its names are unknown
        if not (takes_any or is_loopback(host) or host in self._hosts):
            return 400, "the Host header does not name this server; use the address that it printed"
        if is_page:
            return None
        if self._token is not None:
            scheme, _, given = headers.get("authorization", "").partition(" ")
            is_right = hmac.compare_digest(given.encode(), self._token.encode())
            if not (is_right and scheme.lower() == "bearer"):
                return 401, "the token is missing or wrong; send it as Authorization: Bearer TOKEN"
        is_foreign = headers.get("sec-fetch-site") in ("cross-site", "same-site")
        if is_foreign and headers.get("sec-fetch-dest") != "document":
            return 403, "pages of other sites may not use this server"
        return None
