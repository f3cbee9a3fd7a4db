"""The best estimate of the share with antibodies from infection, where there are surveys.

A place's own rounds give its infections for each confirmed case. That ratio is shrunk towards the other places', and
cases carry the share forward at a factor that drifts, since testing widens as an epidemic goes on.
"""

import numpy as np
import pandas as pd

from needs.plumbing.arrays import Floats, normal_quantiles

COLUMNS = ["estimate_percent", "low_percent", "high_percent"]
# A round counts half as much as one this many days newer. One that does not give its size is taken to have that many.
HALF_LIFE_DAYS = 30
USUAL_SIZE = 1000
# The variance of a survey is this many times that of a simple random sample.
DESIGN_EFFECT = 2
# Standard deviations, in logs: of a survey's bias, of places' ratios about the common one, and of a new round.
SURVEY_SD = 0.15
PLACE_SD = 0.25
ROUND_SD = 0.22
# Once testing is wide, a confirmed case stands for about this many infections. Later cases count halfway towards that.
SETTLED_FACTOR = 2.0
FACTOR_SD = 0.45
# Deaths do not depend on testing, so from this many on their growth has that weight in how far the factor has drifted.
LEAST_DEATHS = 20
DEATHS_WEIGHT = 0.3


def _means(rounds: pd.DataFrame, groups: pd.Series) -> pd.DataFrame:
    """Each group's rounds as one, with its `size`."""
    age = (rounds.date.groupby(groups).transform("max") - rounds.date).dt.days
    weight = rounds.tested.where(rounds.tested > 0, USUAL_SIZE) * 0.5 ** (age / HALF_LIFE_DAYS)
    size = weight.groupby(groups).sum()
    values = rounds[["seroprevalence_percent", "cases_percent", "period"]]
    return values.mul(weight, axis=0).groupby(groups).sum().div(size, axis=0).assign(size=size)


def best_estimates(rounds: pd.DataFrame, cases_percent: Floats, deaths: Floats) -> Floats:
    """(location, COLUMNS). Cases and deaths are (location, period) totals. Each round has a `row` and `period`."""
    surveyed = _means(rounds, rounds.row)
    # A survey that found nobody is taken to have found half a person.
    surveyed["found"] = np.maximum(surveyed.seroprevalence_percent, 50 / surveyed["size"])
    common = surveyed.found.sum() / surveyed.cases_percent.sum()
    own = surveyed.reindex(range(len(cases_percent)))
    surveyed_at = np.arange(len(own)), own.period.fillna(surveyed.period.mean()).round().to_numpy(int)
    then = own.cases_percent.fillna(pd.Series(cases_percent[surveyed_at])).to_numpy()
    ratio = (own.found / own.cases_percent).fillna(common).to_numpy()
    variance = (DESIGN_EFFECT * (100 - own.found) / (own["size"] * own.found) + SURVEY_SD**2).to_numpy()
    trust = np.nan_to_num(PLACE_SD**2 / (PLACE_SD**2 + variance))
    level = common * (ratio / common) ** trust * then
    level_sd = np.sqrt(PLACE_SD**2 * (1 - trust) + ROUND_SD**2)
    earlier_factor = np.sqrt(ratio * common)
    since = np.sqrt(earlier_factor * SETTLED_FACTOR) * np.maximum(cases_percent[:, -1] - then, 0)
    by_deaths = level * (np.maximum(deaths[:, -1] - deaths[surveyed_at], 0) + 1) / (deaths[surveyed_at] + 1)
    since = np.where(
        deaths[surveyed_at] >= LEAST_DEATHS, since ** (1 - DEATHS_WEIGHT) * by_deaths**DEATHS_WEIGHT, since
    )
    since_sd = np.hypot(FACTOR_SD, np.log(earlier_factor / SETTLED_FACTOR) / 2)
    middle = np.maximum(level + since, 1e-9)
    spread = np.hypot(level * level_sd, since * since_sd) / middle
    return np.minimum(middle[:, None] * np.exp(spread[:, None] * normal_quantiles(np.array([0.5, 0.1, 0.9]))), 100)
