"""The one catalogue of words. English stands in the code, and Polish in the gettext files of pl/, one for each subject.

A message names its facts in braces. A test finds each message in the source, and holds the Polish files to them.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from gettext import GNUTranslations, NullTranslations
from io import BytesIO
from pathlib import Path

from taryfa.flows.messages.notation import NOTATIONS, Notation

AFTER_CONTEXT = "\x04"  # as in gettext's own keys


def message(text: str) -> str:
    """Mark a text in a table as one of the catalogue's. It is translated where it is said."""
    return text


def message_in(context: str, text: str) -> str:
    """The same, for an English word that has several Polish ones."""
    return f"{context}{AFTER_CONTEXT}{text}"


@dataclass(frozen=True, eq=False)
class Language:
    code: str
    notation: Notation
    translations: NullTranslations

    def say(self, text: str, /, **facts: object) -> str:
        return self.translations.gettext(text).rpartition(AFTER_CONTEXT)[2].format_map(facts)

    def say_in(self, context: str, text: str, /, **facts: object) -> str:
        """For an English word that has several Polish ones."""
        return self.translations.pgettext(context, text).format_map(facts)

    def name(self, names: Mapping[str, str], key: str) -> str:
        """What has no name in the table, such as a user's own fee, keeps its own."""
        return self.say(names[key]) if key in names else key


ENGLISH = Language("en", NOTATIONS["en"], NullTranslations())


@cache
def language(code: str) -> Language:
    if code == ENGLISH.code:
        return ENGLISH
    from babel.messages import Catalog, mofile, pofile

    catalogue = Catalog(code)
    for path in sorted(Path(__file__).with_name(code).glob("*.po")):
        for each in pofile.read_po(BytesIO(path.read_bytes()), code, abort_invalid=True):
            if each.id:
                catalogue[each.id] = each
    mofile.write_mo(compiled := BytesIO(), catalogue, use_fuzzy=False)
    return Language(code, NOTATIONS[code], GNUTranslations(BytesIO(compiled.getvalue())))
