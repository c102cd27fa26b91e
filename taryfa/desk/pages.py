"""From a template to a page. Every text is escaped."""

import mimetypes
import re
from functools import partial
from pathlib import Path

from fastapi.responses import HTMLResponse, Response
from jinja2 import Environment, FileSystemLoader, StrictUndefined

from taryfa.desk.listings import PAGES_OF, Listing, label, link, own_page, written
from taryfa.desk.sessions import new_token
from taryfa.flows.messages import Language

TEMPLATES = Environment(
    loader=FileSystemLoader(Path(__file__).with_name("templates")),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
TEMPLATES.globals.update(link=link, own_page=own_page, pages_of=PAGES_OF, Listing=Listing, new_token=new_token)


def render(template: str, language: Language, status: int = 200, **context: object) -> HTMLResponse:
    words = {"label": partial(label, language=language), "say": language.say, "say_in": language.say_in}
    page = TEMPLATES.get_template(template).render(
        context, **words, language=language, written=lambda value, column="": written(value, language, column)
    )
    return HTMLResponse(page, status)


def as_file(content: bytes, name: str, *, is_inline: bool = False) -> Response:
    plain = re.sub(r"[^A-Za-z0-9.-]", "_", name)
    disposition = f'{"inline" if is_inline else "attachment"}; filename="{plain}"'
    return Response(content, headers={"Content-Disposition": disposition}, media_type=mimetypes.guess_type(plain)[0])
