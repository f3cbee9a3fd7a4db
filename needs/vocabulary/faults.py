"""Faults in a user's files, worded by the catalogue so that the workspace can show them in its language."""

from typing import Any

from needs.vocabulary.errors import InputError
from needs.vocabulary.language import Language
from needs.vocabulary.notes import english


class Fault(InputError):
    """`code` is its key under [fault]. One under [remedy] adds, on the command line, the setting that mends it."""

    def __init__(self, code: str, place: object, /, **values: Any) -> None:
        self.code, self.place, self.values = code, str(place), values
        language = english().with_dates_as("yyyy-MM-dd")
        remedy = [language.say(f"remedy.{code}", **values)] if f"remedy.{code}" in language.entries else []
        super().__init__(" ".join(part.strip() for part in (self.text(language), *remedy)).strip())

    def text(self, language: Language) -> str:
        cause = language.say(f"fault.{self.code}", **language.worded(self.values))
        return f"{language.place(self.place)}: {cause}" if self.place else cause

    def __reduce__(self) -> tuple:
        return InputError, (str(self),)
