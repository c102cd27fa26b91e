"""What a clerk sees when something is refused or fails."""

from collections.abc import Callable
from typing import Any

from fastapi import Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import RedirectResponse
from starlette.exceptions import HTTPException

from taryfa import TaryfaError
from taryfa.desk.guards import desk_of
from taryfa.desk.pages import render
from taryfa.desk.runs import FAILED
from taryfa.desk.sessions import COOKIE
from taryfa.flows.messages import Language, language, message
from taryfa.flows.messages.refusals import Refusal
from taryfa.workspace import Busy

NOT_FOUND = message("There is no such page, or what it showed is gone.")


def said(error: TaryfaError, language: Language) -> str:
    if isinstance(error, Busy):
        return language.say("A run is at work, so this change must wait. Nothing was changed; try again in a moment.")
    return error.said(language) if isinstance(error, Refusal) else str(error)


def _page(request: Request, status: int, cause: Callable[[Language], str]) -> Response:
    session = desk_of(request).sessions.find(request.cookies.get(COOKIE, ""))
    spoken = language(session.language if session else "pl")
    return render("trouble.html", spoken, status, cause=cause(spoken))


def _refused_request(request: Request, error: HTTPException) -> Response:
    if error.status_code == 303 and error.headers:
        return RedirectResponse(error.headers["Location"], 303)
    text = NOT_FOUND if error.detail in ("Not Found", "Method Not Allowed") else error.detail
    return _page(request, error.status_code, lambda spoken: spoken.translations.gettext(text))


def _refused_job(request: Request, error: TaryfaError) -> Response:
    return _page(request, 409, lambda spoken: said(error, spoken))


def _failed(request: Request, _error: Exception) -> Response:
    """The server prints the traceback where it was started, and the page tells nothing of it."""
    return _page(request, 500, lambda spoken: spoken.say(FAILED))


HANDLERS: dict[Any, Any] = {
    HTTPException: _refused_request,
    RequestValidationError: lambda request, _error: _refused_request(request, HTTPException(404)),
    TaryfaError: _refused_job,
    Exception: _failed,
}
