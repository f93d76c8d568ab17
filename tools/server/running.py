"""Running an application on an address, until Ctrl-C or SIGTERM."""

import socket
from collections.abc import Callable
from typing import Any

from coterie.storage.runtime.checks import check_count
from coterie.storage.runtime.errors import InputError, import_optional
from coterie.storage.runtime.wording import option

_LAST_SECONDS = 10  # for the requests that are under way


def bound_socket(host: str, port: int, token: str | None) -> socket.socket:
    """A socket that does not listen yet. Any fault shows now, before a graph has been opened."""
    for module in ("fastapi", "uvicorn"):
        import_optional(module, "a server", "'coterie[serve]'")
    from coterie.tools.server.guard import check_token, is_loopback

    check_token(token)
    if token is None and not is_loopback(host):
        raise InputError(
            f"other machines could reach {option('host', host)}, so it needs a secret; set"
            f" COTERIE_TOKEN, or pass {option('token')}"
        )
    port = check_count("port", port, 0, 65_535)
    # Only a socket that is declared as TCP gets its replies sent without delay by asyncio.
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    bound = socket.socket(family, socket.SOCK_STREAM, socket.IPPROTO_TCP)
    bound.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    try:
        bound.bind((host, port))
    except OSError as error:
        bound.close()
        raise InputError(
            f"cannot listen on {host}, port {port}: {(error.strerror or '').lower()}; choose"
            f" another {option('port')} or {option('host')}"
        ) from None
    return bound


def run(app: Any, bound: socket.socket, announce: Callable[[str], None]) -> None:
    """`announce` gets the address once requests are taken."""
    import uvicorn

    host, port = bound.getsockname()[:2]
    if host in ("0.0.0.0", "::"):
        host = socket.gethostname()
    config = uvicorn.Config(
        app,
        log_level="warning",
        lifespan="off",
        ws="none",
        proxy_headers=False,
        server_header=False,
        timeout_graceful_shutdown=_LAST_SECONDS,
    )
    bound.listen(config.backlog)
    announce(f"http://{f'[{host}]' if ':' in host else host}:{port}/")
    uvicorn.Server(config).run([bound])
