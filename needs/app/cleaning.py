"""Files that earlier releases stored whole, although they hold more than was read from them."""

import shutil

from needs.app import cells, edits
from needs.app.journal import ENTRY, Entry
from needs.app.workspace import SETTINGS, Project, State
from needs.plumbing.files import json_text, write_file
from needs.plumbing.staging import staged
from needs.vocabulary.errors import NeedsError


def _holding_more(state: State) -> set[str]:
    """If the files do not read, nothing accounts for their text."""
    doubtful = {name for name in state.tables if not cells.is_plain(name, state.files[name])}
    try:
        return {name for name in doubtful if not edits.is_accounted(state, name)}
    except NeedsError:
        return doubtful


def files_to_clean(project: Project) -> list[str]:
    """Their names, in the project or in any earlier version. A file that is in several is judged once."""
    seen: set[bytes] = set()
    found: set[str] = set()
    for state in (project.state, *map(project.version, project.versions())):
        if new := {name for name in state.tables if state.files[name] not in seen}:
            seen |= {state.files[name] for name in new}
            found |= new & _holding_more(state)
    return sorted(found)


def _counts_only(state: State) -> State:
    sectioned = edits.own_sections(state)
    names = _holding_more(sectioned)
    return edits.with_counts_only(edits.with_places_named(sectioned), names) if names else state


def _cleaned_after(after: Entry, following: State) -> Entry:
    """What an entry left, once that is cleaned. Its tables are those that the next one found, or else are unknown."""
    state = State(following.folder, following.files | {SETTINGS: after["settings"].encode()})
    return {"after": _counts_only(state).summary} if state.hashes == after["hashes"] and not state.fault else {}


def clean(project: Project, by: str) -> None:
    """Keep only what was read, now and in each version. A version that cannot be read is removed."""
    state = project.state
    if _holding_more(state):
        project.save(_counts_only(state), state.revision, {"cleaned": True, "by": by})
    following = state
    for name, entry in project.versions().items():
        old, folder = project.version(name), project.inside("versions", name)
        if "after" in entry and not entry.get("cleaned"):
            kept = {key: entry[key] for key in entry.keys() - {"after", "when"}}
            write_file(folder / ENTRY, json_text(kept | _cleaned_after(entry["after"], following)))
        following = old
        if not _holding_more(old):
            continue
        if old.fault:
            shutil.rmtree(folder)
            continue
        new = _counts_only(old)
        with staged(folder) as staging:
            for file, content in new.files.items():
                staging.write(file, content)
            staging.outdated = sorted(old.files.keys() - new.files.keys()).copy
    cells.forget()
