"""Everyday demand: every measure that belongs to no disease.

For location l and period t, with y the count, e the epidemic's patients, g = give_way and c the offset:

    log(y − (1 − g)·e + c) = x(t)ᵀβ(l) + z(l, t)

1. effects.py. x holds the calendar and the weather (calendar.py, feasts.py, rotas.py, weather.py). Both sides are
   prewhitened, and β is the posterior mean of a hierarchical regression (pooling.py) with Huber weights:

       β(l) = β + b(l),   β ~ N(prior, shared_sd²),   b(l) ~ N(0, own_sd²)

2. prior.py. Before any data, the level z is a sum of Ornstein–Uhlenbeck processes. With v(l) the Poisson variance
   of a usual count, in logs:

       Cov z(s), z(t) = Σ_k (sd_k² + poisson_k·v(l)) · exp(−|t − s| / days_k)

3. level.py. With m_j(t) the exponentially weighted means of z, each horizon h has a direct regression. γ(h) are the
   best linear predictor's slopes under that prior, and δ(l, h) a pooled correction, which also sees other measures:

       ẑ(t + h) = m_0(t) + Σ_j (γ_j(h) + δ_j(l, h)) · (m_j(t) − m_0(t))

4. errors.py. Past errors are standardised by σ(l, t, h), the prior's standard deviation times the recent volatility.
   Their quantiles q are shrunk towards Student's t, apart for each amount of room under the open beds:

       quantile_p = ẑ + xᵀβ + √(σ² + the variance of unknown effects) · q_p(h, room)

5. paths.py. A Student's t copula, correlated over days, places and measures (dependence.py), joins those margins.

adjusting.py runs step 1 and fit.py steps 2 to 4, and demand.py adds the epidemic's patients back.
long_range.py goes on beyond four weeks.

Arrays are (location, period), and NaN is unknown: a gap is never filled, so no later day reaches an earlier one.
"""
