"""A read-only web server for one graph: an API, and the explorer. It needs the extra `serve`."""

from coterie.tools.server.app import create_app

__all__ = ["create_app"]
