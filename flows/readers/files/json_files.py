"""JSON of any shape, read without floats and without trust in its structure."""

import json
from typing import Any

from taryfa.flows.readers.files import limits
from taryfa.flows.readers.files.sources import Source, refusal
from taryfa.flows.readers.files.text import whole_text


def load(source: Source) -> Any:
    """The document, with every number left as its text."""
    text = whole_text(source, limits.JSON_BYTES)
    if sum(map(text.count, ",[{")) > limits.JSON_VALUES:
        raise refusal(source.name, f"the JSON holds more than {limits.JSON_VALUES:,} values; split the file")
    try:
        return json.loads(text, parse_float=str, parse_int=str, parse_constant=str)
    except json.JSONDecodeError as error:
        raise refusal(source.name, f"the JSON is damaged or cut short: {error.msg.lower()}", error.lineno) from error
    except RecursionError as error:
        raise refusal(source.name, "the JSON is nested too deeply") from error


def dig(document: Any, *path: str) -> Any:
    for key in path:
        document = document.get(key) if isinstance(document, dict) else None
    return document


def records(found: Any, file: str) -> list[dict[str, Any]]:
    """The objects in a list or among an object's values. Null stands for none."""
    items = list(found.values()) if isinstance(found, dict) else found or []
    if not isinstance(items, list) or not all(isinstance(item, dict | None) for item in items):
        raise refusal(file, "the JSON does not have its format's list of records")
    return [item for item in items if item is not None]


def text_of(record: Any, key: str) -> str:
    value = dig(record, key)
    return value if isinstance(value, str) else "" if value is None else f"<{type(value).__name__}>"
