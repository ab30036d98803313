"""Serves the page and its feed to browsers on this computer, and to no other site in them."""

import secrets
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import uvicorn
from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from ecgtm.errors import InputError
from ecgtm.monitor.feed import Feed
from ecgtm.pages import page_environment
from ecgtm.report.rendering import PAGE_FOLDER, plotly_script

HOST_NAMES = ("127.0.0.1", "localhost")
OWN_FOLDER = Path(__file__).with_name("page")
REPORT_SCRIPTS = ("common", "traces", "strip", "beats", "moment")
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": (
        "default-src 'self'; img-src data:; style-src 'unsafe-inline'; frame-ancestors 'none'"
    ),
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


def listen(port: int) -> socket.socket:
    """On the loopback address only. Port 0 is any free one."""
    try:
        return socket.create_server((HOST_NAMES[0], port))
    except OSError as error:
        raise InputError(f"--http-port {port}: {error.strerror}") from error


@contextmanager
def serving(feed: Feed, listener: socket.socket) -> Iterator[str]:
    """Serves from a thread until the block ends, and gives the page's address."""
    config = uvicorn.Config(
        _application(feed), log_config=None, log_level="error", timeout_graceful_shutdown=1
    )
    server = uvicorn.Server(config)
    thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
    thread.start()
    try:
        yield f"http://{HOST_NAMES[0]}:{listener.getsockname()[1]}/"
    finally:
        server.should_exit = True
        thread.join()


def _application(feed: Feed) -> Starlette:
    # A page that was left open must not continue with the samples of a later run on its port.
    feed_path = f"/feed/{secrets.token_hex(4)}/"
    template = page_environment(PAGE_FOLDER, OWN_FOLDER).get_template("monitor.html.j2")
    page = template.render(source=feed.source, content={**feed.content(), "feed": feed_path})
    scripts = [*(PAGE_FOLDER / f"{name}.js" for name in REPORT_SCRIPTS), OWN_FOLDER / "monitor.js"]
    files = {
        "/": (page, "text/html"),
        "/plotly.js": (plotly_script(), "text/javascript"),
        "/monitor.js": ("\n".join(one.read_text("utf-8") for one in scripts), "text/javascript"),
    }

    async def answer(request: Request) -> Response:
        # Another site's name can be made to resolve to this address (DNS rebinding).
        host = request.headers.get("host", "")
        name, _, port = host.partition(":")
        is_own_origin = request.headers.get("origin") in (None, f"http://{host}")
        if name not in HOST_NAMES or not (port or "80").isdecimal() or not is_own_origin:
            return Response("Only the monitor's own page may ask.\n", 403, _HEADERS, "text/plain")
        if "sample" in request.path_params:
            body = feed.since(request.path_params["sample"])
            return Response(body, 200, _HEADERS, "application/json")
        text, media_type = files[request.scope["path"]]
        return Response(text, 200, _HEADERS, media_type)

    return Starlette(routes=[Route(path, answer) for path in (*files, feed_path + "{sample:int}")])
