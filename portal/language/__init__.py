"""Words for customers, in English or Spanish: see docs/languages.md. Rules use this too, so it imports no Django."""

from collections.abc import Callable, Iterable
from numbers import Number
from typing import Any, Self


class Translator:
    """Looks a message up in the reader's language. The app puts Django's catalogues here when it starts."""

    gettext: Callable[[str], str] = str


class Text(str):
    """English wherever it is stored, compared or put in an f-string, and translated by `str()`, as a page shows it."""

    _translate: Callable[[], str]

    def __new__(cls, english: str, translate: Callable[[], str]) -> Self:
        text = super().__new__(cls, english)
        text._translate = translate
        return text

    def __str__(self) -> str:
        return self._translate()

    def __format__(self, spec: str) -> str:
        return format(english(self), spec)

    def __add__(self, other: str) -> str:
        return joined("", [self, other]) if isinstance(other, str) else NotImplemented

    def __radd__(self, other: str) -> str:
        return joined("", [other, self])

    def __deepcopy__(self, memo: Any) -> Self:
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return str, (english(self),)

    def lower(self) -> "Text":
        return Text(super().lower(), lambda: str(self).lower())

    def capitalize(self) -> "Text":
        return Text(super().capitalize(), lambda: str(self).capitalize())


def english(text: str) -> str:
    return str.__str__(text)


def say(message: str, /, **values: Any) -> str:
    """A whole phrase, with its `values` named in braces. With no values the braces stay, to be filled later."""
    source = english(message)
    if not values:
        return Text(source, lambda: source and Translator.gettext(source))
    # A record's name is taken now, since the record may change before the words are shown.
    kept = {name: value if isinstance(value, str | Number) else str(value) for name, value in values.items()}

    def translate() -> str:
        shown = {name: str(value) if isinstance(value, Text) else value for name, value in kept.items()}
        return Translator.gettext(source).format_map(shown)

    return Text(source.format_map(kept), translate)


def joined(separator: str, parts: Iterable[str]) -> str:
    kept = list(parts)
    return Text(separator.join(kept), lambda: separator.join(map(str, kept)))
