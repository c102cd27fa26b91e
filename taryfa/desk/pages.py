"""From a template to a page. Every text is escaped."""

from pathlib import Path
from urllib.parse import urlencode

from fastapi.responses import HTMLResponse
from jinja2 import Environment, FileSystemLoader, StrictUndefined

from taryfa.flows.messages import Language


def link(path: str, /, **query: object) -> str:
    """Ids go in the query, since they may hold any sign."""
    given = urlencode({name: value for name, value in query.items() if value not in (None, "")})
    return f"{path}?{given}" if given else path


TEMPLATES = Environment(
    loader=FileSystemLoader(Path(__file__).with_name("templates")),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
TEMPLATES.globals.update(link=link)


def render(template: str, language: Language, status: int = 200, **context: object) -> HTMLResponse:
    page = TEMPLATES.get_template(template).render(context, language=language, say=language.say)
    return HTMLResponse(page, status)
