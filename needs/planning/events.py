"""Which events bear on a place's forecast, and where their beds change."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from needs.data.events import named_places, places_of, share_of_periods
from needs.models.forecast import Forecast
from needs.plumbing.arrays import Bools
from needs.vocabulary.settings import Event


@dataclass(frozen=True)
class Placed:
    event: Event
    # By location: whether it moves patients there, and whether its beds are opened or closed just there.
    moves_patients: Bools
    is_site: Bools

    def within(self, is_inside: Bools) -> "Placed | None":
        found = replace(self, moves_patients=self.moves_patients & is_inside, is_site=self.is_site & is_inside)
        return found if (found.moves_patients | found.is_site).any() else None


def coming_events(forecast: Forecast, events: Sequence[Event], *, are_known: bool = True) -> list[Placed]:
    """Those within the forecast, the first first. Beds that reports have since overruled are no longer an event's."""
    panel, today, found = forecast.panel, np.datetime64(forecast.as_of), []
    for event in sorted(events, key=lambda event: event.start):
        if not share_of_periods(event, forecast.dates, panel.step).any():
            continue
        is_site = np.zeros(len(panel.ids), bool)
        for schedule in (panel.staffed[care] for care, count in event.beds.items() if count):
            if are_known and event.start <= forecast.as_of.date():
                is_site[[each.row for each in schedule.changes if each.event == event.name and each.until > today]] = (
                    True
                )
            else:
                is_site |= schedule.sites(event, named_places(panel.dataset, event))
        inside = places_of(panel.dataset, panel.tree, event)
        found.append(Placed(event, inside & bool(event.demand or event.is_unsized), is_site & inside))
    return found


def events_at(forecast: Forecast, events: list[Placed], row: int | None) -> list[Placed]:
    """At one place and those under it, or with no `row` anywhere."""
    rows = np.arange(len(forecast.panel.ids))
    is_inside = rows >= 0 if row is None or not events else forecast.panel.tree.nearest(rows == row) >= 0
    return [found for each in events if (found := each.within(is_inside))]
