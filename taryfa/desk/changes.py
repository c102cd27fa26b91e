"""How every change is made: it is typed, its effect is shown, and what was shown is saved, once."""

import hashlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from fastapi import APIRouter, HTTPException, Response

from taryfa import TaryfaError
from taryfa.desk.forms import account_forms, contract_forms, office_forms
from taryfa.desk.forms.fields import Values, as_typed, field_of, read_all
from taryfa.desk.forms.form import Asked, Form
from taryfa.desk.guards import Admitted, Visit
from taryfa.desk.listings import own_page
from taryfa.desk.runs import Effect, Run
from taryfa.desk.troubles import said
from taryfa.flows.messages import message
from taryfa.workspace import Busy

FORMS = contract_forms.FORMS | account_forms.FORMS | office_forms.FORMS
TURN_SECONDS = 20
routes = APIRouter()


def _form(visit: Visit, name: str) -> Form:
    if name not in FORMS:
        raise HTTPException(404)
    if not visit.is_clerk:
        raise HTTPException(403, message("A viewer can change nothing."))
    return FORMS[name]


@routes.get("/do/{name}")
def open_form(visit: Admitted, name: str) -> Response:
    fields = (form := _form(visit, name)).fields(visit)
    initial = {field.name: as_typed(field.initial, field.kind, visit.language) for field in fields}
    typed = {field.name: visit.typed(field.key) or initial[field.name] for field in fields}
    shown = {"form": form, "fields": fields, "typed": typed, "was": initial}
    return visit.page("form.html", **shown, causes={}, effect=None)


@routes.post("/do/{name}")
def submit_form(visit: Admitted, name: str) -> Response:
    form = _form(visit, name)
    if led_to := _already_saved(visit):
        return visit.go_to(led_to)
    fields = form.fields(visit)
    typed = {field.name: visit.typed(field.name) for field in fields}
    was = {field.name: visit.typed(f"was:{field.name}") for field in fields}
    values, causes = read_all(fields, typed, visit.language)
    shown = {"form": form, "fields": fields, "typed": typed, "was": was}
    if not causes:
        try:
            with taking_turns(visit):
                return _show_or_save(visit, form, values, {name for name in typed if typed[name] != was[name]}, shown)
        except TaryfaError as error:
            causes = {field_of(error, fields): said(error, visit.language)}
    return visit.page("form.html", 422, **shown, causes=causes, effect=None)


def _already_saved(visit: Visit) -> str | None:
    return visit.session.saved.get(visit.typed("once")) if visit.typed("save") else None


@contextmanager
def taking_turns(visit: Visit) -> Iterator[None]:
    if not visit.desk.turn.acquire(timeout=TURN_SECONDS):
        raise Busy("")
    try:
        yield
    finally:
        visit.desk.turn.release()


def _show_or_save(visit: Visit, form: Form, values: Values, edited: set[str], shown: dict[str, object]) -> Response:
    """If the workspace has changed since the effect was shown, it is worked out again, and must still be the same."""
    if led_to := _already_saved(visit):  # a double click's second request has waited for the first
        return visit.go_to(led_to)
    workspace, is_confirmed = visit.workspace, bool(visit.typed("save"))
    version = workspace.master_version()
    state = _digest(values, version, visit.last_run_id())

    def act(dry_run: bool) -> Effect:
        return form.act(Asked(workspace, values, edited, visit.language, dry_run, version))

    if not is_confirmed or visit.typed("state") != state:
        effect = act(dry_run=True)
        seen = _digest(values, [(title, rows.rows()) for title, rows in effect.items()])
        if not is_confirmed or visit.typed("seen") != seen:
            marks = {"state": state, "seen": seen}
            stale = {"": visit.language.say("Something has changed meanwhile, so nothing was saved. Look again.")}
            return visit.page("form.html", **shown, causes=stale if is_confirmed else {}, effect=effect, marks=marks)
    if form.is_long:
        return _start_run(visit, form.title, lambda: act(dry_run=False))
    act(dry_run=False)
    visit.session.saved[visit.typed("once")] = onward = own_page(visit.typed("back"))
    return visit.go_to(onward, visit.language.say("Saved: {what}.", what=visit.language.say(form.title)))


def start_once(visit: Visit, title: str, work: Callable[[], Effect]) -> Response:
    """For work that has no effect to show beforehand."""
    with taking_turns(visit):
        return visit.go_to("/runs") if _already_saved(visit) else _start_run(visit, title, work)


def _start_run(visit: Visit, title: str, work: Callable[[], Effect]) -> Response:
    if (visit.desk.run and visit.desk.run.is_at_work) or visit.workspace.held_by():
        raise Busy("")
    visit.desk.run = Run(title, visit.session.user.name)
    visit.desk.run.start(work)
    visit.session.saved[visit.typed("once")] = "/runs"
    return visit.go_to("/runs")


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()
