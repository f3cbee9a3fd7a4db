"""The one type of error in a user's files, settings or arguments. The catalogue words it, in any language."""

from functools import partial
from typing import TYPE_CHECKING, Any

from needs.vocabulary.errors import InputError
from needs.vocabulary.places import within

if TYPE_CHECKING:
    from needs.vocabulary.language import Language


class Fault(InputError):
    """`code` is its key under [fault]. One under [remedy] adds, on the command line, the setting that mends it."""

    def __init__(self, code: str, place: object, /, **values: Any) -> None:
        # Loaded only now, so that the command starts quickly.
        from needs.vocabulary.notes import english

        self.code, self.place, self.values = code, within(place), values
        language = english().with_dates_as("yyyy-MM-dd")
        remedy = [language.say(f"remedy.{code}", **values)] if f"remedy.{code}" in language.entries else []
        super().__init__(" ".join(part.strip() for part in (self.text(language), *remedy)).strip())

    def text(self, language: "Language") -> str:
        cause = language.say(f"fault.{self.code}", **language.worded(self.values))
        return f"{place}: {cause}" if (place := language.place(self.place)) else cause

    def __reduce__(self) -> tuple:
        return partial(Fault, self.code, self.place, **self.values), ()
