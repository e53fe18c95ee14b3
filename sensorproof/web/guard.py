"""Admits only the browser that was given the printed address."""

import secrets

from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

# Vue compiles its templates in the page, and NiceGUI starts it from an inline script.
_POLICY = (
    "default-src 'self' 'unsafe-inline' 'unsafe-eval' data: blob:; "
    "frame-ancestors 'none'; form-action 'none'; base-uri 'none'"
)


class Guard:
    """Checks `Host`, `Origin` and the token of every request and websocket."""

    def __init__(self, app: ASGIApp, port: int, token: str) -> None:
        self.app, self._token = app, token
        self._hosts = {f"{name}:{port}".removesuffix(":80") for name in ("127.0.0.1", "localhost")}
        self._cookie = f"sensorproof-{port}"  # browsers share cookies between ports

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            return await self.app(scope, receive, send)
        connection = HTTPConnection(scope)
        if refusal := self._refusal(connection):
            if scope["type"] == "websocket":
                return await send({"type": "websocket.close", "code": 1008})
            return await PlainTextResponse(refusal, 403)(scope, receive, send)

        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                headers.setdefault("Content-Security-Policy", _POLICY)
                headers["X-Content-Type-Options"] = "nosniff"
                headers["Referrer-Policy"] = "same-origin"
                if "token" in connection.query_params:
                    cookie = f"{self._cookie}={self._token}; HttpOnly; SameSite=Strict; Path=/"
                    headers.append("Set-Cookie", cookie)
            await send(message)

        await self.app(scope, receive, with_headers)

    def _refusal(self, connection: HTTPConnection) -> str | None:
        headers, hosts = connection.headers, connection.headers.getlist("host")
        if len(hosts) != 1 or hosts[0] not in self._hosts:
            return "This page answers only at the address that sensorproof printed."
        if any(origin != f"http://{hosts[0]}" for origin in headers.getlist("origin")):
            return "This page takes no requests from other pages."
        token = connection.query_params.get("token")
        # A page on another port of this machine gets the cookie sent too, and is told apart here.
        if token is None and headers.get("sec-fetch-site", "none") in ("none", "same-origin"):
            token = connection.cookies.get(self._cookie)
        if not secrets.compare_digest((token or "").encode(), self._token.encode()):
            return "Open the whole address that sensorproof printed, with its token."
        return None
