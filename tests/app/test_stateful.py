"""Random edits, drops, settings, edits by hand, undos, second tabs and restarts, against a plain model."""

import datetime as dt
import tempfile
from pathlib import Path
from unittest import mock

import pandas as pd
import pytest
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, precondition, rule

from needs.app import context
from needs.reading.settings_file import save_settings
from tests.app.conftest import ORIGIN, Visitor

HOME = "/project/beds"
DAYS = pd.date_range("2024-01-08", periods=16).strftime("%F").tolist()
days, counts = st.sampled_from(DAYS[-3:]), st.integers(98, 101)


class Workspace(RuleBasedStateMachine):
    """The model is what the export says, the corrections over it, the other choices, and their earlier states."""

    def __init__(self):
        super().__init__()
        self.root = tempfile.TemporaryDirectory()
        # What is stored does not depend on the forecast, which would take most of the time.
        self.patch = mock.patch.object(context, "forecast_job")
        self.patch.start()
        self.exported, self.corrected, self.earlier, self.other_tab = dict.fromkeys(DAYS, 100), {}, [], None
        self.choices, self.by_hand = {"title": "beds", "target": 100, "events": ()}, []
        self.visitor = Visitor(Path(self.root.name))
        self.visitor.drop(self.file(self.exported))

    def teardown(self):
        self.patch.stop()
        self.root.cleanup()

    @staticmethod
    def file(values):
        return {"beds.csv": pd.DataFrame({"date": DAYS, "location": "A", "ward_occupied": list(values.values())})}

    @property
    def project(self):
        return self.visitor.desk.workspace.project("beds")

    @property
    def shown(self):
        return self.exported | self.corrected

    @property
    def entries(self):
        return sum("outside" not in entry for _, entry in self.project.journal)

    def become(self, exported, corrected, entries, **choices):
        if self.entries > entries:
            self.earlier.append((self.exported, self.corrected, self.choices))
        self.exported, self.corrected, self.choices = exported, corrected, self.choices | choices

    def post(self, address, **fields):
        fields |= {"revision": self.project.state.revision}
        assert self.visitor.client.post(f"{HOME}/{address}", data=fields, headers={"Origin": ORIGIN}).status_code == 303

    def choose(self, address, fields, **choices):
        entries = self.entries
        self.post(address, **fields)
        self.become(self.exported, self.corrected, entries, **choices)

    def send(self, form, day, value):
        entries, name = self.entries, f"ward_occupied:{day}:"
        text = "" if value is None else str(value)
        self.visitor.post(f"{HOME}/add", **form | {name: text})
        if "changed in another tab" in self.visitor.text:
            assert self.visitor.form()[name] == text or form[name] == text
            self.visitor.post(f"{HOME}/add", **self.visitor.form())
        is_change = form[name] != text and self.shown[day] != value
        assert ("Saved." in self.visitor.text) == is_change
        self.become(self.exported, self.corrected | ({day: value} if is_change else {}), entries)

    @rule(day=days, value=st.none() | counts)
    def edit(self, day, value):
        self.send(self.visitor.get(f"{HOME}/add").form(), day, value)

    @rule()
    def open_another_tab(self):
        self.other_tab = self.visitor.get(f"{HOME}/add").form()

    @precondition(lambda self: self.other_tab)
    @rule(day=days, value=counts)
    def edit_in_the_other_tab(self, day, value):
        form, self.other_tab = self.other_tab, None
        self.send(form, day, value)

    @rule(revised=st.dictionaries(days, counts, max_size=2), keeps=st.booleans(), restarts=st.booleans())
    def drop(self, revised, keeps, restarts):
        entries, exported = self.entries, self.exported | revised
        changed = {day for day in self.corrected if exported[day] != self.exported[day]}
        asked = {day for day in changed if exported[day] != self.corrected[day]}
        path = self.visitor.drop(self.file(exported), f"{HOME}/files").path
        assert path.startswith("/draft/") == bool(asked)
        if asked:
            if restarts:
                self.restart()
            self.visitor.get(path).post(path, all="typed" if keeps else "file")
        kept = {day: value for day, value in self.corrected.items() if day not in changed or (keeps and day in asked)}
        self.become(exported, kept, entries)

    @rule(title=st.sampled_from(["beds", "Winter", "Spring"]))
    def rename(self, title):
        self.choose("rename", {"title": title}, title=title)

    @rule(percent=st.sampled_from([85, 92]))
    def set_the_target(self, percent):
        self.choose("settings", {"target": percent}, target=percent)

    @rule()
    def add_an_event(self):
        name = f"Event {self.entries}"
        self.choose("events", {"name": name, "start": "2024-02-01"}, events=(*self.choices["events"], name))

    @rule()
    def add_an_event_by_hand(self):
        self.by_hand.append(f"By hand {len(self.by_hand)}")
        event = {"name": self.by_hand[-1], "start": dt.date(2024, 3, 1)}
        events = [each.model_dump(exclude_defaults=True) for each in self.project.state.settings.events]
        save_settings(self.project.folder / "needs.toml", {"events": [*events, event]})

    @precondition(lambda self: self.earlier)
    @rule()
    def undo(self):
        self.post(f"undo/{self.project.journal.last_change()[0]}")
        self.exported, self.corrected, self.choices = self.earlier.pop()

    @rule()
    def restart(self):
        self.visitor = Visitor(Path(self.root.name))

    @invariant()
    def the_choices_are_the_models_and_no_edit_by_hand_is_lost(self):
        settings = self.project.state.settings
        assert (self.project.title, round(100 * settings.capacity.target)) == (
            self.choices["title"],
            self.choices["target"],
        )
        assert sorted(event.name for event in settings.events) == sorted([*self.choices["events"], *self.by_hand])

    @invariant()
    def the_stored_counts_are_the_models(self):
        rows = self.project.state.dataset.series.dropna(subset="ward_occupied")
        stored = dict(zip(rows.date.dt.strftime("%F"), rows.ward_occupied, strict=True))
        assert stored == {day: value for day, value in self.shown.items() if value is not None}


TestWorkspace = pytest.mark.slow(Workspace.TestCase)
TestWorkspace.settings = settings(
    max_examples=settings().max_examples // 5, stateful_step_count=16, phases=[Phase.generate]
)
