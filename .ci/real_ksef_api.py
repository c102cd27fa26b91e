"""Run the tests of sending, and hold all that passes to and from their stand-in to the Ministry's definitions.

    python .ci/real_ksef_api.py FOLDER

They are not part of this repository. FOLDER/law/ksef holds openapi-2.7.0.json, auth/ and upo/, and FOLDER/law/fa3 the
invoice's schema, from github.com/CIRFMF/ksef-docs. Nothing here reaches KSeF.
"""

import json
import re
import sys
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import httpx
import pytest
from jsonschema import Draft4Validator
from lxml import etree
from real_ksef import load_schema

ROOT = Path(__file__).parents[1]
sys.path.insert(0, str(ROOT))

from tests.ksef.stand_in import ROUTES, StandIn  # noqa: E402

ORDINARY_HEADERS = {"host", "accept", "accept-encoding", "connection", "user-agent", "authorization"}


def as_json_schema(node: Any) -> Any:
    """OpenAPI 3.0 says `nullable`. A field that it does not list is taken for a misspelt one."""
    if isinstance(node, list):
        return list(map(as_json_schema, node))
    if not isinstance(node, dict):
        return node
    schema = {key: as_json_schema(value) for key, value in node.items()}
    if schema.get("type") == "object" and "properties" in schema:
        schema.setdefault("additionalProperties", False)
    return {"anyOf": [{"type": "null"}, schema]} if schema.pop("nullable", False) is True else schema


class Definitions:
    def __init__(self, law: Path) -> None:
        self.api = json.loads((law / "ksef" / "openapi-2.7.0.json").read_bytes())
        self.components = as_json_schema(self.api["components"])
        self.invoice = load_schema(law / "fa3")
        self.receipt = etree.XMLSchema(file=law / "ksef" / "upo" / "upo-v4-3.xsd")
        self.logins = {}
        for file in (law / "ksef" / "auth").glob("*.xsd"):
            schema = etree.parse(file)
            # Its patterns are anchored for .NET, and in XML Schema proper ^ and $ are plain signs.
            for pattern in schema.iter("{*}pattern"):
                pattern.set("value", re.sub(r"^\^|\$$|\\b", "", pattern.get("value")))
            self.logins[schema.getroot().get("targetNamespace")] = etree.XMLSchema(schema)

    def faults_of(self, request: httpx.Request, response: httpx.Response) -> Iterator[str]:
        if not request.url.path.startswith("/v2/"):  # a link that KSeF handed out
            if request.method == "GET" and response.is_success:
                yield from faults_of_xml(self.receipt, etree.fromstring(response.content))
            return
        # The revised call of the login is later than these definitions, and is held to those of the one it replaces.
        path = request.url.path.removeprefix("/v2").replace("/auth/rev2/", "/auth/")
        templates = sorted(self.api["paths"], key=lambda template: template.count("{"))
        matches = ((each, re.fullmatch(re.sub(r"{(\w+)}", r"(?P<\1>[^/]+)", each), path)) for each in templates)
        template, in_path = next(((each, found) for each, found in matches if found), (None, None))
        operation = self.api["paths"].get(template, {}).get(request.method.lower())
        if operation is None:
            yield "there is no such operation"
            return
        yield from self.faults_of_request(operation, request, in_path.groupdict())
        if answer := operation["responses"].get(str(response.status_code)):
            yield from self.faults_of_body(answer, response)
        else:
            yield f"it never answers {response.status_code}"

    def faults_of_request(self, operation: Any, request: httpx.Request, in_path: dict[str, str]) -> Iterator[str]:
        headers = {
            name: value
            for name, value in request.headers.items()
            if name not in ORDINARY_HEADERS and not name.startswith("content-") and name != "x-ksef-feature"
        }
        given = in_path | dict(request.url.params) | headers
        declared = {each["name"]: each for each in operation.get("parameters", [])}
        yield from (f"it has no parameter {name}" for name in given if name not in declared)
        for name, parameter in declared.items():
            if name in given:
                is_number = parameter["schema"].get("type") == "integer"
                yield from self.faults_of_json(parameter["schema"], int(given[name]) if is_number else given[name])
            elif parameter.get("required"):
                yield f"the parameter {name} is missing"
        if bool(operation.get("security")) != ("authorization" in request.headers):
            yield "a token is missing, or is sent where none is due"
        yield from self.faults_of_body(operation.get("requestBody", {}), request)
        if request.url.path.endswith("xades-signature"):
            login = etree.fromstring(request.content)
            login.remove(login.find("{*}Signature"))
            yield from faults_of_xml(self.logins[login.nsmap[None]], login)

    def faults_of_body(self, declared: Any, message: httpx.Request | httpx.Response) -> Iterator[str]:
        forms, kind = declared.get("content", {}), message.headers.get("Content-Type", "").partition(";")[0]
        if (forms or message.content) and kind not in forms:
            yield f"a body of the type {kind!r} is not declared"
        elif kind.endswith("json"):
            yield from self.faults_of_json(forms[kind]["schema"], json.loads(message.content))

    def faults_of_json(self, schema: Any, value: Any) -> Iterator[str]:
        validator = Draft4Validator({"allOf": [as_json_schema(schema)], "components": self.components})
        yield from (f"{error.json_path}: {error.message}" for error in validator.iter_errors(value))


def faults_of_xml(schema: etree.XMLSchema, root: etree._Element) -> list[str]:
    return [] if schema.validate(root) else [error.message for error in schema.error_log]


def is_outage(response: httpx.Response) -> bool:
    """Some tests play a broken gateway, of which the definitions say nothing."""
    return response.is_server_error or response.headers.get("Content-Type", "").startswith("text/html")


def main(shared: Path) -> int:
    definitions = Definitions(shared / "law")
    seen: Counter[str] = Counter()
    faults: list[str] = []
    answer = StandIn.answer

    def watched(stand_in: StandIn, request: httpx.Request) -> httpx.Response:
        before = len(stand_in.received)
        response = answer(stand_in, request)
        if not is_outage(response):
            seen[route := stand_in.asked[-1]] += 1
            faults.extend(f"{route}: {fault}" for fault in definitions.faults_of(request, response))
        for xml in stand_in.received[before:]:
            faults.extend(f"FA(3): {fault}" for fault in faults_of_xml(definitions.invoice, etree.fromstring(xml)))
        return response

    StandIn.answer = watched
    status = pytest.main(["-q", str(ROOT / "tests" / "ksef")])
    faults += [f"{route}: no test reaches it" for route in ROUTES if route not in seen]
    print(*dict.fromkeys(faults), f"{seen.total()} exchanges on {len(seen)} routes, {len(faults)} faults", sep="\n")
    return int(bool(faults or status))


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    sys.exit(main(Path(sys.argv[1])))
