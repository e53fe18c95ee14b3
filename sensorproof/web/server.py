"""Starts the page on this machine alone, and serves its uploads and downloads."""

import asyncio
import contextlib
import os
import secrets
import socket
from collections.abc import AsyncIterator, Callable
from pathlib import Path

import uvicorn
from fastapi import FastAPI, Request
from fastapi.responses import FileResponse, HTMLResponse, PlainTextResponse, Response
from nicegui import ui

import sensorproof as sp
from sensorproof.web import views
from sensorproof.web.guard import Guard
from sensorproof.web.page import Page
from sensorproof.web.session import Session

_ICON = (
    '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 16 16"><circle cx="8" cy="8" r="5.5" '
    'fill="#fff" stroke="#14508c" stroke-width="4"/></svg>'
)
# A report is a file from disk, so it runs apart from the page and can reach nothing.
_APART = "sandbox allow-scripts allow-modals; default-src 'unsafe-inline' data: blob:"
_POLL_SECONDS = 0.7


def serve(study: Path, port: int, announce: Callable[[str], None]) -> None:
    """`study` is a file or a folder. With port 0, any free one is taken."""
    if study.suffix == ".toml" and not study.is_dir():
        sp.StudyFile.read(study)
    folder, name = (study.parent, study.name) if study.is_file() else (study, None)
    try:
        listener = socket.create_server(("127.0.0.1", port))
    except OSError as error:
        raise sp.InputError(
            f"port {port} cannot be used ({os.strerror(error.errno or 0)})",
            place="--port",
            remedy="Choose another, or 0 for any that is free",
        ) from None
    folder.mkdir(parents=True, exist_ok=True)
    port, token = listener.getsockname()[1], secrets.token_urlsafe(24)
    app = Guard(_app(Session(folder.absolute(), name)), port, token)
    config = uvicorn.Config(
        app, log_level="warning", proxy_headers=False, timeout_graceful_shutdown=2
    )
    announce(f"http://127.0.0.1:{port}/?token={token}")
    with listener, contextlib.suppress(KeyboardInterrupt):
        uvicorn.Server(config).run([listener])


def _app(session: Session) -> FastAPI:
    async def follow() -> None:
        await session.read(views.prepare)
        while True:
            with contextlib.suppress(OSError):
                await session.follow_file()
            await asyncio.sleep(_POLL_SECONDS)

    @contextlib.asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        following = asyncio.create_task(follow())
        try:
            yield
        finally:
            following.cancel()
            session.close()

    app = FastAPI(lifespan=lifespan, openapi_url=None)

    @app.exception_handler(sp.SensorproofError)
    def refuse(_: Request, error: Exception) -> Response:
        return PlainTextResponse(session.worded(error), 400)

    @app.put("/plan")
    async def plan(request: Request, name: str) -> Response:
        size = int(request.headers.get("content-length", 0))
        return PlainTextResponse((await session.folder.receive(name, size, request.stream())).name)

    @app.get("/report.html")
    def report() -> Response:
        path = session.folder.inside(session.out.name, "report.html")
        if not path.is_file():
            raise sp.InputError("There is no report yet", remedy="Run the stress test")
        return FileResponse(path, headers=_document_headers())

    @app.get("/installer-sheet.html")
    async def sheet() -> Response:
        async with session.lock:
            if not session.sensors:
                raise sp.InputError("The design has no sensor", remedy="Find a design, or add some")
            text = await session.read(views.sheet, session.sensors, session.now.design)
        return HTMLResponse(text, headers=_document_headers())

    @ui.page("/")
    def page() -> None:
        Page(session)

    ui.run_with(
        app,
        title="sensorproof",
        favicon=_ICON,
        language="en-US",
        tailwind=False,
        binding_refresh_interval=None,
        reconnect_timeout=30,
        show_welcome_message=False,
    )
    return app


def _document_headers() -> dict[str, str]:
    return {"Content-Security-Policy": _APART, "Cache-Control": "no-store"}
