"""The desk as a web application, and serving it."""

import socket
from collections.abc import Awaitable, Callable, Sequence
from pathlib import Path

import uvicorn
from fastapi import Depends, FastAPI, Request, Response
from fastapi.middleware.trustedhost import TrustedHostMiddleware
from fastapi.staticfiles import StaticFiles

from taryfa import TaryfaError, Workspace
from taryfa.desk import changes, customers, login, month_end, morning, search
from taryfa.desk.guards import Desk, admit
from taryfa.desk.troubles import HANDLERS

PAGES = (login.own_routes, morning.routes, search.routes, customers.routes, changes.routes, month_end.routes)
OWN_NAMES = ("127.0.0.1", "localhost", "[::1]")
HEADERS = {
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


def make_app(workspace: Workspace, names: Sequence[str] = ()) -> FastAPI:
    """`names` are those that the Host header may carry, beside this machine's own."""
    app = FastAPI(
        openapi_url=None,
        exception_handlers=HANDLERS,
        telemetry={"tracing": False, "metrics": False, "logs": False, "auto_configure": False},
    )
    app.state.desk = Desk(workspace)
    app.include_router(login.routes)
    for pages in PAGES:
        app.include_router(pages, dependencies=[Depends(admit)])
    app.mount("/static", StaticFiles(directory=Path(__file__).with_name("static")))
    app.add_middleware(TrustedHostMiddleware, allowed_hosts=[*OWN_NAMES, *names], www_redirect=False)

    @app.middleware("http")
    async def add_headers(request: Request, answer: Callable[[Request], Awaitable[Response]]) -> Response:
        response = await answer(request)
        response.headers.update(HEADERS)
        return response

    return app


def serve(workspace: Workspace, host: str, port: int, names: Sequence[str], tell: Callable[[str], None]) -> None:
    if any("*" in name for name in (host, *names)):
        raise TaryfaError("Give each name in full: a * would let any site's page reach the desk.")
    family, shown = (socket.AF_INET6, f"[{host}]") if ":" in host else (socket.AF_INET, host)
    try:
        listening = socket.create_server((host, port), family=family)
    except OSError as error:
        raise TaryfaError(f"Cannot listen on {shown}:{port}: {error.strerror}. Try another --port or --host.") from None
    tell(f"The desk is at http://{shown}:{listening.getsockname()[1]}. Ctrl+C stops it.")
    if shown not in OWN_NAMES:
        tell("Other machines can reach it, and it does not encrypt. Put a TLS proxy before it: see docs/desk.md.")
    if workspace.users().is_empty():
        tell("Nobody can log in yet. Add the first user with `taryfa users add NAME`.")
    # Addresses carry what callers gave, such as their names, so they are not logged.
    config = uvicorn.Config(make_app(workspace, [shown, *names]), log_level="warning", server_header=False)
    uvicorn.Server(config).run([listening])
