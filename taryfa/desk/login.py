"""Logging in and out, and what users can change of their own."""

from typing import TYPE_CHECKING, Annotated

from fastapi import APIRouter, Depends, Request, Response
from fastapi.datastructures import FormData
from fastapi.responses import RedirectResponse

from taryfa.desk.guards import Admitted, desk_of, read_form
from taryfa.desk.listings import own_page
from taryfa.desk.pages import render
from taryfa.desk.sessions import COOKIE, new_token
from taryfa.flows.messages import language, message
from taryfa.flows.messages.refusals import Refusal

if TYPE_CHECKING:
    from taryfa.flows.jobs.users import User

FORM_COOKIE = "taryfa_login"  # the login form's own token, as there is no session yet
routes, own_routes = APIRouter(), APIRouter()


def _with_cookie(response: Response, request: Request, name: str, value: str) -> Response:
    response.set_cookie(name, value, httponly=True, samesite="lax", secure=request.url.scheme == "https")
    return response


def _language_of(request: Request) -> str:
    return "en" if request.query_params.get("language") == "en" else "pl"


def _form(request: Request, status: int = 200, name: str = "", cause: str = "") -> Response:
    csrf, has_users = request.cookies.get(FORM_COOKIE) or new_token(), len(desk_of(request).workspace.users()) > 0
    wanted = request.query_params.get("next")
    shown = {"csrf": csrf, "name": name, "cause": cause, "has_users": has_users, "wanted": wanted}
    return _with_cookie(
        render("login.html", language(_language_of(request)), status, **shown), request, FORM_COOKIE, csrf
    )


async def _posted(request: Request) -> FormData:
    return await read_form(request, request.cookies.get(FORM_COOKIE, ""))


def _checked(request: Request, name: str, password: str) -> "User":
    desk, address = desk_of(request), request.client.host if request.client else ""
    if not desk.sessions.may_try(name, address):
        raise Refusal(message("Too many tries have failed. Wait a quarter of an hour."), argument="old")
    if (user := desk.workspace.log_in(name, password)) is None:
        raise Refusal(message("The name or the password is wrong."), argument="old")
    desk.sessions.was_right(name, address)
    return user


@routes.get("/login")
def login_form(request: Request) -> Response:
    return _form(request)


@routes.post("/login")
def log_in(request: Request, posted: Annotated[FormData, Depends(_posted)]) -> Response:
    name = str(posted.get("name", ""))
    try:
        user = _checked(request, name, str(posted.get("password", "")))
    except Refusal as refusal:
        return _form(request, 403, name, refusal.said(language(_language_of(request))))
    onward = RedirectResponse(own_page(request.query_params.get("next", "/")), 303)
    return _with_cookie(onward, request, COOKIE, desk_of(request).sessions.start(user, _language_of(request)))


@own_routes.post("/logout")
def log_out(visit: Admitted) -> Response:
    visit.desk.sessions.end(visit.request.cookies[COOKIE])
    return visit.go_to("/login")


@own_routes.post("/language")
def switch_language(visit: Admitted) -> Response:
    visit.session.language = "en" if visit.session.language == "pl" else "pl"
    return visit.go_to(own_page(visit.typed("next")))


@own_routes.get("/password")
def password_form(visit: Admitted) -> Response:
    return visit.page("password.html", causes={})


@own_routes.post("/password")
def change_password(visit: Admitted) -> Response:
    old, new, again = (str(visit.posted.get(name, "")) for name in ("old", "password", "again"))
    try:
        user = _checked(visit.request, visit.session.user.name, old)
        if new != again:
            raise Refusal(message("The two passwords differ."), argument="again")
        visit.workspace.set_password(user.name, new)
    except Refusal as refusal:
        return visit.page("password.html", 422, causes={refusal.argument: refusal.said(visit.language)})
    visit.session.user = visit.workspace.find_user(user.name) or user
    return visit.go_to("/", visit.language.say("The password is changed."))
