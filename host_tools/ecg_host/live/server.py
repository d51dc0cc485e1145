"""Serves the live page from a thread of its own, which only ever reads the LiveState."""

import asyncio
import contextlib
import hmac
import ipaddress
import json
import secrets
import socket
import threading
from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import numpy as np
from aiohttp import web

from ecg_edge import InputError
from ecg_host.live.state import LiveState

DEFAULT_PORT = 8360
MAX_VIEWERS = 16
_ASSETS = Path(__file__).with_name("assets")
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src data:; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-store",
}
_STARTING: dict[str, Any] = {"count": 0, "link": "starting", "events": []}
_UPDATE_S, _SHOWN_S = 0.08, 10
# A viewer that has not answered for this long is dropped. Its page then reconnects.
_ANSWER_S = 10


def _is_loopback(host: str | None) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host or "").is_loopback
    except ValueError:
        return False


def _json(view: dict[str, Any]) -> str:
    samples = [float(f"{x:.7g}") if x == x else None for x in np.asarray(view.get("samples", ())).tolist()]
    return json.dumps({**view, "samples": samples}, separators=(",", ":"))


def _listen(host: str, port: int | None) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    if port is None:
        with contextlib.suppress(OSError):
            return socket.create_server((host, DEFAULT_PORT), family=family)
    try:
        return socket.create_server((host, port or 0), family=family)
    except OSError as error:
        raise InputError(f"cannot serve the page: {error.strerror}. Give another --web-host or --web-port.") from None


class LivePage:
    """On loopback it checks the Host header, against DNS rebinding. On other addresses it requires a token."""

    def __init__(self, host: str, port: int | None) -> None:
        self.state: LiveState | None = None
        self._socket = _listen(host, port)
        self._token = None if _is_loopback(host) else secrets.token_urlsafe(16)
        self._run = secrets.token_hex(4)
        self._viewers = 0
        shown = socket.gethostname() if host in ("0.0.0.0", "::") else f"[{host}]" if ":" in host else host
        self.url = f"http://{shown}:{self._socket.getsockname()[1]}/" + (f"?token={self._token}" if self._token else "")
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)

    def __enter__(self) -> "LivePage":
        app = web.Application(middlewares=[self._guard])
        app.add_routes(
            [
                web.get("/live", self._live),
                web.get(r"/strip/{id:\d{1,9}}", self._strip),
                web.get("/{name:[^/]*}", self._asset),
            ]
        )
        self._runner = web.AppRunner(app, access_log=None, shutdown_timeout=0.2)
        self._loop.run_until_complete(self._runner.setup())
        self._loop.run_until_complete(web.SockSite(self._runner, self._socket).start())
        self._thread.start()
        return self

    def __exit__(self, *details: object) -> None:
        asyncio.run_coroutine_threadsafe(self._runner.cleanup(), self._loop).result()
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    @web.middleware
    async def _guard(
        self, request: web.Request, handler: Callable[[web.Request], Awaitable[web.StreamResponse]]
    ) -> web.StreamResponse:
        host = request.headers.get("Host", "")
        if request.headers.get("Origin", f"http://{host}") != f"http://{host}":
            raise web.HTTPForbidden(text="Pages from other sites may not read this one.")
        if self._token:
            given = request.query.get("token", "").encode(errors="replace")
            # Scripts and styles hold no data, and are fetched without the page's query.
            if not hmac.compare_digest(given, self._token.encode()) and not request.path.endswith((".js", ".css")):
                raise web.HTTPForbidden(text="Open the whole address that ecg-edge printed, with its token.")
        else:
            with contextlib.suppress(ValueError):
                host = urlsplit(f"//{host}").hostname or ""
            if not _is_loopback(host):
                raise web.HTTPForbidden(text="This page answers only to localhost. See --web-host.")
        return await handler(request)

    async def _asset(self, request: web.Request) -> web.Response:
        file = next((f for f in _ASSETS.iterdir() if f.name == (request.match_info["name"] or "index.html")), None)
        if not file or file.suffix not in _TYPES:
            raise web.HTTPNotFound
        return web.Response(body=file.read_bytes(), content_type=_TYPES[file.suffix], charset="utf-8", headers=_HEADERS)

    async def _strip(self, request: web.Request) -> web.Response:
        strip = self.state and self.state.strip(int(request.match_info["id"]))
        if not strip:
            raise web.HTTPNotFound
        return web.Response(text=_json(strip), content_type="application/json", headers=_HEADERS)

    async def _live(self, request: web.Request) -> web.WebSocketResponse:
        """Each update waits for the last to be acknowledged, so a slow viewer gets fewer updates, not stale ones."""
        if self._viewers >= MAX_VIEWERS:
            raise web.HTTPServiceUnavailable(text=f"The limit is {MAX_VIEWERS} viewers.")
        link = web.WebSocketResponse(max_msg_size=64, compress=False)
        await link.prepare(request)
        self._viewers += 1
        since, events = 0, None
        try:
            while True:
                view = self.state.snapshot(since, _SHOWN_S) if self.state else _STARTING
                since, before, events = view["count"], events, view["events"]
                await link.send_str(_json({**view, "run": self._run, "events": None if events == before else events}))
                if (await link.receive(_ANSWER_S)).type != web.WSMsgType.TEXT:
                    break
                await asyncio.sleep(_UPDATE_S)
        except (ConnectionError, asyncio.TimeoutError):
            pass
        finally:
            self._viewers -= 1
        return link
