"""Running out of beds and passing the target are two promises. The hospitals are simulated, unless said."""

import re

import numpy as np
import pandas as pd
import pytest

import needs
from needs.reporting.pages.meeting import tiles
from needs.runs.sheets import plan_sheet
from tests.helpers import ordinary_hospital, series
from tests.pages import banner, outlook_of, pages_of, words


def with_paths(pages, levels):
    """Each path stands still at one of those levels. No page has been asked for yet."""
    paths = pages.tables.forecast.paths["ward_occupied"]
    paths[0] = np.resize(levels, paths.shape[1])[:, None]
    return assessed_again(pages)


def assessed_again(pages):
    fresh = type(pages.tables)(type(pages.tables.assessor)(pages.tables.forecast))
    return type(pages)(fresh, pages.layouts)


def ladder(threshold, *beds):
    steps = [{"name": f"Ward {n}", "beds": count} for n, count in enumerate(beds)]
    return [{"name": "Amber", "threshold": threshold, "steps": steps}]


def next_step(pages):
    return next(tile.value for tile in tiles(outlook_of(pages), pages.layouts.language) if tile.title == "Next step")


def test_each_number_of_beds_says_what_it_is_for():
    # Three in ten futures have 204 patients for 200 beds, which at 85% take 240.
    pages = with_paths(pages_of(ordinary_hospital(60), capacity={"target": 0.85}), [190] * 7 + [204] * 3)
    text = banner(pages)
    assert "could run out (30% by" in text and "Add 4 ward beds this week, so as not to run out" in text
    assert "add 40 ward beds in all this week, to keep under the target of 85%" in text


def test_a_target_alone_has_its_own_chance():
    pages = with_paths(pages_of(ordinary_hospital(60), capacity={"target": 0.9}), [170] * 6 + [189] * 4)
    assert "target of 90% in use (40% by" in banner(pages) and "run out" not in banner(pages)
    assert "Add 10 ward beds this week, to keep under" in banner(pages)


def test_steps_for_a_target_have_the_targets_chances():
    pages = pages_of(ordinary_hospital(60), capacity={"target": 0.9}, ladder=ladder(1.5, 5))
    page = words(with_paths(pages, [170] * 6 + [189] * 4))
    assert "The chance of passing it is still 40%; find 5 ward beds more" in page and "too few before" not in page


def test_beds_beyond_the_steps_have_the_day_on_which_they_are_first_needed():
    pages = with_paths(pages_of(ordinary_hospital(60), ladder=ladder(1.5, 5)), [170])
    pages.tables.forecast.paths["ward_occupied"][0, :, 5:] = 212
    page = words(assessed_again(pages))
    day = pages.tables.forecast.dates[5]
    assert f"find 7 ward beds more, the first of them by {day:%a} {day.day} {day:%b}" in page


def test_a_step_that_a_level_calls_for_is_no_target():
    pages = pages_of(ordinary_hospital(60, patients=140), ladder=ladder(0.6, 60))
    assert "at your level “Amber”" in banner(pages) and "target" not in banner(pages)
    assert outlook_of(pages).alert == "watch"


def test_every_step_that_is_needed_is_named():
    pages = with_paths(pages_of(ordinary_hospital(60), ladder=ladder(1.5, 5, 5, 5, 5)), [213])
    assert "“Ward 0”, “Ward 1”" in next_step(pages) and "“Ward 2”" in next_step(pages)
    assert "Ward 3" not in next_step(pages)


def test_a_warning_has_a_next_step():
    pages = with_paths(pages_of(ordinary_hospital(60)), [196])
    assert outlook_of(pages).alert == "warning" and next_step(pages).startswith("Keep all ward beds open")


def test_the_patients_who_are_there_get_beds():
    rows = pd.concat([ordinary_hospital(60, patients=190), ordinary_hospital(60, "B", patients=100)])
    rows.iloc[59, 2] = 214
    pages = with_paths(pages_of(rows), [190] * 7 + [201] * 3)
    assert "Find 14 ward beds today for the patients already there" in banner(pages) and "dd 1 " not in words(pages)
    assert plan_sheet(pages, "plan").extra_this_week[0] == plan_sheet(pages, "transfers").beds.sum() == 14


def test_a_backtest_judges_the_target_that_was_promised():
    # Every fortnight brings more than the last, so a flat forecast falls short whatever the target.
    rows = series(start="2021-03-01", ward_occupied=np.round(300 * 1.01 ** (np.arange(100).clip(60) - 60)))

    def scored(target):
        dataset = needs.load(rows, settings={"capacity": {"target": target}})
        return needs.backtest(dataset, origins=["2021-04-29"], model="flat", jobs=1).beds.query("days == 14").iloc[0]

    plain, aimed = scored(1), scored(0.85)
    assert not plain.held and not aimed.held and aimed.beds_needed > aimed.observed_peak


@pytest.mark.slow
def test_real_pages_keep_the_promises_apart(shared):
    bristol = pages_of(shared / "data/bristol", "2025-01-06", capacity={"target": 0.92})
    to_suffice, for_target = map(int, re.findall(r"dd (\d+) ward beds", banner(bristol, "NBT")))
    unit = outlook_of(bristol, "NBT").units[0]
    peaks = unit.paths[:, :14].max(axis=1)
    assert (peaks <= unit.capacity + to_suffice).mean() >= 0.9 > (peaks <= unit.capacity + to_suffice / 2).mean()
    assert (peaks <= 0.92 * (unit.capacity + for_target)).mean() >= 0.9
    castile = pages_of(shared / "data/castile", "2025-01-10")
    (segovia,) = (place for place in castile.tables.panel.ids if "Segovia" in place)
    assert "Find 4 ICU beds today" in banner(castile, segovia)


def test_a_backtest_scores_no_span_that_has_not_ended():
    found = needs.backtest(ordinary_hospital(60), origins=["2021-04-12"], model="flat", jobs=1)
    assert found.beds.days.tolist() == [7, 14]
