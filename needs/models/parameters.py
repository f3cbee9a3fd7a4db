"""The tuned numbers of each forecaster. docs/accuracy.md says which were fitted, and on what."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class ConsensusParameters:
    # Before any error is seen the network's spread is widened by this factor: real epidemics surprise it more.
    first_stretch: float = 1.1
    # Errors from this many independent periods count as much as that prior.
    stretch_periods: float = 5.0
    # A place's own errors count as much as those of all places once it has this many.
    own_stretch_periods: float = 10.0
    # An error counts for at most this many times its expected size, so that one bad report cannot widen every range.
    largest_error: float = 6.0
    # Errors lose half their weight in this many weeks. Weekly data have fewer, so they are kept longer.
    daily_half_life_weeks: float = 26.0
    weekly_half_life_weeks: float = 78.0
    # With this many independent periods, the members' prior is half way from the network to their usual weights.
    handover_periods: float = 6.0
    # The ridge penalty on leaving that prior, in units of its own mean squared error over one period.
    prior_strength: float = 12.0

    # Pooled growth's ridge penalty, in years of history.
    growth_penalty: float = 0.003
    # Without a history, this share of the weekly growth goes on, and fades with that time constant.
    trend_kept: float = 0.8
    trend_fade_weeks: float = 2.5
    # A curve's growth or decline fades with this time constant. Longer ones overshoot where waves follow each other.
    damping_days: float = 12.0

    # How long a path's change of slope lasts.
    slope_days: float = 14.0
    # The sampled curves shape a path's trend by this share of the chain's weight.
    curve_share: float = 0.5

    # Whether holidays' dips are taken out of daily counts.
    removes_holidays: bool = True
    # Whether a census that leaps from almost nothing is taken to have begun to be counted.
    levels_first_counts: bool = True


@dataclass(frozen=True, kw_only=True)
class WaveParameters:
    """In logs and weeks."""

    # The newest weeks are matched to a wave, from which a season may depart by a level, a drift and noise.
    matched_weeks: int = 8
    level_sd: float = 0.12
    drift_sd: float = 0.25
    drift_weeks: float = 5.0
    noise_sd: float = 0.12
    # The power of the likelihood. Weeks are not as independent as it assumes.
    tempering: float = 0.6
    # The weight of the trees that were fitted to real seasons, in the middle forecast of weekly events.
    real_seasons_weight: float = 0.4
    # Places share this part of the variance of what is still to come.
    shared_drift: float = 0.6
    # A wave is out of season at this many times the usual count of its weeks.
    out_of_season_times: float = 3.0

    # The spread of an earlier wave's shift, log pace and log height.
    shift_sd: float = 3.0
    pace_sd: float = 0.12
    height_sd: float = 0.12
    # With this many earlier seasons, variances are doubled. Two say little of how large a third can be.
    few_seasons: float = 3.5
    # Textbook waves count as this many seasons, and their peaks are spread by that many weeks.
    textbook_seasons: float = 1.0
    textbook_shift_sd: float = 4.5
    # A disease without seasons keeps this share of its growth from week to week, and is disturbed by that much.
    growth_kept: float = 0.7
    growth_sd: float = 0.1


@dataclass(frozen=True, kw_only=True)
class EverydayParameters:
    # Other patients displaced by each added epidemic patient: published data show 0.2 to 0.7. Prior mean and sd.
    give_way: float = 0.45
    give_way_sd: float = 0.15
    # A count that the weather drives spans orders of magnitude, so its offset is this share of the usual one.
    driven_offset_share: float = 0.1
    # The time of year's effect grows by this share of the size of the weather's.
    season_per_size: float = 0.25

    # How far a dataset's slopes are expected to lie from the prior's, on its own gaps and on other series'.
    own_gaps_sd: float = 0.2
    other_gaps_sd: float = 0.1
    # Its locations differ by this share of that.
    place_share: float = 0.35
    # The size of an innovation is the mean of two: over about this many days, and over a year.
    recent_volatility_days: float = 21.0
    # Past origins lose half their weight in this many days.
    half_life_days: float = 3 * 365.0

    # The independent errors that count as much as: the prior's size, the dataset's at one place, the prior's shape.
    prior_size: float = 6.0
    prior_own_size: float = 25.0
    prior_shape: float = 60.0
    # Before any error is seen: the share of a rise that goes on beyond the open beds, as more are opened.
    beyond_capacity: float = 0.55
    tells_room_apart: bool = True

    # Each path has its own ceiling, so that overflows come in runs of days, as real ones do. In standard deviations
    # of the forecast: it is felt this far below the open beds, and varies by this much as beds are opened or closed.
    felt_before: float = 1.2
    opening_sd: float = 0.8
    # The correlation of that opening with a path's demand, and the share of a rise that goes on above the ceiling.
    opened_by_need: float = 0.6
    beyond_ceiling: float = 0.1

    # Whether long past shocks and a census's outliers are left out, and whether feasts and rotas are looked for.
    leaves_out_shocks: bool = True
    trims_outliers: bool = True
    learns_feasts: bool = True
    learns_rotas: bool = True


@dataclass(frozen=True, kw_only=True)
class Spread:
    """The prior standard deviation of each component of the time of year's process. That of the trend is per year."""

    trend: float
    slow: float
    medium: float
    short: float
    season: float
    detail: float
    noise: float


@dataclass(frozen=True, kw_only=True)
class SeasonParameters:
    """In logs and days."""

    # Older years add nothing.
    years_used: float = 5.0
    # The time in which each component forgets its past by e.
    trend_days: float = 1500.0
    slow_days: float = 1500.0
    medium_days: float = 70.0
    short_days: float = 12.0
    season_days: float = 12_000.0
    # The length scales of the two periodic components, in radians of the year.
    season_length: float = 0.9
    detail_length: float = 0.12

    # What places share and what is their own, and the degrees of freedom that each prior counts as.
    shared: Spread = Spread(trend=0.015, slow=0.015, medium=0.02, short=0.015, season=0.08, detail=0.03, noise=0.003)
    own: Spread = Spread(trend=0.025, slow=0.12, medium=0.03, short=0.025, season=0.025, detail=0.016, noise=0.015)
    shared_weight: float = 2.0
    own_weight: float = 1.0
    # Errors are Student's t with this many degrees of freedom, and this share of the process's spread.
    freedom: float = 6.0
    stretch: float = 0.85
    # Beds in use rise above their middle by this share of what they fall below it, since hospitals fill up.
    rise_kept: float = 0.8

    # Weekdays and holidays are estimated as for the coming weeks.
    calendar: EverydayParameters = EverydayParameters()
