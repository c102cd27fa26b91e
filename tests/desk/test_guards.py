"""Nobody gets in unasked, on any route."""

import json
import re

import pytest
from fastapi.testclient import TestClient

from taryfa.desk import sessions
from taryfa.desk.changes import FORMS
from taryfa.desk.guards import OPEN_TO_VIEWERS
from taryfa.desk.server import PAGES, make_app
from tests.desk.clerk import PASSWORD, Clerk

FILLED_IN = {"name": list(FORMS), "what": ["letters"], "print_run": ["1"]}
ROUTES = [
    (method, route.path.replace("{format}", "pdf").format(**{key: value}))
    for router in PAGES
    for route in router.routes
    for method in route.methods
    for key in re.findall(r"\{(\w+)", route.path)[:1] or ["none"]
    for value in FILLED_IN.get(key, [""])
]
POSTS = [path for method, path in ROUTES if method == "POST"]


def answers(client, routes, **options):
    return {client.request(*route, follow_redirects=False, **options).status_code for route in routes}


def token_of(clerk):
    return clerk.first_page.tree.xpath("//input[@name='csrf']/@value")[0]


def is_logged_in(clerk):
    return clerk.open("/password").address.path == "/password"


def test_every_route_needs_a_login(app):
    stranger = TestClient(app, "http://127.0.0.1", follow_redirects=False)
    assert len(ROUTES) > 50
    assert {stranger.request(*route).headers.get("location", "").partition("?")[0] for route in ROUTES} == {"/login"}
    assert answers(stranger, [("GET", "/docs"), ("GET", "/openapi.json"), ("GET", "/static/%2e%2e/guards.py")]) == {404}


def test_every_change_needs_this_sessions_token(app, clerk):
    posts = [("POST", path) for path in POSTS]
    for data in ({}, {"csrf": "ż"}, {"csrf": token_of(Clerk(app))}):
        assert answers(clerk.client, posts, data=data) == {403}
    assert answers(clerk.client, [("POST", "/login")], data={"name": "anna", "password": PASSWORD}) == {403}


def test_a_viewer_can_change_nothing_and_is_offered_nothing(app):
    viewer = Clerk(app, "widz")
    posts = [("POST", path) for path in POSTS if path not in OPEN_TO_VIEWERS]
    assert answers(viewer.client, posts, data={"csrf": token_of(viewer), "save": "yes"}) == {403}
    page = viewer.open("/customer", id="K/1")
    assert "225,00" in page.text
    assert page.tree.xpath("//a[starts-with(@href, '/do/')]") == []


def test_another_host_name_is_refused_unless_it_was_given(office, app):
    assert answers(TestClient(app, "http://desk.example"), [*ROUTES, ("GET", "/login")]) == {400}
    behind_a_proxy = TestClient(make_app(office, ["desk.example"]), "https://desk.example").get("/login")
    assert behind_a_proxy.status_code == 200
    assert {"HttpOnly", "Secure", "SameSite=lax"} <= set(behind_a_proxy.headers["set-cookie"].split("; "))


def test_five_wrong_passwords_close_a_name_for_a_quarter_of_an_hour(app, monkeypatch):
    monkeypatch.setattr(sessions, "now", lambda: 0)
    assert [
        Clerk(app, name, "złe").first_page.causes[""] for name in ("anna", "ANNA", "anna ", "anna", "anna", "nikt")
    ] == ["Błędna nazwa użytkownika lub hasło."] * 6
    assert Clerk(app).first_page.causes[""].startswith("Zbyt wiele")
    assert is_logged_in(Clerk(app, "widz"))
    monkeypatch.setattr(sessions, "now", lambda: 15 * 60 + 1)
    assert is_logged_in(Clerk(app))


@pytest.mark.parametrize(
    ("minutes", "lasts"), [([59], True), ([61], False), (range(50, 720, 50), True), (range(50, 770, 50), False)]
)
def test_a_session_ends_after_an_idle_hour_or_twelve_in_all(app, monkeypatch, minutes, lasts):
    monkeypatch.setattr(sessions, "now", lambda: 0)
    clerk = Clerk(app)
    for minute in minutes:
        monkeypatch.setattr(sessions, "now", lambda minute=minute: minute * 60)
        is_in = is_logged_in(clerk)
    assert is_in is lasts


def test_logging_out_a_new_password_and_removal_end_sessions(office, app):
    first, second, third, viewer = Clerk(app), Clerk(app), Clerk(app), Clerk(app, "widz")
    cookies = dict(first.client.cookies)
    first.client.post("/logout", data={"csrf": token_of(first)})
    first.client.cookies.update(cookies)
    assert not is_logged_in(first)
    new = {"password": "zupełnie nowe hasło", "again": "zupełnie nowe hasło"}
    assert second.open("/password").submit({"old": "złe", **new}).status == 422
    second.open("/password").submit({"old": PASSWORD, **new})
    office.remove_user("widz")
    assert [is_logged_in(each) for each in (second, third, viewer)] == [True, False, False]


def test_a_login_leads_only_to_the_desks_own_pages(clerk):
    for wanted, reached in {
        "/files": "/files",
        "//else.example": "/",
        "/\\else.example": "/",
        "http://else.example": "/",
    }.items():
        form = clerk.open("/login", next=wanted)
        data = form.typed | {"name": "anna", "password": PASSWORD}
        assert clerk.client.post(form.address, data=data, follow_redirects=False).headers["location"] == reached


def test_too_much_is_refused_before_it_is_read(clerk, monkeypatch):
    monkeypatch.setattr("taryfa.desk.guards.MOST_UPLOAD_MB", 1)
    assert clerk.open("/files").submit({"save": "yes"}, files={"files": ("a.csv", b"0" * 10**6)}).status == 413
    assert clerk.client.post("/login", data={"name": "a" * 2**20}).status_code == 413
    assert clerk.client.post("/files", content=iter([b"a"])).status_code == 411


def test_with_no_users_it_tells_how_to_add_one(office, app, cli, monkeypatch):
    for name in ("anna", "widz"):
        assert cli(f"users remove {name} -w office").status == 0
    assert "taryfa users add" in TestClient(app, "http://localhost").get("/").text
    monkeypatch.setattr("taryfa.cli.desk.ask_password", lambda: PASSWORD)
    assert cli("users add Ola --role viewer -w office").status == 0
    assert "already" in cli("users add ola -w office").err
    assert json.loads(cli("users list --format json -w office").out) == [{"name": "Ola", "role": "viewer"}]
    stored = office.path / "users.json"
    assert (stored.stat().st_mode & 0o777, "$argon2id$" in stored.read_text(), "hasło" in stored.read_text()) == (
        0o600,
        True,
        False,
    )
