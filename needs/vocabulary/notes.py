"""What a run records about its data and its own fallbacks."""

from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any

from needs.vocabulary.language import Language, load_language


@cache
def english() -> Language:
    return load_language("en")


@dataclass(frozen=True)
class Note:
    """One remark. `code` is its key under [note] in the catalogue; no location means the whole dataset."""

    code: str
    location: str = ""
    measure: str = ""
    values: dict[str, Any] = field(default_factory=dict)
    # A warning casts doubt on the numbers; other notes only say what was done.
    warning: bool = False
    # Set only where there are several.
    disease: str = ""

    @property
    def is_open_question(self) -> bool:
        return self.code.startswith("open_")

    def about(self, disease: str) -> "Note":
        return replace(self, disease=disease)

    def summary(self, language: Language, dates: str | None = None) -> str:
        """For a paper: without the settings that would mend it."""
        language = language.with_dates_as(dates or language.entries["format.full_date"])
        measure = language.measure(self.measure) if self.measure else ""
        text = language.say(f"note.{self.code}", measure=measure, **language.worded(self.values))
        return f"{language.disease(self.disease)}: {text}" if self.disease else text

    def text(self, language: Language, dates: str | None = None) -> str:
        remedy = [language.say("text.confirm", setting=self.values["setting"])] if "setting" in self.values else []
        if f"advice.{self.code}" in language.entries:
            remedy.append(language.say(f"advice.{self.code}", **language.worded(self.values)))
        return " ".join([self.summary(language, dates), *remedy])

    def on_page(self, language: Language) -> str:
        """A screen can say where to mend it. A paper is read by people who cannot."""
        return self.text(language) if language.is_on_screen else self.summary(language)

    def __str__(self) -> str:
        place = ", ".join(part for part in (self.values.get("file"), self.location) if part)
        return (f"{place}: " if place else "") + self.text(english(), "yyyy-MM-dd")


def by_location(notes: list[Note]) -> dict[str, list[Note]]:
    grouped: dict[str, list[Note]] = {}
    for note in notes:
        grouped.setdefault(note.location, []).append(note)
    return grouped
