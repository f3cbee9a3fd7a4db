"""What is expected of each kind of series before its own past is seen.

The figures were chosen, not fitted: on the wrong counts of English and Spanish hospitals, and so that the first waves
of COVID-19 pass. `benchmarks/verdicts.py` measures both.
"""

import math
from dataclasses import dataclass, replace

from needs.vocabulary.measures import MEASURES, is_occupied

# Added before logs are taken, so that a few patients make no leap.
OFFSET = 3.0


@dataclass(frozen=True, kw_only=True)
class Prior:
    # The standard deviation of a day's change in logs: as expected at first, and the least that is ever assumed.
    first_sd: float
    least_sd: float
    # The variance that counting adds to a change, as a multiple of Poisson's.
    counting: float
    # Only a rise or fall by these factors, and by this many, can be an error. Smaller ones do a plan little harm.
    least_rise: float
    least_fall: float
    least_count: float
    # The cost of an error, and of each further report that it lasts.
    error_cost: float = 6.0
    error_lasting_cost: float = 0.6
    # The cost of a lasting change on any one day, and its mean size in logs.
    change_cost: float = 7.5
    change_size: float = 0.2
    # The cost of a true fall to zero, for each one counted before. That of each further day without a report.
    zero_cost: float
    absence_lasting_cost: float = 0.0
    # The factors by which an event of unknown size may raise and lower it.
    event_rise: float = 2.0
    event_fall: float = 2.0
    # Whether weekdays differ so much that a count is held against the whole week before it.
    follows_rota: bool = False
    # Whether it keeps to a level, so that a leap back to one that it has lately held is no surprise.
    returns: bool = False
    fills_its_beds: bool = False
    starts_from_zero: bool = False
    stands_still: bool = False

    def compared(self, step: int) -> int:
        """How many earlier reports a count is held against."""
        return max(7 // step, 1) if self.follows_rota else 1


BEDS = Prior(
    first_sd=0.03,
    least_sd=0.02,
    counting=0.2,
    least_rise=1.3,
    least_fall=1.4,
    least_count=9,
    error_lasting_cost=0.8,
    zero_cost=3.0,
    absence_lasting_cost=0.15,
    returns=True,
    stands_still=True,
)
ALL_PATIENTS = Prior(
    first_sd=0.05,
    least_sd=0.02,
    counting=0.25,
    least_rise=1.3,
    least_fall=1.3,
    least_count=10,
    zero_cost=1.0,
    returns=True,
    fills_its_beds=True,
)
EPIDEMIC_PATIENTS = Prior(
    first_sd=0.3,
    least_sd=0.06,
    counting=0.5,
    least_rise=2.0,
    least_fall=2.0,
    least_count=15,
    change_size=0.5,
    zero_cost=0.35,
    absence_lasting_cost=0.15,
    starts_from_zero=True,
)
# Events fall on holidays, and by far more than they ever rise. Backlogs are common, so an error costs less.
EVERYDAY_EVENTS = Prior(
    first_sd=0.3,
    least_sd=0.06,
    counting=1.0,
    least_rise=2.5,
    least_fall=5.0,
    least_count=15,
    error_cost=4.0,
    error_lasting_cost=2.0,
    change_size=0.5,
    zero_cost=0.5,
    event_rise=5.0,
    event_fall=math.inf,
    follows_rota=True,
)
EPIDEMIC_EVENTS = replace(
    EVERYDAY_EVENTS, first_sd=0.5, counting=2.0, zero_cost=0.35, absence_lasting_cost=0.15, starts_from_zero=True
)


def prior_of(measure: str, is_flow: bool) -> Prior:
    """A user's own census may be of a unit that shuts at weekends, so it is judged as events are."""
    if measure in MEASURES:
        return EPIDEMIC_EVENTS if is_flow else EPIDEMIC_PATIENTS
    return ALL_PATIENTS if is_occupied(measure) else EVERYDAY_EVENTS
