"""What the reader asks when the evidence is weak. A question is a value, shown alike in a terminal and a browser."""

import json
import shlex
from dataclasses import dataclass, field, replace
from typing import Any

from needs.vocabulary.errors import InputError
from needs.vocabulary.language import Language
from needs.vocabulary.measures import DISEASES
from needs.vocabulary.notes import english

MOST_PRINTED = 8


@dataclass(frozen=True)
class Choice:
    """`code` is its key under [choice] in the catalogue. `settings` has dotted keys, as `--set` takes them."""

    code: str
    settings: dict[str, Any]
    values: dict[str, Any] = field(default_factory=dict)

    def text(self, language: Language) -> str:
        measure = {"name": language.measure(self.values["name"])} if "name" in self.values else {}
        return language.say(f"choice.{self.code}", **language.worded(self.values) | measure)

    @property
    def flags(self) -> list[str]:
        pairs = (f"{key}={json.dumps(value, ensure_ascii=False)}" for key, value in self.settings.items())
        return [word for pair in pairs for word in ("--set", pair)]


def whose_choices() -> list[Choice]:
    """All patients, or those of one disease."""
    named = [Choice("one_disease", {"patients": "epidemic", "disease": name}, {"disease": name}) for name in DISEASES]
    return [Choice("all_patients", {"patients": "all"}), *named, Choice("other_disease", {"patients": "epidemic"})]


@dataclass(frozen=True)
class Question:
    """`code` is its key under [ask] and under [evidence]. `place` names the file and, if it can, the cell."""

    code: str
    place: str
    values: dict[str, Any]
    choices: list[Choice]
    # Every figure rests on the answer. Whoever can ask stops for it, and others go on with the likelier one.
    is_pressing: bool = False

    @property
    def affects_counts(self) -> bool:
        """Whether counts may be misread, left out or misplaced until it is answered."""
        return self.is_pressing or self.code in ("new_column", "stray_labels", "whose_file")

    def under(self, section: str) -> "Question":
        """With its settings, which start as bare keys of a layout, placed in that section of needs.toml."""

        def placed(key: str) -> str:
            # Units belong to no one file.
            return key if key.startswith("units.") else f"{section}.{key}"

        moved = [replace(c, settings={placed(key): v for key, v in c.settings.items()}) for c in self.choices]
        return replace(self, choices=moved)

    def to_dict(self, language: Language | None = None) -> dict[str, Any]:
        language = language or english()
        return {
            "place": language.place(self.place),
            "text": language.say(f"ask.{self.code}", **language.worded(self.values)),
            "evidence": language.say(f"evidence.{self.code}", **language.worded(self.values)),
            "choices": [{"text": c.text(language), "settings": c.settings, "flags": c.flags} for c in self.choices],
        }

    def __str__(self) -> str:
        words = self.to_dict()
        choices = (f"  {n}. {c['text']} ({shlex.join(c['flags'])})" for n, c in enumerate(words["choices"], start=1))
        lines = list(choices)
        if len(lines) > MOST_PRINTED + 1:
            lines[MOST_PRINTED:-1] = ["  … `needs check` offers more in a terminal, and lists all with --json."]
        return "\n".join([f"{self.place}: {words['evidence']} {words['text']}", *lines])


class OpenQuestion(InputError):
    """Reading cannot go on until `question` is answered, by loading again with the settings of one choice."""

    def __init__(self, question: Question, *others: Question) -> None:
        super().__init__(question)
        # An answer to any of `questions` lets the reading go on.
        self.question, self.questions = question, [question, *others]
