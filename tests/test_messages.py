"""The Polish catalogue has every message of the source, once, with the same facts, and no other."""

from collections import Counter
from pathlib import Path
from string import Formatter

import pytest
from babel.messages.extract import extract_from_dir
from babel.messages.pofile import read_po

ROOT = Path(__file__).parents[1]
KEYWORDS = {"message": (1,), "say": (1,), "message_in": ((1, "c"), 2), "say_in": ((1, "c"), 2)}
FOLDERS = ("flows", "tariff_tables", "taryfa/desk")
SOURCES = [("**.py", "python"), ("**.html", "jinja2")]


def facts_of(text):
    return {name for _, name, _, _ in Formatter().parse(text) if name is not None}


@pytest.fixture(scope="module")
def polish():
    files = sorted((ROOT / "flows/messages/pl").glob("*.po"))
    return [each for path in files for each in read_po(path.read_text("utf-8").splitlines(), "pl") if each.id]


def test_the_catalogue_and_the_source_have_the_same_messages(polish):
    found = (extract_from_dir(ROOT / folder, SOURCES, keywords=KEYWORDS) for folder in FOLDERS)
    said = {(context, text) for messages in found for _, _, text, _, context in messages}
    listed = Counter((each.context, each.id) for each in polish)
    assert {"untranslated": said - set(listed), "unused": set(listed) - said} == {
        "untranslated": set(),
        "unused": set(),
    }
    assert [key for key, times in listed.items() if times > 1] == []


def test_each_translation_is_whole(polish):
    for each in polish:
        english, forms = (each.id[1], each.string) if each.pluralizable else (each.id, [each.string])
        assert all(forms), each.id
        assert len(forms) == (3 if each.pluralizable else 1), each.id
        assert facts_of(forms[-1]) == facts_of(english), each.id
        assert all(facts_of(form) <= facts_of(english) for form in forms), each.id
