"""The catalogue and errors as screens show them: with the names of fields, never the keys of settings."""

import re
from dataclasses import replace
from functools import cache

from needs.app.edits import PLACES, is_typed
from needs.app.workspace import SETTINGS, Overtaken, State
from needs.vocabulary.errors import NeedsError, UnknownChoice
from needs.vocabulary.faults import Fault
from needs.vocabulary.language import Language, load_language
from needs.vocabulary.settings import BadSetting

_INPUT_KEY = re.compile(r"input\.(\w+)(?:\.\{?\w+\}?)?(?: = \S*[^\s.])?")
_MEASURE_KEY = re.compile(r"[a-z]\w*_(occupied|capacity|free|other|admissions|discharges)")
_MOST_CHOICES = 12


@cache
def on_screen(code: str) -> Language:
    """An entry under [screen], such as text_confirm, takes the place of the one that it is named after."""
    loaded = load_language(code)

    def field_name(key: re.Match[str]) -> str:
        title = loaded.entries.get(f"key.{key[1]}", loaded.entries["key.values"])
        return loaded.say("describe.field", name=title).replace("{", "{{").replace("}", "}}")

    own = {key: text for key, text in loaded.entries.items() if key.startswith("screen.")}
    entries = loaded.entries | {key.removeprefix("screen.").replace("_", ".", 1): text for key, text in own.items()}
    return replace(
        loaded, is_on_screen=True, entries={key: _INPUT_KEY.sub(field_name, text) for key, text in entries.items()}
    )


def for_project(language: Language, state: State) -> Language:
    """With the user's names for their units, and for the files that the workspace made."""
    settings, say = state.settings, language.say
    names = {name: kept.file for name, layout in settings.files.items() if (kept := layout.kept_from)}
    names |= {name: say("app.typed_file") for name in state.tables if is_typed(name) or name == PLACES}
    names |= dict.fromkeys(state.fetched, say("app.fetched_file"))
    return language.with_units(settings.unit_names).with_rates(settings.rates).with_files(names | {SETTINGS: ""})


def _without_keys(fault: Fault, language: Language) -> Fault:
    """A `column` is the user's own header, and stays."""
    keys = {
        name: value for name, value in fault.values.items() if name in ("name", "measure") and isinstance(value, str)
    }
    worded = {name: language.measure(value) for name, value in keys.items() if _MEASURE_KEY.fullmatch(value)}
    return Fault(fault.code, fault.place, **fault.values | worded)


def _setting_name(path: list[str], language: Language) -> str:
    keys = [f"{section}.{part}" for part in reversed(path) for section in ("key", "head", "changed")]
    return next(filter(None, map(language.entries.get, keys)), language.say("changed.other"))


def error_text(error: Exception, language: Language) -> str:
    if isinstance(error, Overtaken):
        return language.say("app.overtaken")
    if isinstance(error, Fault):
        return _without_keys(error, language).text(language)
    if isinstance(error, UnknownChoice):
        options = (
            language.say("app.choose_from", list=", ".join(error.options))
            if 0 < len(error.options) <= _MOST_CHOICES
            else ""
        )
        return f"{language.say('app.unknown_choice', word=error.word)} {options}".strip()
    if isinstance(error, BadSetting) and error.is_unknown:
        return language.say("app.unknown_setting", name=error.path[-1])
    if isinstance(error, BadSetting) and error.code:
        return language.say(f"setting.{error.code}", **error.values)
    if isinstance(error, BadSetting):
        return language.say("app.bad_setting", name=_setting_name(error.path, language), value=error.value)
    if isinstance(error, NeedsError):
        return str(error)
    return language.say("app.unexpected", cause=type(error).__name__)
