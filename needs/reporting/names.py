"""Places' names, shortened for lists."""

import datetime as dt
from collections import Counter

from needs.vocabulary.language import Language
from needs.vocabulary.settings import ReportSettings

# An ending of two words is a legal form, such as "Foundation Trust", if this many names have it.
LEAST_SHARING = 5


def without_common_endings(names: list[str]) -> list[str]:
    """A name stays whole if it would then read as another does."""
    split = [tuple(name.split()) for name in names]
    shared = Counter(words[-count:] for words in split for count in (2, 3) if len(words) > count)

    def shortened(words: tuple[str, ...]) -> str:
        if len(words) < 3 or shared[words[-2:]] < LEAST_SHARING:
            return " ".join(words)
        # A third word goes too if it always comes with them.
        return " ".join(words[: -3 if shared[words[-3:]] == shared[words[-2:]] else -2])

    short = [shortened(words) for words in split]
    uses = Counter(short)
    return [new if uses[new] == 1 else name for name, new in zip(names, short, strict=True)]


def dateline(as_of: dt.date, settings: ReportSettings, language: Language) -> str:
    dated = language.say("page.as_of", date=language.date(as_of, "long_date"))
    return f"{dated} · {language.say('page.simulated')}" if settings.simulated else dated
