"""From a description and cells to counts. Nothing here knows what a header's words mean.

sheet.py      finds the columns and rows that a description names
selection.py  the cells of one entry, each with its labels
days.py, places.py, counts.py   the day, the place and the number of each cell
repeats.py    one value for each day and place
tables.py     puts those steps together
"""
