"""One verdict for each reported value, of patients and beds alike: the likeliest account of the series around it.

    a true count        it moves as this series usually does
    no report           a zero or an old figure stands in for it            `absence.py`
    a one-off error     the series leaps away, and comes back or may yet    `leaps.py`
    a lasting change    the series leaps, and stays                         `leaps.py`, `wards.py`

Each account has a cost, the negative log of its probability, and the cheapest is taken. Arrays are (series, period),
and NaN is unknown. docs/methods.md has the equations.
"""
