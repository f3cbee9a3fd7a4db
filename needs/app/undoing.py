"""Taking back an entry of the journal, and nothing else."""

import tomllib
from dataclasses import dataclass
from typing import Any

from needs.app import edits, kept_plans
from needs.app.changes import changes_between, is_our_own
from needs.app.edits import is_typed
from needs.app.journal import Entry, counts_id, holds_files
from needs.app.workspace import SETTINGS, Project, State
from needs.vocabulary.connections import CONNECTIONS
from needs.vocabulary.faults import Fault
from needs.vocabulary.settings import dotted

Table = dict[str, Any]
# An entry that changed a table has one of these.
_OF_COUNTS = ("added", "new_dates", "revised", "removed", "entered", "places", "restored")


def _built_upon(file: str = "") -> Fault:
    return Fault("built_upon", file)


def _reverted_list(now: list, before: list, after: list) -> list:
    """Items that are alike count one by one. One that was removed returns to its position."""
    added, items = [*after], [*now]
    removed = []
    for position, item in enumerate(before):
        if item in added:
            added.remove(item)
        else:
            removed.append((position, item))
    for item in added:
        if item not in items:
            raise _built_upon()
        items.remove(item)
    for position, item in removed:
        items.insert(position, item)
    return items


def _reverted_keys(now: Table, before: Table, after: Table, *path: str) -> dict[str, Any]:
    """The dotted keys that take back from `now` what differs between the other two."""
    changes: dict[str, Any] = {}
    for key in before | after:
        old, new, present = before.get(key), after.get(key), now.get(key)
        kinds = {type(each) for each in (old, new, present) if each is not None}
        if old in (new, present):
            continue
        if kinds == {dict} and present is not None and (old is not None or present != new):
            changes |= _reverted_keys(present, old or {}, new or {}, *path, key)
        elif present == new:
            changes[dotted(*path, key)] = old
        elif kinds == {list}:
            changes[dotted(*path, key)] = _reverted_list(present or [], old or [], new or []) or None
        else:
            raise _built_upon()
    return changes


@dataclass(frozen=True)
class _Change:
    """One entry: the files before it, and what it left of them."""

    before: State
    hashes: dict[str, str]
    settings: str
    # The files that the next entry found, which are mostly those that this one left.
    following: State

    def _typed_apart(self, name: str, now: State) -> bytes:
        """Typed counts share a file, in which each day and place has a line."""
        if not is_typed(name) or name not in now.files or self.following.hashes.get(name) != self.hashes.get(name):
            raise _built_upon(name)
        present, after = now.files[name].splitlines(keepends=True), self.following.files[name].splitlines(keepends=True)
        before = self.before.files.get(name, after[0]).splitlines(keepends=True)
        if not present[0] == before[0] == after[0]:
            raise _built_upon(name)
        return b"".join(_reverted_list(present, before, after))

    def reverted(self, now: State) -> State:
        files, old, still_used = dict(now.files), self.before.hashes, []
        for name in (old.keys() | self.hashes.keys()) - {SETTINGS} - now.fetched - self.before.fetched:
            if old.get(name) in (self.hashes.get(name), now.hashes.get(name)):
                continue
            if now.hashes.get(name) != self.hashes.get(name):
                files[name] = self._typed_apart(name, now)
                still_used.append(dotted("files", name))
                continue
            files.pop(name, None)
            files |= {name: self.before.files[name]} if name in old else {}
        if now.summary["settings"] == self.settings and not still_used:
            return State(now.folder, files | {SETTINGS: self.before.text.encode()})
        try:
            present, before, after = (
                tomllib.loads(each.lstrip("\ufeff")) for each in (now.text, self.before.text, self.settings)
            )
        except tomllib.TOMLDecodeError:
            raise _built_upon() from None
        keys = _reverted_keys(present, before, after)
        return edits.with_settings(now, {k: v for k, v in keys.items() if not k.startswith(tuple(still_used))}, files)


def _of_an_earlier_release(before: State, after: State, entry: Entry) -> _Change:
    """What it left is what the next one found, as far as the entry owns to it. The rest was done by hand."""
    named = entry.get("added", after.files)
    hashes = {file: each for file, each in after.hashes.items() if file in (*before.files, *named) or is_our_own(file)}
    if "settings" in entry and not any(map(entry.get, _OF_COUNTS)) and "files" not in entry["settings"]:
        hashes |= {file: before.hashes[file] for file in before.tables}
    try:
        old, new = tomllib.loads(before.text), tomllib.loads(after.text)
    except tomllib.TOMLDecodeError:
        return _Change(before, hashes, after.text, after)
    by_hand = [key for key in old | new if key in CONNECTIONS or key not in entry.get("settings", [key])]
    unowned = {dotted(key): old.get(key) for key in by_hand if old.get(key) != new.get(key)}
    return _Change(before, hashes, edits.with_settings(after, unowned).text if unowned else after.text, after)


def _change_of(entry: Entry, before: State, following: State) -> _Change:
    if "after" not in entry:
        return _of_an_earlier_release(before, following, entry)
    return _Change(before, entry["after"]["hashes"], entry["after"]["settings"], following)


def _save(project: Project, old: State, state: State, about: Entry, taken_back: list[Entry]) -> None:
    undone = sorted({counts_id(old.hashes), *(entry["counts"] for entry in taken_back if "counts" in entry)})
    undone = undone if counts_id(state.hashes) != counts_id(old.hashes) else []
    changes = {} if state.fault else changes_between(old, state)
    project.save(state, old.revision, changes | about | {"undone": undone})
    project.mark_undone_runs()


def undo(project: Project, name: str, by: str) -> None:
    if (entry := dict(project.journal.standing()).get(name)) is None:
        raise Fault("undone_already", "")
    about = {"undoes": [name], "by": by}
    if "title" in entry:
        if project.title != entry["title"][1]:
            raise _built_upon()
        project.rename(entry["title"][0], about)
    elif "plan" in entry:
        kept_plans.set_kept(project, entry["plan"], is_kept=not entry["is_kept"])
        project.note(
            {key: entry[key] for key in ("plan", "as_of", "target")} | about | {"is_kept": not entry["is_kept"]}
        )
    else:
        old, later = project.state, [other for other in project.versions() if other > name]
        change = _change_of(entry, project.version(name), project.version(later[-1]) if later else old)
        # As when a unit is taken back for which beds were typed since.
        if (state := change.reverted(old)).fault:
            raise _built_upon()
        _save(project, old, state, about, [entry])


def go_back(project: Project, name: str, by: str) -> None:
    """Take back each change to the dataset from that one on."""
    entries = {other: entry for other, entry in project.journal if other >= name and holds_files(entry)}
    state = following = old = project.state
    for other, entry in entries.items():
        before = project.version(other)
        state, following = _change_of(entry, before, following).reverted(state), before
    _save(project, old, state, {"undoes": list(entries), "restored": True, "by": by}, list(entries.values()))


def mend(project: Project, sound: State, by: str) -> None:
    """Put sound files in place of damaged ones. What the weekly run fetched stays, if it can."""
    old = project.state
    state = edits.with_fetched_of(sound, old)
    _save(project, old, state, {"restored": True, "by": by}, [])
