"""Pages as PDF, through Typst."""

import json
import threading

import typst

from taryfa.flows.outputs.pages.markup import TEMPLATES


class Typesetter(threading.local):
    """A compiler for each thread. With only Typst's own fonts, a bill looks the same on every machine."""

    def __init__(self, template: str = "bill.typ") -> None:
        self._compiler = typst.Compiler(TEMPLATES / template, ignore_system_fonts=True)

    def pdf(self, page: object) -> bytes:
        # The page goes in as data, never as source, so that no name can be read as Typst.
        content = self._compiler.compile(format="pdf", sys_inputs={"page": json.dumps(page, default=vars)})
        assert isinstance(content, bytes)
        return content
