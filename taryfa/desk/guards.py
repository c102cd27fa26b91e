"""What every request must pass, and the `Visit` that a route is then given."""

from dataclasses import dataclass, field
from secrets import compare_digest
from threading import Lock
from typing import Annotated
from urllib.parse import urlencode

import polars as pl
from fastapi import Depends, HTTPException, Request, Response
from fastapi.datastructures import FormData
from fastapi.responses import RedirectResponse

from taryfa import Workspace
from taryfa.desk.listings import Listing, link
from taryfa.desk.pages import render
from taryfa.desk.runs import Run
from taryfa.desk.sessions import COOKIE, Session, Sessions
from taryfa.flows.messages import Language, language, message

PAGE_ROWS = 25
MOST_FORM_BYTES = 2**20
MOST_UPLOAD_MB = 200
UPLOADS = "/files"
OPEN_TO_VIEWERS = ("/logout", "/language", "/password")  # they touch only the user's own login


@dataclass
class Desk:
    """What all requests share."""

    workspace: Workspace
    sessions: Sessions = field(default_factory=Sessions)
    turn: Lock = field(default_factory=Lock)  # clerks' changes take a moment each, so they wait for one another
    kept: dict[tuple[str, str], tuple[object, pl.DataFrame]] = field(default_factory=dict)  # slow lists, and as of what
    run: Run | None = None  # the latest that was started here


@dataclass(frozen=True)
class Visit:
    request: Request
    desk: Desk
    session: Session
    posted: FormData

    @property
    def workspace(self) -> Workspace:
        """It waits for no run, after which what the clerk has seen might no longer hold."""
        return Workspace(self.desk.workspace.path, actor=self.session.user.name, wait_seconds=0)

    @property
    def is_clerk(self) -> bool:
        return self.session.user.role == "clerk"

    @property
    def language(self) -> Language:
        return language(self.session.language)

    @property
    def here(self) -> str:
        """The page to come back to. What was posted cannot be opened again, but where it came from can."""
        return _address(self.request) if self.request.method == "GET" else self.typed("back") or "/"

    def last_run_id(self) -> int | None:
        run_id: int | None = self.workspace.sql("SELECT max(run_id) FROM runs").item()
        return run_id

    def typed(self, name: str) -> str:
        given = self.posted if self.request.method == "POST" else self.request.query_params
        return text.strip() if isinstance(text := given.get(name), str) else ""

    def listed(self, name: str, rows: str | pl.DataFrame, **parameters: object) -> Listing:
        """A page of a query's rows or of a frame. The address has its number under `name`, one for each list."""
        path, query = self.request.url.path, self.request.query_params
        page = int(text) if (text := query.get(name, "")).isdecimal() and len(text) < 7 else 0
        first = page * PAGE_ROWS
        if isinstance(rows, str):
            found = self.workspace.sql(f"{rows} LIMIT {PAGE_ROWS + 1} OFFSET {first}", parameters or None)
        else:
            found = rows.slice(first, PAGE_ROWS + 1)
        earlier, later = (link(path, **{**query, name: to}) + f"#{name}" for to in (page - 1, page + 1))
        return Listing(found.head(PAGE_ROWS), earlier if page else None, later if len(found) > PAGE_ROWS else None)

    def page(self, template: str, status: int = 200, /, **context: object) -> Response:
        notices, self.session.notices = self.session.notices, []
        return render(template, self.language, status, visit=self, notices=notices, **context)

    def go_to(self, address: str, notice: str | None = None) -> Response:
        self.session.notices += [notice] if notice else []
        return RedirectResponse(address, 303)


def _address(request: Request) -> str:
    return f"{request.url.path}?{request.url.query}".rstrip("?")


def desk_of(request: Request) -> Desk:
    desk: Desk = request.app.state.desk
    return desk


def find_session(request: Request) -> Session | None:
    """A user who has been removed, or has a new password, has none."""
    desk = desk_of(request)
    session = desk.sessions.find(request.cookies.get(COOKIE, ""))
    return session if session and desk.workspace.find_user(session.user.name) == session.user else None


async def read_form(request: Request, csrf: str) -> FormData:
    """The size is checked before a byte is read. The server takes no more than the stated length."""
    is_upload = request.url.path == UPLOADS
    if "transfer-encoding" in request.headers:
        raise HTTPException(411, message("The browser did not say how much it sends."))
    if int(request.headers.get("content-length", 0)) > (MOST_UPLOAD_MB * 10**6 if is_upload else MOST_FORM_BYTES):
        raise HTTPException(413, message("That is more than the desk takes at once. Nothing was stored."))
    posted = await request.form(max_files=1000 if is_upload else 0)
    if not csrf or not compare_digest(str(posted.get("csrf", "")).encode(), csrf.encode()):
        raise HTTPException(403, message("This page is out of date, and nothing was changed. Open it again."))
    return posted


async def admit(request: Request) -> Visit:
    """A page needs a login. A change needs a clerk too, and the token of a page that this session was given."""
    if (session := find_session(request)) is None:
        wanted = _address(request) if request.method == "GET" else "/"
        raise HTTPException(303, headers={"Location": f"/login?{urlencode({'next': wanted})}"})
    if request.method == "GET":
        return Visit(request, desk_of(request), session, FormData())
    if session.user.role != "clerk" and request.url.path not in OPEN_TO_VIEWERS:
        raise HTTPException(403, message("A viewer can change nothing."))
    return Visit(request, desk_of(request), session, await read_form(request, session.csrf))


Admitted = Annotated[Visit, Depends(admit)]
